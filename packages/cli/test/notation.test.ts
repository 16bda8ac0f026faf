import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { expect, it } from "vitest";
import { fromNotation } from "../src/notation/read-notation.js";
import { toNotation } from "../src/notation/write-notation.js";
import { toJson } from "../src/output/value-text.js";
import { output, workspace } from "./run.js";

const { inMemory } = workspace();
const read = (text) => fromNotation(text, "it");

const text = fc.oneof(
  fc.constantFrom(
    "",
    "42",
    "1n",
    "null",
    "Date(2024-01-31)",
    "[1]",
    "__proto__",
    "AQI=",
    "\ud800",
    "a\u202e\x9b\n\t\0",
  ),
  fc.string({ unit: "binary", maxLength: 6 }),
  fc.string({ maxLength: 6 }),
);
const keyAtoms = [
  text,
  fc.constant(null),
  fc.boolean(),
  fc.bigInt(),
  fc.date({ noInvalidDate: true }),
  fc.uint8Array(),
];
const { key, value } = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(
      ...keyAtoms,
      fc.double({ noNaN: true }).map((number) => number + 0),
    ),
    fc.array(tie("key"), { maxLength: 3 }),
  ),
  member: fc.oneof({ arbitrary: tie("value"), weight: 8 }, { arbitrary: fc.constant(undefined), weight: 1 }),
  members: fc.array(tie("member"), { maxLength: 3 }),
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(...keyAtoms, fc.double(), fc.constantFrom(-0, Number.NaN, Number.NEGATIVE_INFINITY, 1e21, 2 ** 64)),
    fc.oneof(
      ...[fc.int8Array(), fc.uint8ClampedArray(), fc.int16Array(), fc.uint16Array(), fc.int32Array(), fc.uint32Array()],
      ...[fc.float32Array({ noNaN: true }), fc.float64Array({ noNaN: true }), fc.bigInt64Array(), fc.bigUint64Array()],
    ),
    tie("members"),
    tie("members").map((members) => new Set(members)),
    fc.array(fc.tuple(tie("member"), tie("member")), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    fc.array(fc.tuple(text, tie("member")), { maxLength: 3 }).map(Object.fromEntries),
  ),
}));

it("reads back every value that it writes, from one line with nothing hidden in it", () => {
  const property = fc.property(value, (original) => {
    const written = toNotation(original);
    expect(written).not.toMatch(/[\p{Cc}\p{Cs}\p{Bidi_Control}]/u);
    // The clone turns a Buffer into the Uint8Array that the store would give back.
    expect(structuredClone(read(written))).toEqual(original);
  });
  fc.assert(property, { seed: 22, numRuns: 1000 });
});

it("carries every key and value through put, get and scan", async () => {
  const property = fc.asyncProperty(key, value, async (...entry) => {
    const store = inMemory();
    const [writtenKey, writtenValue] = entry.map(toNotation);
    await output("put", store, "m", "--", writtenKey, writtenValue);
    expect(await output("get", store, "m", "--", writtenKey)).toBe(`${writtenValue}\n`);
    expect(await output("scan", store, "m")).toBe(`${writtenKey}\t${writtenValue}\n`);
  });
  await fc.assert(property, { seed: 22, numRuns: 25 });
});

it.each([
  ...["user:7", "007", "+1", "2024-01-31", "", " 1", "it's", "Dated(1)", "True"].map((bare) => [bare, bare]),
  ['"42"', "42"],
  ["-1.5e3", -1500],
  [' {name: "Ada", "a b": [1n, undefined]}\n', { name: "Ada", "a b": [1n, undefined] }],
  ['Date("2024-01-31T01:00:00+01:00")', new Date("2024-01-31")],
])("reads %j", (written, expected) => {
  expect(read(written)).toStrictEqual(expected);
});

it.each([
  ["[ada, 1]", /"ada" is not a value/],
  ["[1, 2", /expected "," or "\]", but it ends/],
  ['"a" b', /expected the end/],
  ['"a', /never closed/],
  ['"\\x"', /backslash/],
  ["{a: 1, a: 2}", /same name twice/],
  ["9007199254740993", /the bigint 9007199254740993n can/],
  ["1e999", /cannot hold/],
  ["Bytes(123)", /two hexadecimal digits/],
  ["Bytes(zz)", /expected "\)"/],
  ["Date(01/02/2024)", /expected a date/],
  ["Date(2023-02-29)", /expected a date/],
  ["Map([1])", /takes pairs/],
  ["Set([1, 1])", /twice/],
  ["Int8Array([300])", /does not fit/],
  ["BigInt64Array([1])", /does not fit/],
  ["[".repeat(50_000), /limit of 1000/],
])("refuses case %#", (written, message) => {
  expect(() => read(written)).toThrow(message);
});

it("knows values from another realm", () => {
  const foreign = runInNewContext("[new Date(0), Uint8Array.of(1, 2), new Map([[1, 2]]), new Set([3])]");
  expect(toNotation(foreign)).toBe("[Date(1970-01-01), Bytes(0102), Map([[1, 2]]), Set([3])]");
  expect(toJson(foreign)).toBe('["1970-01-01T00:00:00.000Z","AQI=",[[1,2]],[3]]');
});
