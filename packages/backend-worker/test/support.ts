import { workerBackend } from "@keelstore/backend-worker";
import { expect, onTestFinished } from "vitest";

export const MEDIUM = new URL("modules/medium.js", import.meta.url);

export const backendWith = (options = {}, settings = {}) =>
  workerBackend({ name: "medium", module: MEDIUM, options, ...settings });

/** The medium in a thread of its own, which a test may ruin. It is loaded already, so a short timeout is safe. */
export function apart(tag) {
  const module = `${MEDIUM}?${tag}`;
  backendWith({}, { module }).createStoreDataAccessor("data").exists();
  return module;
}

/** What an error with `code` and a message like `message` matches. */
export const coded = (code, message = /./) =>
  expect.objectContaining({ code, message: expect.stringMatching(message) });

/** An open accessor of 100 bytes, which is closed with the test. */
export function opened(backend, resource = "data") {
  const accessor = backend.createStoreDataAccessor(resource);
  accessor.open(false);
  onTestFinished(() => accessor.close());
  accessor.setSize(100);
  return accessor;
}

export function bytesAt(accessor, position, length) {
  const bytes = new Uint8Array(length);
  accessor.read(position, bytes);
  return [...bytes];
}

/** Holds back the medium's writes and syncs until it is opened, and counts the calls that reach the medium. */
export function closedGate() {
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const release = () => {
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
  };
  return { gate, release, calls: () => Atomics.load(gate, 1) };
}
