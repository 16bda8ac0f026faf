// MessagePack's type bytes, and the extensions that docs/encodings.md describes.

/** The first byte of an item. The `Fix` kinds hold a count in their low bits. */
export const enum Marker {
  FixMap = 0x80,
  FixArray = 0x90,
  FixString = 0xa0,
  Nil = 0xc0,
  False = 0xc2,
  True = 0xc3,
  Binary8 = 0xc4,
  Binary16 = 0xc5,
  Binary32 = 0xc6,
  Extension8 = 0xc7,
  Extension16 = 0xc8,
  Extension32 = 0xc9,
  Float32 = 0xca,
  Float64 = 0xcb,
  Uint8 = 0xcc,
  Uint16 = 0xcd,
  Uint32 = 0xce,
  Uint64 = 0xcf,
  Int8 = 0xd0,
  Int16 = 0xd1,
  Int32 = 0xd2,
  Int64 = 0xd3,
  FixExtension1 = 0xd4,
  FixExtension2 = 0xd5,
  FixExtension4 = 0xd6,
  FixExtension8 = 0xd7,
  FixExtension16 = 0xd8,
  String8 = 0xd9,
  String16 = 0xda,
  String32 = 0xdb,
  Array16 = 0xdc,
  Array32 = 0xdd,
  Map16 = 0xde,
  Map32 = 0xdf,
  NegativeFixInt = 0xe0,
}

/** The type of an extension item. */
export const enum Extension {
  /** MessagePack's own. */
  Timestamp = -1,
  Undefined = 0,
  Bigint = 1,
  NegativeBigint = 2,
  IllFormedString = 3,
  Map = 4,
  Set = 5,
  TypedArray = 6,
}

/** The kinds of {@link Extension.TypedArray}. A kind's index is stored, so the order is fixed. */
export const TYPED_ARRAYS = [
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
] as const;

/** The bytes before the text of a string that starts with `marker`. */
export function stringHeaderSize(marker: number): number {
  return marker < Marker.Nil ? 1 : 1 + (1 << (marker - Marker.String8));
}
