import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { cmp, DataTable, defineTable, MasterTableDataSource, TemporaryTable } from "../../src/index.js";
import { Random } from "../support/random.js";
import { Flights, openStore, refusal, someFlights } from "./stores.js";

const Everything = defineTable("everything", {
  columns: { i: "integer?", g: "bigint?", r: "real?", t: "text?", f: "boolean?", d: "date?", x: "blob?", j: "json?" },
});
const noise = (length) => new Uint8Array(createHash("shake256", { outputLength: length }).digest());
const NULLS = { i: null, g: null, r: null, t: null, f: null, d: null, x: null, j: null };
const Users = defineTable("users", {
  columns: { id: "integer", email: "text?", age: "integer?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["email"], unique: true }, { columns: ["age"] }],
});

describe.each([
  ["a stored table", (definition) => openStore().table(definition)],
  ["a temporary table", (definition) => new TemporaryTable(definition)],
])("%s", (_, create) => {
  test("keeps every value of every type, and finds it with or without an index", () => {
    const samples = {
      i: [0, -1, 2 ** 31, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER],
      g: [0n, -1n, 2n ** 63n + 1n, -(2n ** 4000n), 2n ** 4000n + 1n],
      r: [-0, 0.1, 5e-324, Number.NEGATIVE_INFINITY, Number.MAX_VALUE],
      t: ["", "\0", "\ud83d", "é😀", "x".repeat(5000), `${"é".repeat(3000)}\udc00`],
      f: [true, false],
      d: [new Date(-8.64e15), new Date(1)],
      x: [new Uint8Array(0), noise(9000), new Uint8Array(9000)],
      j: [0, "", false, [null], JSON.parse('{"b":1,"__proto__":{"a":[]}}')],
    };
    const table = create(Everything);
    const cases = Object.entries(samples).flatMap(([column, values]) => values.map((value) => [column, value]));
    const rows = cases.map(([column, value]) => ({ ...NULLS, [column]: value }));
    table.insertMany(rows);
    expect(table.toArray()).toEqual(rows);
    for (const indexed of [false, true]) {
      if (indexed) for (const column of Object.keys(samples)) table.addIndex({ columns: [column] });
      for (const [at, [column, value]] of cases.entries()) {
        expect(table.where(column, "=", value).toArray()).toEqual([rows[at]]);
      }
    }
  });

  test.each([
    ["i", 1.5, "1.5"],
    ["i", 2 ** 53, "9007199254740992"],
    ["i", "7", '"7"'],
    ["g", 7, "7"],
    ["r", Number.NaN, "NaN"],
    ["t", 7n, "7n"],
    ["f", 1, "1"],
    ["d", new Date(Number.NaN), "an invalid Date"],
    ["x", [1], "[1]"],
    ["j", { at: new Date(0) }, "an object"],
    ["j", [Number.NaN], "[NaN]"],
  ])("refuses a wrong value in column %s, naming table, column and value", (column, value, shown) => {
    const table = create(Everything);
    expect(() => table.insert({ [column]: value })).toThrow(
      refusal("CONSTRAINT", '"everything"', `"${column}"`, shown),
    );
    expect(table.count()).toBe(0);
  });

  test("refuses unknown and missing columns, rows that are no objects, and values past the limits", () => {
    const flights = create(Flights);
    const row = { origin: "SFO", destination: "LAX" };
    expect(() => flights.insert({ ...row, dealy: 3 })).toThrow(
      refusal("INVALID_ARGUMENT", '"flights"', '"dealy"', "3"),
    );
    expect(() => flights.insert({ origin: "SFO" })).toThrow(refusal("CONSTRAINT", '"destination"'));
    expect(() => flights.insert({ ...row, id: null })).toThrow(refusal("CONSTRAINT", '"id"', "null"));
    for (const bad of [null, 7, ["SFO"], new Map(Object.entries(row)), Promise.resolve(row)])
      expect(() => flights.insert(bad)).toThrow(refusal("INVALID_ARGUMENT"));
    expect(() => flights.insertMany(row)).toThrow(refusal("INVALID_ARGUMENT", "iterable"));
    expect(() => flights.get("7")).toThrow(refusal("INVALID_ARGUMENT", '"id"', '"7"'));
    const cycle = [];
    cycle.push(cycle);
    expect(() => create(Everything).insert({ j: cycle })).toThrow(refusal("LIMIT", '"j"'));
    expect(() => create(Everything).insert({ g: 2n ** 4096n })).toThrow(refusal("LIMIT", '"g"'));
    const keyed = create(defineTable("keyed", { columns: { key: "text" }, primaryKey: ["key"] }));
    expect(() => keyed.insert({ key: "k".repeat(1499) })).toThrow(refusal("LIMIT", '"keyed"', "1500"));
    keyed.insert({ key: "k".repeat(1498) });
    expect([1498, 1499, 9000].map((length) => keyed.has("k".repeat(length)))).toEqual([true, false, false]);
  });

  test("copies what it is given and what it returns", () => {
    const table = create(Everything);
    const row = { d: new Date(5), x: Buffer.from([1, 2]), j: { list: [1] } };
    const key = table.insert(row);
    for (const copy of [row, table.get(key), table.first()]) {
      copy.d.setTime(0);
      copy.x.fill(0);
      copy.j.list.push(2);
    }
    expect(table.get(key)).toEqual({ ...NULLS, d: new Date(5), x: new Uint8Array([1, 2]), j: { list: [1] } });
  });

  test("follows a model through random inserts, upserts, updates and deletes", () => {
    const random = new Random(5);
    const users = create(Users);
    const model = new Map();
    const randomRow = () => ({
      id: random.below(40),
      email: random.chance(0.25) ? null : `${random.pick(["", "x".repeat(600)])}${random.below(20)}`,
      age: random.chance(0.25) ? null : random.below(5),
    });
    for (let step = 0; step < 1500; step++) {
      const [row, key, action] = [randomRow(), random.below(40), random.pick(["insert", "upsert", "update", "delete"])];
      const replaced = { insert: undefined, upsert: row.id, update: key }[action];
      const others = [...model.values()].filter(({ id }) => id !== replaced);
      const clashes = others.some(({ id, email }) => id === row.id || (email !== null && email === row.email));
      const write = () => (action === "update" ? users.update(key, row) : users[action](row));
      if (action === "delete") expect(users.delete(key)).toBe(model.delete(key));
      else if (action === "update" && !model.has(key)) expect(write()).toBe(false);
      else if (clashes) expect(write).toThrow(refusal("CONSTRAINT", "already holds"));
      else {
        expect(write()).toBe(action === "update" ? true : row.id);
        model.delete(replaced);
        model.set(row.id, row);
      }
      if (step % 25 !== 0) continue;
      const rows = [...model.values()].sort((a, b) => a.id - b.id);
      expect(users.toArray(), `seed 5, step ${step}`).toEqual(rows);
      expect(users.where("email", "is", row.email).toArray()).toEqual(rows.filter(({ email }) => email === row.email));
      expect(users.where("age", "=", 2).toArray()).toEqual(rows.filter(({ age }) => age === 2));
    }
  });

  test("names the duplicate, and a statement of many rows changes nothing", () => {
    const users = create(Users);
    users.insert({ email: "ada" });
    const batch = [{ email: "bob" }, { email: "ada" }];
    expect(() => users.insertMany(batch)).toThrow(refusal("CONSTRAINT", '"users"', '"email"', '"ada"'));
    expect(() => users.insert({ id: 1, email: "ada" })).toThrow(
      refusal("CONSTRAINT", "primary key", '"id"', "holds 1"),
    );
    expect(users.insert({ email: "bob" })).toBe(2);
    expect(() => users.where("id", ">", 0).update({ email: "eve" })).toThrow(refusal("CONSTRAINT", '"eve"'));
    expect(users.toMap("id", "email")).toEqual(
      new Map([
        [1, "ada"],
        [2, "bob"],
      ]),
    );
  });

  test("finds rows by a compound key, and keeps rows without a key in the order of insertion", () => {
    const legs = create(
      defineTable("legs", { columns: { n: "integer", on: "date", v: "text" }, primaryKey: ["on", "n"] }),
    );
    expect(legs.insert({ n: 2, on: new Date(9), v: "a" })).toEqual([new Date(9), 2]);
    expect(legs.update([new Date(9), 2], ({ v }) => ({ v: `${v}!` }))).toBe(true);
    expect(legs.get([new Date(9), 2]).v).toBe("a!");
    expect(() => legs.get(2)).toThrow(refusal("INVALID_ARGUMENT", "array of 2"));
    const log = create(defineTable("log", { columns: { line: "text" }, indexes: [{ columns: ["line"] }] }));
    log.insertMany(["c", "a", "c", "b"].map((line) => ({ line })));
    log.delete(4);
    log.update(1, { line: "d" });
    expect(log.insert({ line: "a" })).toBe(5);
    expect([...log].map(({ line }) => line)).toEqual(["d", "a", "c", "a"]);
  });

  test("updates and deletes by query, without meeting its own changes", () => {
    const users = create(Users);
    users.insertMany([1, 2, 3, 4].map((id) => ({ id, email: `u${id}`, age: id })));
    expect(users.where("age", ">", 0).update(({ id, age }) => ({ id: id + 1, age: age * 10 }))).toBe(4);
    expect(users.where(cmp("id", "<=", 3)).update(({ id }) => ({ email: id === 2 ? "u2" : "u1" }))).toBe(2);
    expect(users.orderBy("age", "desc").limit(1).delete()).toBe(1);
    expect(users.where("age", "=", 30).delete()).toBe(1);
    expect(users.toArray()).toEqual([
      { id: 2, email: "u2", age: 10 },
      { id: 3, email: "u1", age: 20 },
    ]);
    expect(users.insert({})).toBe(6);
    expect(() => users.distinct().delete()).toThrow(refusal("INVALID_ARGUMENT", "selection"));
    expect([users.clear(), users.count()]).toEqual([3, 0]);
  });

  test("lets getters, iterables and filters use the table in the middle of a statement", () => {
    const users = create(Users);
    users.insert({
      email: "outer",
      get age() {
        return users.insert({ email: "inner" });
      },
    });
    users.insertMany(
      (function* () {
        for (const { email } of users) yield { email: `${email} again`, age: users.count() };
      })(),
    );
    const seen = users.filter(({ id }) => users.delete(id + 1) || true).toArray();
    expect(seen.map(Object.values)).toEqual([
      [1, "inner", null],
      [2, "outer", 1],
      [3, "inner again", 2],
      [4, "outer again", 3],
    ]);
    expect(users.count()).toBe(1);
  });
});

test("a stored table is a DataTable over a MasterTableDataSource, which counts its rows and bytes", () => {
  const flights = openStore().table(Flights);
  flights.insertMany(someFlights(100));
  expect(flights).toBeInstanceOf(DataTable);
  expect(flights.source).toBeInstanceOf(MasterTableDataSource);
  expect([flights.rowCount, flights.source.rowCount]).toEqual([100, 100]);
  // A byte of flags, the integer that is not the key, two ends, six letters, and a key of two bytes.
  expect(flights.rowSize(1)).toBe(1 + 4 + 2 + 6 + 2);
  expect(flights.rowSize(101)).toBeUndefined();
  expect(flights.storedBytes()).toBe([...flights].reduce((sum, { id }) => sum + flights.rowSize(id), 0));
});

test("a large cell is deflated only if that shrinks it", () => {
  const table = openStore().table(Everything);
  const empty = table.rowSize(table.insert({ i: 2 ** 40 }));
  expect(table.rowSize(table.insert({ t: "again and ".repeat(10_000) })) - empty).toBeLessThan(500);
  const sizeWith = (bytes) => table.rowSize(table.insert({ x: noise(bytes) }));
  expect(sizeWith(90_000) - sizeWith(40_000)).toBe(50_000);
  expect(table.where("t", ">", "again").count()).toBe(1);
});

test("the id sequence fills keys, passes explicit ones, never repeats, and can be set", () => {
  const users = openStore().table(Users);
  expect([users.insert({}), users.nextUniqueId(), users.insert({ id: 10 }), users.insert({})]).toEqual([1, 2, 10, 11]);
  users.delete(11);
  expect(users.insert({})).toBe(12);
  users.setUniqueId(100);
  expect(users.nextUniqueId()).toBe(100);
  users.setUniqueId(9);
  expect([users.insert({}), users.insert({})]).toEqual([9, 13]);
  expect(() => users.setUniqueId(0)).toThrow(refusal("INVALID_ARGUMENT"));
  users.insert({ id: Number.MAX_SAFE_INTEGER });
  expect(() => users.insert({})).toThrow(refusal("LIMIT", "sequence"));
});

test("JSON values are equal whatever the order of their members, and keep that order", () => {
  const table = openStore().table(Everything);
  table.insertMany([{ j: { a: 1, b: 2 } }, { j: { b: 2, a: 1 } }]);
  expect(Object.keys(table.last().j)).toEqual(["b", "a"]);
  expect([table.distinct().count(), table.where("j", "=", { b: 2, a: 1 }).count()]).toEqual([1, 2]);
  expect(() => table.addIndex({ columns: ["j"], unique: true })).toThrow(refusal("CONSTRAINT"));
});
