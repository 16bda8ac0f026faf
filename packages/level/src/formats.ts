// How abstract-level's three formats are stored. A key is a string with one character for each of its bytes, so that
// the map's order is bytewise and an ASCII key needs no conversion. A value stays the string or the bytes that it was.

import { KeelstoreError } from "@keelstore/node";

/** A key or value as abstract-level hands it over. */
export type Data = string | Uint8Array;

/** What a key or value is asked for as. A `Buffer` serves for `"view"` too. */
export type Format = "utf8" | "buffer" | "view";

const NOT_ASCII = /[\u0080-\uffff]/;

/** The map's key for a level key. */
export function storedKey(key: Data): string {
  if (typeof key !== "string") return asBuffer(attached(key)).toString("latin1");
  return NOT_ASCII.test(key) ? Buffer.from(key).toString("latin1") : key;
}

/** The inverse of {@link storedKey}. */
export function keyAs(format: Format, stored: string): Data {
  if (format !== "utf8") return Buffer.from(stored, "latin1");
  return NOT_ASCII.test(stored) ? Buffer.from(stored, "latin1").toString() : stored;
}

/** The map's value for a level value. Text is what its UTF-8 bytes would decode to, whichever way it is read. */
export function storedValue(value: Data): Data {
  return typeof value === "string" ? value.toWellFormed() : attached(value);
}

/** {@link storedValue} for a write that happens later, by when the caller may have reused its bytes. */
export function keptValue(value: Data): Data {
  return typeof value === "string" ? value.toWellFormed() : Buffer.from(attached(value));
}

/** A stored value, whichever format it was written in. */
export function valueAs(format: Format, stored: Data): Data {
  if (typeof stored === "string") return format === "utf8" ? stored : Buffer.from(stored);
  return format === "utf8" ? asBuffer(stored).toString() : asBuffer(stored);
}

/** Bytes whose buffer was transferred look empty, and would be taken for the empty key or value. */
function attached(bytes: Uint8Array): Uint8Array {
  try {
    if (bytes.length === 0) new Uint8Array(bytes.buffer, 0, 0);
    return bytes;
  } catch (cause) {
    throw new KeelstoreError("INVALID_ARGUMENT", "The bytes are detached: their buffer was transferred", { cause });
  }
}

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}
