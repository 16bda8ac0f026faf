import fc from "fast-check";
import { expect, test } from "vitest";
import * as engine from "../../src/index.js";
import { compareCells } from "../../src/tables/schema/cell-order.js";
import { Airports, Flights, openStore, refusal, someFlights } from "./stores.js";

const { all, and, avg, cmp, col, count, defineTable, min, not, or, sum, TemporaryTable } = engine;

/** A temporary table of one column, `v`. */
const listOf = (type, values, name = "list") =>
  new TemporaryTable(
    defineTable(name, { columns: { v: type } }),
    values.map((v) => ({ v })),
  );
const valuesOf = (table, column = "v") => table.toArray().map((row) => row[column]);

function sample() {
  const db = openStore();
  const [flights, airports] = [db.table(Flights), db.table(Airports)];
  flights.insertMany([
    { origin: "SFO", destination: "JFK", delay: 5 },
    { origin: "OAK", destination: "JFK", delay: null },
    { origin: "SFO", destination: "XXX", delay: 40 },
    { origin: "JFK", destination: "SFO", delay: 5 },
  ]);
  airports.insertMany([
    { iata: "SFO", state: "CA" },
    { iata: "OAK", state: "CA" },
    { iata: "JFK", state: "NY" },
  ]);
  return { flights, airports };
}

test("each operator gives a Table of its own class, and reads nothing until asked", () => {
  const { flights, airports } = sample();
  const derived = {
    VirtualTable: flights.where("delay", ">", 0),
    FunctionTable: flights.groupBy(["origin"]),
    JoinedTable: flights.crossJoin(airports),
    CompositeTable: flights.unionAll(flights, flights),
  };
  for (const [name, table] of Object.entries(derived)) {
    expect(table.constructor).toBe({ ...engine }[name]);
    expect(table).toBeInstanceOf(engine.Table);
  }
  flights.insert({ origin: "LAX", destination: "SFO", delay: 1 });
  expect(Object.values(derived).map((table) => table.count())).toEqual([4, 4, 15, 15]);
});

test("a join is named a#b, and only a column that both sides have is qualified in its rows", () => {
  const { flights, airports } = sample();
  const joined = flights.join(airports, "flights.origin", "iata").leftJoin(airports.as("to"), "destination", "iata");
  expect(joined.name).toBe("flights#airports#to");
  expect(joined.where("flights.id", "=", 3).select("flights.delay", "airports.state", "to.state").toArray()).toEqual([
    { delay: 40, "airports.state": "CA", "to.state": null },
  ]);
  expect(joined.definition.columns["to.iata"]).toBe("text?");
  expect(["delay", "flights.delay", "to.iata", "iata"].map((name) => joined.findFieldName(name))).toEqual([
    3, 3, 6, -1,
  ]);
  expect(joined.columnCount).toBe(8);
  expect(() => flights.join(flights, "id")).toThrow(refusal("INVALID_ARGUMENT", "as()"));
  expect(
    valuesOf(
      flights.join(airports, (row) => row.destination === row.iata),
      "state",
    ),
  ).toEqual(["NY", "NY", "CA"]);
});

test.each([
  [({ flights }) => flights.where("dealy", "=", 1), '"dealy"'],
  [({ flights }) => flights.where("delay", "==", 1), '"=="'],
  [({ flights }) => flights.where("delay", "=", "5"), '"5"'],
  [({ flights }) => flights.where("delay", "=", undefined), "undefined"],
  [({ flights }) => flights.where("delay", "<", Number.NaN), "NaN"],
  [({ flights }) => flights.where("delay", "like", "5%"), "needs text"],
  [({ flights }) => flights.where("origin", "like", "S\\"), "backslash"],
  [({ flights }) => flights.where("origin", "matches", "S"), "RegExp"],
  [({ flights }) => flights.where("origin", "in", "SFO"), "an array"],
  [({ flights }) => flights.where("delay", "between", [1]), "a pair"],
  [({ flights }) => flights.where("delay", "=", col("origin")), '"origin"'],
  [({ flights }) => flights.where("delay", ">", all(flights)), "one column"],
  [({ flights }) => flights.where(() => true), "a predicate"],
  [({ flights }) => flights.select(), "at least one"],
  [({ flights }) => flights.select("id", "flights.id"), "two columns"],
  [({ flights }) => flights.orderBy("id", "delay"), '"asc" or "desc"'],
  [({ flights }) => flights.limit(-1), "-1"],
  [({ flights }) => flights.groupBy(["origin"], { n: sum("origin") }), "needs numbers"],
  [({ flights }) => flights.groupBy(["origin"], { n: count }), '"n"'],
  [({ flights }) => flights.withColumn("id", "real", () => 1), "two columns"],
  [({ flights }) => flights.join([], "id", "id"), "expected a table"],
  [({ flights }) => flights.getCellContents("id", 4), "no row"],
  [({ flights, airports }) => flights.join(airports, "id", "iata"), "cannot be joined"],
  [({ flights, airports }) => flights.join(airports), "takes a predicate"],
  [({ flights, airports }) => flights.union(airports), "4 and 2"],
  [({ flights, airports }) => flights.select("id").except(airports.select("iata")), "cannot match"],
  [({ flights, airports }) => flights.outside(airports), "not derived"],
])("a bad query is refused as it is made: %s", (query, cause) => {
  expect(() => query(sample())).toThrow(refusal("INVALID_ARGUMENT", '"flights"', cause));
});

test("integers, bigints and reals compare by value, beyond 2^53 too", () => {
  const bigints = listOf("bigint", [2n, 2n ** 60n, 2n ** 60n + 1n]);
  const reals = listOf("real", [2, 2.5, 2 ** 60]);
  for (const indexed of [false, true]) {
    if (indexed) for (const table of [bigints, reals]) table.addIndex({ columns: ["v"] });
    expect(valuesOf(bigints.where("v", ">", 2 ** 60))).toEqual([2n ** 60n + 1n]);
    expect(valuesOf(reals.where("v", "<", 2n ** 60n + 1n).where("v", "!=", 2n))).toEqual([2.5, 2 ** 60]);
    expect(valuesOf(bigints.intersect(reals))).toEqual([2n, 2n ** 60n]);
    expect(valuesOf(reals.naturalJoin(bigints))).toEqual([2, 2 ** 60]);
  }
  expect(listOf("integer", [1]).union(reals).definition.columns).toEqual({ v: "real" });
});

test("sums are exact, or refused", () => {
  const total = (type, values, aggregate = sum) =>
    listOf(type, values)
      .groupBy([], { v: aggregate("v") })
      .first().v;
  const big = Number.MAX_SAFE_INTEGER;
  expect(total("integer", [big, big, 1, -big, -big])).toBe(1);
  expect(() => total("integer", [big, 1])).toThrow(refusal("LIMIT", '"v"'));
  expect(total("integer", [big, big], avg)).toBe(big);
  expect(total("bigint", [2n ** 70n, 1n])).toBe(2n ** 70n + 1n);
  expect(total("real", [1e100, 1, -1e100])).toBe(1);
  expect([sum, avg, min, count].map((aggregate) => total("real?", [null], aggregate))).toEqual([null, null, null, 0]);
});

test("like agrees with a regular expression, and does not backtrack", () => {
  const textOf = (...units) =>
    fc.string({ unit: fc.constantFrom("a", "b", "\n", "😀", "\ud83d", ...units), maxLength: 6 });
  const agrees = (texts, pattern) => {
    const source = pattern.replaceAll(/\\(.)|[%_]/gu, (all, plain) => plain ?? (all === "%" ? ".*" : "."));
    const expected = texts.filter((text) => new RegExp(`^${source}$`, "su").test(text));
    const table = listOf("text", texts);
    table.addIndex({ columns: ["v"] });
    expect(valuesOf(table.where("v", "like", pattern))).toEqual(expected);
  };
  const texts = fc.array(textOf("%", "\ude00"), { minLength: 20, maxLength: 20 });
  fc.assert(fc.property(texts, textOf("%", "%", "_", "\\%", "\ude00"), agrees), { seed: 3, numRuns: 150 });
  expect(
    listOf("text", ["a".repeat(3000)])
      .where("v", "like", `${"%a_".repeat(200)}%b`)
      .count(),
  ).toBe(0);
});

test("text sorts by code point, lone surrogates included", () => {
  const text = fc.string({
    unit: fc.constantFrom("a", "\ud7ff", "\ud83d", "\ude00", "\ue000", "\uffff"),
    maxLength: 4,
  });
  const points = (string) => [...string].map((each) => each.codePointAt(0).toString(16).padStart(6, "0")).join("");
  const agrees = (a, b) =>
    Math.sign(compareCells(a, b)) === (points(a) < points(b) ? -1 : points(a) > points(b) ? 1 : 0);
  fc.assert(fc.property(text, text, agrees), { seed: 4, numRuns: 3000 });
});

test("a long chain of or is flat, and deep nesting is refused", () => {
  const table = listOf("integer", [1, 5000, -1]);
  let [chain, nested] = [or(), cmp("v", "=", 1)];
  for (let value = 0; value < 10_000; value++) [chain, nested] = [or(chain, cmp("v", "=", value)), not(nested)];
  expect(valuesOf(table.where(chain))).toEqual([1, 5000]);
  expect(table.where(and()).count()).toBe(3);
  expect(() => table.where(nested)).toThrow(refusal("LIMIT"));
});

test.each([1 << 20, 200])(
  "the six set operations follow a counting model with a budget of %i bytes",
  (memoryBudget) => {
    const db = openStore({ memoryBudget });
    const tables = ["a", "b", "c"].map((name) => db.table(defineTable(name, { columns: { v: "integer?" } })));
    const rules = {
      union: (a, b) => Math.min(1, a + b),
      unionAll: (a, b) => a + b,
      intersect: (a, b) => Math.min(1, a, b),
      intersectAll: Math.min,
      except: (a, b) => (a > 0 && b === 0 ? 1 : 0),
      exceptAll: (a, b) => Math.max(0, a - b),
    };
    const domain = [null, ...Array(12).keys()];
    const counts = (values) => domain.map((value) => values.filter((each) => each === value).length);
    const list = fc.array(fc.constantFrom(...domain), { maxLength: 40, size: "max" });
    const follows = (lists) => {
      for (const [at, table] of tables.entries()) {
        table.clear();
        table.insertMany(lists[at].map((v) => ({ v })));
      }
      for (const [operation, rule] of Object.entries(rules)) {
        const expected = lists.map(counts).reduce((a, b) => a.map((times, at) => rule(times, b[at])));
        expect(counts(valuesOf(tables[0][operation](tables[1], tables[2]))), operation).toEqual(expected);
      }
    };
    fc.assert(fc.property(fc.tuple(list, list, list), follows), { seed: 6, numRuns: 25 });
  },
);

test("sorts are stable in both directions, whether or not an index gives the order", () => {
  const flights = openStore().table(Flights);
  flights.insertMany(someFlights(500));
  const rows = flights.toArray();
  const byOrigin = (sign) => (a, b) => sign * a.origin.localeCompare(b.origin);
  for (const [direction, sign] of [
    ["asc", 1],
    ["desc", -1],
  ]) {
    const expected = rows.toSorted(byOrigin(sign));
    for (const table of [flights, flights.offset(0)]) {
      expect(table.orderBy("origin", direction).toArray()).toEqual(expected);
      expect(table.orderBy("origin", direction).limit(70).toArray()).toEqual(expected.slice(0, 70));
      expect(table.orderBy("origin", direction).last()).toEqual(expected.at(-1));
    }
  }
  expect(flights.orderBy("id", "desc").orderBy("origin").toArray()).toEqual(rows.toReversed().sort(byOrigin(1)));
});

test.each([
  ["real?", fc.oneof(fc.double({ noNaN: true }), fc.integer({ min: -3, max: 3 }))],
  ["real?", fc.constantFrom(5, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 5e-324, 0)],
  ["bigint?", fc.oneof(fc.bigInt(), fc.constantFrom(2n ** 2000n, 2n ** 60n, 2n ** 60n + 1n))],
  ["text?", fc.string({ unit: fc.constantFrom("\0", "a", "\x7f", "é", "\ud83d", "\ude00", "\uffff"), maxLength: 6 })],
  ["text?", fc.string({ unit: fc.constantFrom("a", "\ude00", "\uffff"), maxLength: 2 }).map((end) => `x\ud83d${end}`)],
])("a sort of many %s values agrees with comparing each pair", (type, value) => {
  const agrees = (values) => {
    const table = listOf(type, values);
    expect(valuesOf(table.orderBy("v"))).toEqual(values.toSorted(compareCells));
    expect(valuesOf(table.orderBy("v", "desc"))).toEqual(values.toSorted((a, b) => compareCells(b, a)));
  };
  fc.assert(fc.property(fc.array(fc.option(value), { minLength: 60, maxLength: 60 }), agrees), {
    seed: 7,
    numRuns: 10,
  });
});

test("the rows tied at an extreme, and the rest", () => {
  const { flights } = sample();
  const ids = (method) => valuesOf(flights[method]("delay"), "id");
  expect(["atMin", "notAtMin", "atMax", "notAtMax"].map(ids)).toEqual([[1, 4], [2, 3], [3], [1, 2, 4]]);
  flights.where("id", ">", 0).update({ delay: null });
  expect(["atMin", "notAtMin"].map(ids)).toEqual([[], [1, 2, 3, 4]]);
});

test.each([false, true])("a scheme answers range questions in the column's order (indexed: %s)", (indexed) => {
  const values = [3, null, 1, 4, 1, 5, null, 5];
  const table = listOf("integer?", values);
  if (indexed) table.addIndex({ columns: ["v"] });
  const scheme = table.getSelectableScheme("v");
  expect([scheme instanceof engine.SelectableScheme, scheme.isIndexed]).toEqual([true, indexed]);
  for (const [question, args, expected] of [
    ["selectAll", [], [null, null, 1, 1, 3, 4, 5, 5]],
    ["selectEqual", [1], [1, 1]],
    ["selectEqual", [null], [null, null]],
    ["selectNotEqual", [1], [3, 4, 5, 5]],
    ["selectLess", [3], [1, 1]],
    ["selectLessOrEqual", [3], [1, 1, 3]],
    ["selectGreater", [4], [5, 5]],
    ["selectGreaterOrEqual", [4], [4, 5, 5]],
    ["selectBetween", [3, 4], [3, 4]],
    ["selectFirst", [], [1, 1]],
    ["selectNotFirst", [], [null, null, 3, 4, 5, 5]],
    ["selectLast", [], [5, 5]],
    ["selectNotLast", [], [null, null, 1, 1, 3, 4]],
  ]) {
    expect(valuesOf(scheme[question](...args)), question).toEqual(expected);
  }
});

test("a computed column is checked, and computed only for the rows that are read", () => {
  const { flights } = sample();
  const computedFor = [];
  const late = flights.withColumn("late", "boolean", ({ id, delay }) => computedFor.push(id) > 0 && delay > 30);
  expect(late.where("origin", "=", "SFO").where("late", "=", true).select("id", "late").toArray()).toEqual([
    { id: 3, late: true },
  ]);
  expect([late.count(), computedFor]).toEqual([4, [1, 3]]);
  expect(() => flights.withColumn("x", "text", ({ id }) => id).first()).toThrow(refusal("CONSTRAINT", '"x"', "1"));
});

test("single cells, first and last rows, maps and type equality", () => {
  const { flights, airports } = sample();
  const byDelay = flights.orderBy("delay", "desc");
  expect([byDelay.getCellContents("destination", 0), byDelay.getCellContents(0, 3)]).toEqual(["XXX", 2]);
  expect([flights.first().id, flights.last().id, flights.limit(0).first(), flights.limit(0).last()]).toEqual([
    1,
    4,
    undefined,
    undefined,
  ]);
  expect([...airports.toMap()]).toEqual([
    ["JFK", "NY"],
    ["OAK", "CA"],
    ["SFO", "CA"],
  ]);
  expect(flights.toMap("origin").get("SFO")).toEqual(flights.get(3));
  expect(() => flights.toMap()).toThrow(refusal("INVALID_ARGUMENT"));
  expect(
    [flights.select("origin", "destination"), flights.select("id", "origin")].map((table) =>
      airports.typeEquals(table),
    ),
  ).toEqual([true, false]);
});

test("merge pairs rows by position", () => {
  expect(
    listOf("integer", [1, 2], "a")
      .merge(listOf("text", ["x"], "b"))
      .toArray(),
  ).toEqual([
    { "a.v": 1, "b.v": "x" },
    { "a.v": 2, "b.v": null },
  ]);
});

test("outside finds a parent's rows that a derived table lacks, telling equal rows apart", () => {
  const { flights, airports } = sample();
  const joined = flights.join(airports, "destination", "iata");
  expect(valuesOf(flights.outside(joined), "id")).toEqual([3]);
  expect(valuesOf(airports.outside(joined.select("id")), "iata")).toEqual(["OAK"]);
  expect(valuesOf(joined.outside(joined.where("state", "=", "NY")), "id")).toEqual([4]);
  expect(valuesOf(flights.outside(flights.outside(joined)), "id")).toEqual([1, 2, 4]);
  const sevens = listOf("integer", [7, 7, 7]);
  expect(valuesOf(sevens.outside(sevens.limit(1)))).toEqual([7, 7]);
});

test("a derived row is traced to the stored rows that it came from", () => {
  const { flights, airports } = sample();
  const joined = flights.leftJoin(airports, "destination", "iata").orderBy("delay", "desc").select("state");
  expect(joined.trace(0)).toEqual([{ table: "flights", key: 3 }]);
  expect(joined.trace(1)).toEqual([
    { table: "flights", key: 1 },
    { table: "airports", key: "JFK" },
  ]);
  expect(
    flights
      .groupBy(["origin"])
      .trace(0)
      .map(({ key }) => key),
  ).toEqual([1, 3]);
  expect(flights.select("destination").union(airports.select("iata")).trace(3)).toEqual([
    { table: "airports", key: "OAK" },
  ]);
});

test("toString is an aligned grid in which hostile text stays text", () => {
  const columns = { n: "real?", "t\n": "text", d: "date", x: "blob" };
  const row = { n: null, "t\n": "日本", d: new Date(0), x: new Uint8Array([1, 171]) };
  const table = new TemporaryTable(defineTable("t", { columns }), [row, { ...row, n: 1.5, "t\n": "\x1b[2J" }, row]);
  expect(table.toString(2).split("\n")).toEqual([
    "   n | t\\n       | d                        | x",
    "-----+-----------+--------------------------+-------",
    "NULL | 日本      | 1970-01-01T00:00:00.000Z | 0x01ab",
    " 1.5 | \\u001b[2J | 1970-01-01T00:00:00.000Z | 0x01ab",
    "… and 1 more",
  ]);
  expect(`${table}`.split("\n")).toHaveLength(5);
});
