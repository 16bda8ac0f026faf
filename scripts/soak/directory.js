import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Runs `action` in an empty directory, which is then removed. */
export async function inDirectory(action) {
  const directory = mkdtempSync(join(tmpdir(), "keelstore-soak-"));
  try {
    return await action(directory);
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
