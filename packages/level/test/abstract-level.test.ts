import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";

/** The suite opens a thousand stores, which is slow on a disk. `LEVEL_SUITE_BACKENDS=file,mapped` runs it there. */
const schemes = (process.env.LEVEL_SUITE_BACKENDS ?? "memory").split(",");

test.each(schemes)("passes all of abstract-level's own suite on the %s backend", { timeout: 600_000 }, (scheme) => {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-level-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const program = fileURLToPath(new URL("abstract-level-suite.js", import.meta.url));
  const { status, stdout, stderr } = spawnSync(process.execPath, [program, `${scheme}:store-`], {
    cwd: folder,
    encoding: "utf8",
    maxBuffer: 64 << 20,
  });
  expect(stdout.match(/^not ok .*(\n .*)*/gm) ?? []).toEqual([]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  // The suite leaves out whatever the manifest does not claim, so the count shows that nothing was.
  expect(Number(stdout.match(/^# pass +(\d+)$/m)[1])).toBeGreaterThan(5100);
});
