// The journal's only use of Node built-ins, so that another runtime has one module to replace.
export { crc32 } from "node:zlib";

/** Unpredictable bytes, for store ids and salts. */
export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}
