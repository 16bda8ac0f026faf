import { ByteBuffer } from "../base/byte-buffer.js";
import { about, fault, preview } from "../base/faults.js";
import { encodeKey } from "../encoding/keys.js";

/** Whether a data file's handle may change it. */
export type FileMode = "r" | "w";

/** A data file's key, in a buffer of its own. */
export function fileKey(storeName: string, key: unknown): ByteBuffer {
  const encoded = new ByteBuffer(56);
  try {
    encodeKey(key, encoded);
  } catch (error) {
    throw about(`${storeName}, data file ${preview(key)}`, error);
  }
  return encoded;
}

/** Returns `mode` if it is one. */
export function checkMode(storeName: string, mode: unknown): FileMode {
  if (mode === "r" || mode === "w") return mode;
  throw fault("INVALID_ARGUMENT", storeName, `a data file's mode must be "r" or "w", not ${preview(mode)}`);
}
