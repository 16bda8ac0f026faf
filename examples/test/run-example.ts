import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/**
 * Runs the built `examples/NAME/main.ts` in an empty folder, which is also its temporary directory, and returns what it
 * printed. Throws with all of its output unless it exits with status 0.
 */
export function runExample(name: string, args: string[] = [], env: Record<string, string> = {}): string {
  const main = fileURLToPath(new URL(`../dist/${name}/main.js`, import.meta.url));
  const cwd = mkdtempSync(join(tmpdir(), "keelstore-example-"));
  try {
    const { status, signal, error, stdout, stderr } = spawnSync(process.execPath, [main, ...args], {
      cwd,
      encoding: "utf8",
      env: { ...process.env, TMPDIR: cwd, ...env },
      timeout: 100_000,
    });
    if (status === 0) return stdout;
    throw new Error(`The example "${name}" ended with ${error?.message ?? signal ?? status}:\n${stdout}${stderr}`);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
