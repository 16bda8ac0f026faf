// The byte layout of keys, which docs/encodings.md describes. Bytes compare as the keys do.

/** What a map can be keyed by. Keys sort by type in this order, and then by value. */
export type Key = null | boolean | number | bigint | Date | string | Uint8Array | readonly Key[];

/** The first byte of a key or of an array's element. */
export const enum KeyTag {
  /** Ends a string, bytes or an array that is inside an array. */
  End = 0x00,
  Null = 0x01,
  False = 0x02,
  True = 0x03,
  /** Below the compact range: an ordered double. */
  LowNumber = 0x10,
  /** A compact number of `size` bytes, 1 to 4, has the tag `Compact - size` if negative, or else `Compact + size`. */
  Compact = 0x15,
  /** Above the compact range: an ordered double. */
  HighNumber = 0x1a,
  NegativeBigint = 0x20,
  Bigint = 0x21,
  Date = 0x30,
  String = 0x40,
  Bytes = 0x50,
  Array = 0x60,
}

/** Inside an array, the bytes 0 and 1 of a string or of bytes are written as this, and then the byte plus one. */
export const ESCAPE = 0x01;

/** Numbers from minus this, up to but not including this, are compact: twice the floor, plus one for a fraction. */
export const COMPACT_LIMIT = 2 ** 30;

/** How deep arrays may nest in a key. */
export const MAX_KEY_DEPTH = 32;

/** The bytes that a compact number's code takes. */
export function compactSize(code: number): number {
  return (39 - Math.clz32((code < 0 ? ~code : code) | 1)) >> 3;
}
