import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { KeelstoreLevel } from "@keelstore/level";
import { expect, onTestFinished } from "vitest";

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

export const causeOf = (promise) => promise.then(expect.unreachable, (error) => error.cause);
