// Installs the peers and builds the benchmark where needed, then runs it. The packages are built already.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";

const modified = (path) => statSync(new URL(path, import.meta.url), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(folder, command, ...args) {
  const { status } = spawnSync(command, args, {
    cwd: fileURLToPath(new URL(folder, import.meta.url)),
    stdio: ["ignore", process.stderr, process.stderr],
    shell: process.platform === "win32",
  });
  if (status !== 0) process.exit(status ?? 1);
}

if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  console.error("Installing the peers. If better-sqlite3 has to be compiled, that takes a few minutes…");
  run(".", "npm", "install", "--include=dev", "--no-audit", "--no-fund");
}
run("..", "npx", "--no-install", "tsc", "-p", "bench");
await import("./dist/main.js");
