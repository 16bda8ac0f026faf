// Runs the tests on the newer lines of Node, which come from the npm package `node`. Arguments go to vitest.
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

const MAJORS = [22, 24];

function runNode(major, args, options) {
  return spawnSync("npm", ["exec", "--yes", `--package=node@${major}`, "--", "node", ...args], {
    cwd: fileURLToPath(new URL("..", import.meta.url)),
    shell: process.platform === "win32",
    ...options,
  });
}

function testOn(major) {
  const probe = runNode(major, ["--version"], { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
  const version = probe.stdout?.trim();
  // If its install script was kept from running, the package has no binary and this is the Node on the path.
  if (!version?.startsWith(`v${major}.`)) return { passed: false, summary: `Node ${major} could not be installed` };
  const { status } = runNode(major, ["node_modules/vitest/vitest.mjs", "run", ...process.argv.slice(2)], {
    stdio: "inherit",
  });
  return { passed: status === 0, summary: `Node ${version}: ${status === 0 ? "passed" : "FAILED"}` };
}

const results = MAJORS.map(testOn);
for (const { summary } of results) console.log(summary);
process.exitCode = results.every(({ passed }) => passed) ? 0 : 1;
