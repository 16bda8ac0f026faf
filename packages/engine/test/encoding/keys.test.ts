import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ByteBuffer } from "../../src/base/byte-buffer.js";
import { encodeRange } from "../../src/encoding/key-range.js";
import { appendKeyElement, decodeKey, decodeKeyElements, encodeKey } from "../../src/encoding/keys.js";
import { Hint } from "../../src/tree/ordered-tree.js";
import {
  bytes,
  CORRUPT,
  damaged,
  EDGE_NUMBERS,
  hex,
  inPage,
  orCorrupt,
  runs,
  text,
  unhex,
  withCode,
} from "./samples.js";

function encode(key) {
  const into = new ByteBuffer(1).appendByte(0xee);
  encodeKey(key, into);
  return into.subarray();
}
const decode = (encoded) => decodeKey(...inPage(encoded));
const nested = (depth) => (depth === 0 ? 1 : [nested(depth - 1)]);

const TYPES = ["Null", "Boolean", "Number", "BigInt", "Date", "String", "Uint8Array", "Array"];
const rank = (key) => TYPES.indexOf(Object.prototype.toString.call(key).slice(8, -1));
const isSequence = (key) => rank(key) >= TYPES.indexOf("String");
const members = (key) => (typeof key === "string" ? [...key].map((point) => point.codePointAt(0)) : [...key]);

/** The documented order, with no bytes involved. */
function compare(a, b) {
  if (rank(a) !== rank(b)) return Math.sign(rank(a) - rank(b));
  if (!isSequence(a)) return a < b ? -1 : a > b ? 1 : 0;
  const [left, right] = [members(a), members(b)];
  for (let index = 0; index < Math.min(left.length, right.length); index++) {
    const order = compare(left[index], right[index]);
    if (order !== 0) return order;
  }
  return Math.sign(left.length - right.length);
}

const { key } = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      fc.constantFrom(null, false, true, 0, 1, 1.5, 0n, 1n, "", "a"),
      fc.double({ noNaN: true }).map((value) => value + 0),
      fc.constantFrom(...EDGE_NUMBERS),
      fc.bigInt(),
      fc.date({ noInvalidDate: true }),
      text,
      bytes,
    ),
    fc.array(tie("key"), { maxLength: 3 }),
  ),
}));

describe("keys", () => {
  test("come back as they were, and their bytes sort in the documented order", () => {
    fc.assert(
      fc.property(fc.array(key, { minLength: 25, maxLength: 25 }), (keys) => {
        const encoded = keys.sort(compare).map(encode);
        expect(encoded.map(decode)).toEqual(keys);
        const orders = (all, order) => all.slice(1).map((next, index) => order(all[index], next));
        expect(orders(encoded, Buffer.compare)).toEqual(orders(keys, compare));
      }),
      runs(80),
    );
  });

  test("numbers and bigints sort by value across every change of layout", () => {
    const bigints = EDGE_NUMBERS.filter(Number.isInteger).map(BigInt);
    const sorted = [...new Set([...EDGE_NUMBERS, ...bigints])].sort(compare);
    for (const keys of [sorted, sorted.flatMap((number) => [[number], [number, null], [number, []]])]) {
      expect(keys.map(encode).reverse().sort(Buffer.compare).map(decode)).toEqual(keys);
    }
  });

  test.each([
    [null, "01"],
    [false, "02"],
    [true, "03"],
    [0, "16 00"],
    [-0, "16 00"],
    [300, "17 0258"],
    [-1, "14 fe"],
    [1.5, "16 03 bff8000000000000"],
    [2 ** 30, "1a c1d0000000000000"],
    [-(2 ** 31), "10 3e1fffffffffffff"],
    [258n, "21 0002 0102"],
    [-1n, "20 fffe fe"],
    [new Date(0), "30 8000000000000000"],
    ["a\0\ud800", "40 61 00 eda080"],
    [Uint8Array.of(0, 1), "50 0001"],
    [["a\0\x01", [7]], "60 40 61 0101 0102 00 60 160e 00"],
  ])("%o is stored as %s", (sample, expected) => expect(hex(encode(sample))).toBe(hex(unhex(expected))));

  test("only an ASCII string is hinted", () => {
    const hints = ["", "a\0", "a".repeat(99), "é", `${"a".repeat(99)}é`, ["a"], Uint8Array.of(97), 1].map((sample) =>
      encodeKey(sample, new ByteBuffer()),
    );
    expect(hints).toEqual([...Array(3).fill(Hint.AsciiKey), ...Array(5).fill(Hint.None)]);
  });

  test("elements written one after another read back", () => {
    const into = new ByteBuffer();
    const elements = ["a\0", 2.5, [null], Uint8Array.of(1)];
    for (const element of elements) appendKeyElement(element, into);
    expect(decodeKeyElements(into.region, 0, into.length)).toEqual(elements);
  });

  test("bytes come back as a plain copy", () => {
    const page = inPage(encode(Buffer.from([1, 2])));
    const result = decodeKey(...page);
    page[0].bytes.fill(0);
    expect(result).toStrictEqual(Uint8Array.of(1, 2));
  });

  test("may come from another realm", () => {
    const foreign = runInNewContext("[new Date(5), Uint8Array.of(1)]");
    expect(decode(encode(foreign))).toEqual([new Date(5), Uint8Array.of(1)]);
  });

  test("are refused if they have no place in the order", () => {
    const samples = [Number.NaN, undefined, new Date(Number.NaN), {}, new Array(2), Symbol(), encode, Int8Array.of(1)];
    for (const sample of samples) {
      expect(() => encode(sample)).toThrow(withCode("INVALID_ARGUMENT", "cannot be a key"));
      expect(() => encode([1, [sample]])).toThrow(withCode("INVALID_ARGUMENT", "cannot be a key"));
    }
  });

  test("may be 2,005 bytes long and 32 arrays deep", () => {
    for (const sample of ["x".repeat(2004), new Uint8Array(2004), 2n ** 16_016n - 1n, nested(32)]) {
      expect(decode(encode(sample))).toEqual(sample);
    }
    const cycle = [];
    cycle.push(cycle);
    const tooLong = ["x".repeat(2005), "é".repeat(1003), ["\0".repeat(1002)], new Uint8Array(2005), 2n ** 16_016n];
    for (const sample of [...tooLong, nested(33), cycle]) expect(() => encode(sample)).toThrow(withCode("LIMIT"));
  });

  test("are refused before a huge one is copied", () => {
    const huge = ["x".repeat(2 ** 28), new Uint8Array(2 ** 28), 1n << 10_000_000n, Array(100_000).fill(1)];
    for (const sample of [...huge, huge]) {
      const into = new ByteBuffer();
      expect(() => encodeKey(sample, into)).toThrow(withCode("LIMIT", "2005"));
      expect(into.region.bytes.length).toBeLessThan(10_000);
    }
  });

  test("damaged bytes are CORRUPT, or else are exactly some key's bytes", () => {
    fc.assert(
      fc.property(damaged(key.map(encode)), fc.nat(3), (sample, filler) => {
        const result = orCorrupt(() => decodeKey(...inPage(sample, filler)));
        return result === CORRUPT || hex(encode(result)) === hex(sample);
      }),
      runs(3000),
    );
  });

  test("unbounded nesting and second spellings are CORRUPT", () => {
    const samples = [
      "",
      "60".repeat(100_000),
      "15",
      "170002",
      "1980000000",
      "20ffff",
      "21000100",
      "6040010300",
      "6000",
    ];
    for (const sample of samples) expect(() => decode(unhex(sample))).toThrow(withCode("CORRUPT"));
  });
});

describe("ranges", () => {
  const range = (bounds) => encodeRange(bounds, ByteBuffer.from([9]), ByteBuffer.from([9]));
  const sequences = [
    ...["", "a", "a\0", "ab", "b", "\ud83d", "😀"],
    ...[[], [0], [255], [255, 255], [255, 0]].map((all) => Uint8Array.from(all)),
    ...[[], [1], [1, 2], [1.5], [127.5], [-0.5], ["a"], ["a", 1], ["a\0"], ["ab"], [[]], [[1]], [[1], 2], [[1, 2]]],
  ];
  const keys = [null, false, 0, 1, 1.5, 1n, ...sequences];

  function startsWith(sample, prefix) {
    if (rank(sample) !== rank(prefix)) return false;
    return compare(members(sample).slice(0, members(prefix).length), members(prefix)) === 0;
  }

  const TESTS = {
    gt: (sample, bound) => compare(sample, bound) > 0,
    gte: (sample, bound) => compare(sample, bound) >= 0,
    lt: (sample, bound) => compare(sample, bound) < 0,
    lte: (sample, bound) => compare(sample, bound) <= 0,
    prefix: startsWith,
  };

  function expectModel(bounds) {
    const { low, high } = range(bounds);
    const below = (sample, bound) => Buffer.compare(encode(sample), bound.subarray()) < 0;
    const given = Object.entries(bounds).filter(([, bound]) => bound !== undefined);
    expect(keys.filter((sample) => !(low && below(sample, low)) && !(high && !below(sample, high)))).toEqual(
      keys.filter((sample) => given.every(([name, bound]) => TESTS[name](sample, bound))),
    );
    if (low && high) expect(Buffer.compare(low.subarray(), high.subarray())).toBeLessThan(1);
  }

  test("each bound alone selects what it says", () => {
    for (const name of Object.keys(TESTS)) {
      for (const bound of name === "prefix" ? sequences : keys) expectModel({ [name]: bound });
    }
  });

  test("several bounds intersect", () => {
    const maybe = (samples) => fc.oneof(fc.constant(undefined), fc.constantFrom(...samples));
    const bound = maybe(keys);
    const bounds = fc.record({ gt: bound, gte: bound, lt: bound, lte: bound, prefix: maybe(sequences) });
    fc.assert(fc.property(bounds, expectModel), runs(300));
  });

  test("no bounds leave both ends open", () => {
    expect(range({ gt: undefined })).toEqual({ low: undefined, high: undefined });
  });

  test.each([{ prefix: 1 }, { prefix: null }, { gte: Number.NaN }, { prefix: "a", lt: {} }])("refuses %o", (bounds) =>
    expect(() => range(bounds)).toThrow(withCode("INVALID_ARGUMENT")),
  );
});
