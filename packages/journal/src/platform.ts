// The journal's only use of Node built-ins, so that another runtime has one module to replace.
import { Buffer } from "node:buffer";
import { performance } from "node:perf_hooks";

export { crc32 } from "node:zlib";

/** Milliseconds, on a clock that only goes forward. */
export function now(): number {
  return performance.now();
}

let neverWoken: Int32Array | undefined;

/** Blocks the thread. */
export function sleep(milliseconds: number): void {
  neverWoken ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(neverWoken, 0, 0, milliseconds);
}

/** Unpredictable bytes, for store ids and salts. */
export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}

/** Memory with leftover bytes in it, all of which must be written before they are read. It costs nothing until then. */
export function uninitialisedBytes(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
}
