import { readSync } from "node:fs";
import { errorCode } from "./system-error.js";

const RETRY_MS = 5;

/** Reads what a file, a pipe or a terminal has next, waiting for it if need be. Returns the count, or 0 at the end. */
export function readSome(descriptor: number, into: Uint8Array, position: number | null): number {
  for (;;) {
    try {
      return readSync(descriptor, into, 0, into.length, position);
    } catch (error) {
      // Windows reports the end of a pipe as an error, and another process may have made the pipe non-blocking.
      if (errorCode(error) === "EOF") return 0;
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}
