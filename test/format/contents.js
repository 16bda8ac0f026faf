// What the format fixtures hold. The writer stores it and the test expects it, so nothing here may change.

export const KEYS = [
  ...[null, false, true, -1e300, -70_000, -1, 0, 0.5, 300, 2 ** 40, Number.POSITIVE_INFINITY, -(2n ** 70n), 0n, 5n],
  ...[new Date(-1), "", "a\0b", "é", "\ud800", "😀", Uint8Array.of(0, 255), [], [1, "a\0", Uint8Array.of(0), [null]]],
];

export const VALUES = [
  ...[null, true, -0, Number.NaN, 1.5, -129, 2 ** 53 - 1, -(2n ** 100n), 7n, "ascii", "é\udc00", new Date(1e12)],
  { member: undefined, nested: [1, { deep: "x" }], ["__proto__"]: 1 },
  new Map([[1, new Set(["a"])]]),
  Uint8Array.of(1, 2, 3),
  "large ".repeat(2000),
];

/** Long keys, so that few entries make a tree of three levels. Every third is deleted again. */
export const DEEP = Array.from({ length: 60 }, (_, index) => [`${index}`.padStart(900, "k"), `value ${index}`]);

export const CODEC = { name: "byte", encode: (value) => Uint8Array.of(value), decode: (bytes) => bytes[0] };

export const FILE_BYTES = Uint8Array.from({ length: 12_000 }, (_, index) => (index * 7) % 251);
export const HOLE_BYTES = 2 ** 33;

export const EVERY_TYPE = {
  columns: {
    id: "integer",
    big: "bigint?",
    real: "real?",
    text: "text?",
    flag: "boolean?",
    at: "date?",
    blob: "blob?",
    json: "json?",
  },
  primaryKey: ["id"],
  indexes: [{ columns: ["text"], unique: true }, { columns: ["flag", "real", "big", "at", "blob"] }],
};

const NULLS = { big: null, real: null, text: null, flag: null, at: null, blob: null, json: null };
export const ROWS = [
  { ...NULLS, id: -(2 ** 40) },
  {
    id: 1,
    big: -(2n ** 80n),
    real: -1.25,
    text: "é\0",
    flag: true,
    at: new Date(5),
    blob: Uint8Array.of(0, 9),
    json: { b: [1], a: null },
  },
  { ...NULLS, id: 2, big: 3n, real: 4, text: "deflated ".repeat(900), flag: false },
  { ...NULLS, id: 3, text: "large", blob: FILE_BYTES.map((byte, index) => byte ^ ((index * index) >> 5)) },
];

export const COMPOUND = {
  columns: [
    ["2020", "text"],
    ["n", "real"],
  ],
  primaryKey: ["2020", "n"],
};
export const KEYLESS = { columns: { note: "text" } };

export const PROCEDURE = { location: "maths.double", params: { value: "integer" }, returns: "integer", owner: "host" };
