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
  const setByNpmRun = /^(npm_(package_|lifecycle_|config_local_prefix)|NODE_PATH$|INIT_CWD$)/;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !setByNpmRun.test(name))),
    PATH: [shims, ...process.env.PATH.split(delimiter).filter((folder) => !folder.startsWith(ROOT))].join(delimiter),
    CC: "cc",
    CXX: "c++",
    TURBO_TELEMETRY_DISABLED: "1",
    npm_config_audit: "false",
    npm_config_fund: "false",
    npm_config_prefer_offline: "true",
    npm_config_update_notifier: "false",
  };
}

const env = userEnvironment();

/** Runs a program in `cwd` and gives what it printed. Rejects with all of its output unless it succeeds. */
export function run(cwd, program, ...args) {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env, maxBuffer: 64 << 20 }, (error, stdout) => {
      if (error) reject(new Error(`In ${cwd}: ${error.message}${stdout}`));
      else resolve(stdout);
    });
  });
}
