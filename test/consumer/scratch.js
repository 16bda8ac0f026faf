import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { ROOT } from "../support/workspace.js";

const COMPILERS = ["cc", "c++", "gcc", "g++", "clang", "clang++", "make", "cmake", "ninja"];

/** Holds everything that the consumer test makes, outside the checkout. */
export const SCRATCH = realpathSync(mkdtempSync(join(tmpdir(), "keelstore-consumer-")));
process.on("exit", () => rmSync(SCRATCH, { recursive: true, force: true }));

/** Makes a folder in the scratch folder. */
export function scratchFolder(name) {
  mkdirSync(join(SCRATCH, name));
  return join(SCRATCH, name);
}

/** A user's environment: nothing of the checkout on the path, and compilers that fail. */
function userEnvironment() {
  const shims = scratchFolder("no-compiler");
  for (const name of COMPILERS) {
    writeFileSync(join(shims, name), `#!/bin/sh\necho "${name} must not be needed" >&2\nexit 127\n`, { mode: 0o755 });
  }
  const setByNpmRun = /^(npm_(package_|lifecycle_|config_local_prefix)|AWS_|NODE_PATH$|INIT_CWD$)/;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !setByNpmRun.test(name))),
    PATH: [shims, ...process.env.PATH.split(delimiter).filter((folder) => !folder.startsWith(ROOT))].join(delimiter),
    CC: "cc",
    CXX: "c++",
    TURBO_TELEMETRY_DISABLED: "1",
    NEXT_TELEMETRY_DISABLED: "1",
    DO_NOT_TRACK: "1",
    DENO_NO_UPDATE_CHECK: "1",
    DENO_DIR: join(SCRATCH, "deno-cache"),
    // For the stand-in of S3 on loopback.
    AWS_ACCESS_KEY_ID: "consumer",
    AWS_SECRET_ACCESS_KEY: "consumer",
    AWS_REGION: "us-east-1",
    // The runtime of the rival process, whichever runs the program that starts it.
    RIVAL_NODE: process.execPath,
    npm_config_audit: "false",
    npm_config_fund: "false",
    npm_config_prefer_offline: "true",
    npm_config_update_notifier: "false",
  };
}

export const env = userEnvironment();

/** A new project in which npm has installed what `args` name. */
export async function installed(name, ...args) {
  const project = scratchFolder(name);
  writeFileSync(join(project, "package.json"), JSON.stringify({ name, private: true }));
  await run(project, "npm", "install", ...args);
  return project;
}

/** Runs a program in `cwd` and gives what it printed. Rejects with all of its output unless it succeeds. */
export function run(cwd, program, ...args) {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env, maxBuffer: 64 << 20 }, (error, stdout) => {
      if (error) reject(new Error(`In ${cwd}: ${error.message}${stdout}`));
      else resolve(stdout);
    });
  });
}
