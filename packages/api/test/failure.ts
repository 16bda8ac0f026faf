import { isKeelstoreError } from "@keelstore/api";
import { expect } from "vitest";

/** Expects `action` to throw a Keelstore error of `code` whose message holds each of `words`, and returns it. */
export function expectFailure(action, code, ...words) {
  let error: unknown;
  try {
    action();
  } catch (thrown) {
    error = thrown;
  }
  expect(isKeelstoreError(error), `expected ${code}, got ${error}`).toBe(true);
  expect(error.code, error.message).toBe(code);
  for (const word of words) expect(error.message).toContain(word);
  return error;
}
