import { isKeelstoreError } from "@keelstore/api";

/** What `decode` returns, or `undefined` if it finds the stored bytes `CORRUPT`. */
export function unlessMalformed<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (isKeelstoreError(error, "CORRUPT")) return undefined;
    throw error;
  }
}
