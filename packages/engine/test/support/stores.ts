import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { memoryBackend } from "@keelstore/backend-memory";
import { open } from "@keelstore/engine";
import { expect, onTestFinished } from "vitest";

/** Small enough that almost every operation evicts. */
export const TINY_CACHE = 16 * 4096;

/** An empty directory that is removed after the test. */
export function temporaryDirectory() {
  const directory = mkdtempSync(join(tmpdir(), "keelstore-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** For each local backend, a way to make an empty one. */
export const BACKENDS = {
  memory: () => memoryBackend(),
  file: () => fileBackend(temporaryDirectory()),
  mapped: () => mappedBackend(temporaryDirectory()),
};

/** Opens a database that must pass `check()` when it is closed, which happens after the test at the latest. */
export function openChecked(backend = memoryBackend(), options = {}) {
  const db = open(backend, options);
  const close = db.close.bind(db);
  db.close = () => {
    const problems = db.isOpen ? db.check().problems : [];
    close();
    expect(problems).toEqual([]);
  };
  onTestFinished(() => db.close());
  return db;
}

/** Asserts that `action` throws a Keelstore error with this code, and a message that matches. */
export function expectCode(action, code, message = /./) {
  let error: unknown;
  try {
    action();
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
  return error;
}

/** Equality for long byte strings, which `toEqual` compares slowly. */
export function expectBytes(actual, expected) {
  if (Buffer.compare(actual, expected) !== 0)
    expect(Buffer.from(actual).toString("hex")).toBe(Buffer.from(expected).toString("hex"));
}

/** Collects garbage and lets finalizers run, until `done` holds or it is plain that it will not. */
export async function collectGarbage(done) {
  for (let round = 0; round < 20 && !done(); round++) {
    gc();
    await new Promise((resume) => setTimeout(resume, 1));
  }
}
