import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { KeelstoreLevel } from "@keelstore/level";
import { expect, onTestFinished, vi } from "vitest";

export function level(location, options = {}) {
  const db = new KeelstoreLevel(location, { cacheSize: 1 << 20, ...options });
  onTestFinished(() => db.close());
  return db;
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-level-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A group of writes is cut off after a few milliseconds, so a test that counts syncs must not depend on the clock. */
export function stopClock() {
  const now = vi.spyOn(performance, "now").mockReturnValue(performance.now());
  onTestFinished(() => now.mockRestore());
}

export const causeOf = (promise) => promise.then(expect.unreachable, (error) => error.cause);
