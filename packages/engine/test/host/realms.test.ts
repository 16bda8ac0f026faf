import { runInNewContext as foreign } from "node:vm";
import { expect, test } from "vitest";
import { defineTable } from "../../src/index.js";
import { openStore, refusal } from "../tables/stores.js";

const Things = defineTable("things", {
  columns: { id: "integer", when: "date?", data: "blob?", extra: "json?", note: "text?" },
  primaryKey: ["id"],
});

test.each([
  "() => Promise.resolve(false)",
  "async () => false",
  "() => ({ then() {} })",
  "(function* () { return false; })",
  "(async function* () { return false; })",
])("%s is refused as a filter, a join's condition, an update and a transaction", (source) => {
  const db = openStore();
  const things = db.table(Things);
  things.insertMany([{}, {}]);
  const callback = foreign(source);
  expect(() => things.filter(callback).delete()).toThrow(refusal("INVALID_ARGUMENT", "promise"));
  expect(() => things.join(things.as("other"), callback).count()).toThrow(refusal("INVALID_ARGUMENT", "promise"));
  expect(() => things.update(1, callback)).toThrow(refusal("INVALID_ARGUMENT"));
  expect(() => db.transaction(callback)).toThrow(refusal("INVALID_ARGUMENT", "begin()"));
  expect(things.count()).toBe(2);
});

test("another realm's values are keys, values, options, rows and operands like this one's", () => {
  const db = openStore();
  const source = "[new Date(5), Uint8Array.of(1), [{ a: 1 }], new Map([[1, 2]]), new Set([3]), Float64Array.of(0.5)]";
  const map = db.map("m", foreign("({})"));
  map.put(foreign("[new Date(5), Uint8Array.of(1)]"), foreign(source));
  const expected = [new Date(5), Uint8Array.of(1), [{ a: 1 }], new Map([[1, 2]]), new Set([3]), Float64Array.of(0.5)];
  expect(map.get(expected.slice(0, 2))).toStrictEqual(expected);
  expect(map.count(foreign("({ prefix: [new Date(5)] })"))).toBe(1);

  const things = db.table(Things);
  things.insertMany(foreign(`new Set([{ when: new Date(5), data: Uint8Array.of(1), extra: [{ a: 1 }], note: "ab" }])`));
  expect(things.get(1)).toStrictEqual({ id: 1, when: expected[0], data: expected[1], extra: expected[2], note: "ab" });
  for (const [column, operator, operand] of [
    ["id", "in", "new Set([1])"],
    ["when", "between", "[new Date(4), new Date(6)]"],
    ["data", "=", "Uint8Array.of(1)"],
    ["note", "matches", "/^a/"],
  ]) {
    expect(things.where(column, operator, foreign(operand)).count()).toBe(1);
  }
});

test("errors describe another realm's values and errors", () => {
  const db = openStore();
  expect(() => db.table(Things).insert({ note: foreign("new Date(0)") })).toThrow(refusal("CONSTRAINT", "1970-01-01"));
  expect(() => db.table(Things).insert({ note: foreign("new Uint8Array(3)") })).toThrow(
    refusal("CONSTRAINT", "3 bytes"),
  );
  const values = { encode: foreign(`() => { throw new Error("no room"); }`), decode() {} };
  expect(() => db.map("m", { values }).put(1, 1)).toThrow(refusal("INVALID_ARGUMENT", "no room"));
});

test("an object that only claims to be a date or bytes is refused", () => {
  const map = openStore().map("m");
  for (const fake of [
    Object.create(Uint8Array.prototype),
    Object.create(Date.prototype),
    { [Symbol.toStringTag]: "Date" },
  ]) {
    expect(() => map.put(fake, 1)).toThrow(refusal("INVALID_ARGUMENT"));
  }
});

function detached(view) {
  structuredClone(view.buffer, { transfer: [view.buffer] });
  return view;
}

function shrunk() {
  const buffer = new ArrayBuffer(8, { maxByteLength: 8 });
  const view = new Uint8Array(buffer, 0, 8);
  buffer.resize(4);
  return view;
}

test.each([
  ["transferred", () => detached(new Uint8Array(8))],
  ["foreign and transferred", () => detached(foreign("new Uint8Array(8)"))],
  ["past the end of a buffer that has shrunk", shrunk],
])("bytes that are %s are refused everywhere, and empty ones nowhere", (_, make) => {
  const db = openStore();
  const uses = [
    (bytes) => db.map("m").put(1, { bytes }),
    (bytes) => db.map("m").put(bytes, 1),
    (bytes) => db.map("m").get([bytes]),
    (bytes) => db.map("m").clear({ prefix: bytes }),
    (bytes) => db.map("b", { values: "binary" }).put(1, bytes),
    (bytes) => db.map("c", { values: { encode: () => bytes, decode() {} } }).put(1, 1),
    (bytes) => db.getDataFile(1, "w").put(bytes),
    (bytes) => db.getDataFile(1).get(bytes),
    (bytes) => db.table(Things).insert({ data: bytes }),
    (bytes) => db.table(Things).where("data", "=", bytes),
  ];
  for (const use of uses) {
    expect(() => use(make())).toThrow(refusal("INVALID_ARGUMENT", "detached"));
    use(new Uint8Array(0));
  }
});

test("other detached views are refused too", () => {
  const db = openStore();
  expect(() => db.map("m").put(1, detached(new Float64Array(1)))).toThrow(refusal("INVALID_ARGUMENT", "detached"));
  const view = detached(new DataView(new ArrayBuffer(8)));
  expect(() => db.getDataFile(1, "w").put(view)).toThrow(refusal("INVALID_ARGUMENT", "detached"));
});
