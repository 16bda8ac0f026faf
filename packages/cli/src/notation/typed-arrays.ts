/** An array of numbers or bigints of one fixed size. */
export type TypedArray = ArrayLike<number | bigint> & Iterable<number | bigint>;

/** The typed arrays that a value can hold, by name. A `Uint8Array` is not among them, since it is written as bytes. */
export const TYPED_ARRAYS: ReadonlyMap<string, new (length: number) => TypedArray> = new Map(
  [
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
  ].map((type) => [type.name, type]),
);
