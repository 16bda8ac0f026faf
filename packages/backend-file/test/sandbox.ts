import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, vi } from "vitest";

/** Returns a source of unused paths in a folder that is removed after the file's tests. Restores `fs` after each. */
export function useSandbox() {
  let root = "";
  let count = 0;
  beforeAll(() => {
    root = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "keelstore-")));
  });
  afterEach(() => vi.restoreAllMocks());
  afterAll(() => fs.rmSync(root, { recursive: true }));
  return () => join(root, `store-${count++}`);
}

/** The URL of a built package, for programs outside the test runner. */
export function built(name) {
  return new URL(`../../${name}/dist/index.js`, import.meta.url).href;
}

/** Runs Node and returns what it printed, as JSON. */
export function runNode(...args) {
  return JSON.parse(execFileSync(process.execPath, args, { encoding: "utf8", env: { ...process.env, NODE_PATH: "" } }));
}

/** Makes the next call of an `fs` function fail as the system would. */
export function failOnce(name, code) {
  const error = Object.assign(new Error(`${code}: injected`), { code });
  vi.spyOn(fs, name).mockImplementationOnce(() => {
    throw error;
  });
  return error;
}
