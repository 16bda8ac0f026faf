import { inspect } from "node:util";
import { expect, test } from "vitest";
import { cmp, col, count, not } from "../../src/index.js";
import { Airports, Flights, openStore, refusal, someFlights } from "./stores.js";

function sample() {
  const db = openStore();
  const [flights, airports] = [db.table(Flights), db.table(Airports)];
  flights.insertMany(someFlights(5));
  airports.upsertMany([{ iata: "SFO" }, { iata: "SFO", state: "CA" }]);
  return { db, flights, airports };
}

test("a surplus argument is refused, where ignoring it would change or return the wrong rows", () => {
  const { db, flights, airports } = sample();
  const [every, one] = [cmp("id", ">", 0), cmp("id", "=", 1)];
  const before = flights.toArray();
  for (const call of [
    () => flights.clear({ lt: 2 }),
    () => flights.drop("delay"),
    () => flights.rename("delay", "late"),
    () => flights.addIndex({ columns: ["id"] }, { unique: true }),
    () => flights.where(every).delete(1),
    () => flights.where(every).update({ delay: 0 }, one),
    () => flights.where(every, one),
    () => flights.where("id", "=", 1, 2),
    () => flights.distinct("origin"),
    () => flights.orderBy("origin", "asc", "delay"),
    () => flights.limit(1, 2),
    () => flights.count(one),
    () => flights.first(2),
    () => flights.last(one),
    () => flights.join(airports, "origin", "iata", "left"),
    () => flights.join(airports, cmp("origin", "=", col("iata")), "left"),
    () => flights.crossJoin(airports, "origin", "iata"),
    () => flights.naturalJoin(airports, "origin"),
    () => flights.merge(airports, "origin"),
  ]) {
    expect(call, String(call)).toThrow(refusal("INVALID_ARGUMENT", '"flights"', "one argument too many"));
  }
  expect(db.table(Flights).toArray()).toEqual(before);
  expect(flights.count(undefined)).toBe(5);
});

test("a test of rows that returns a promise is refused, and deletes nothing", () => {
  const { flights, airports } = sample();
  const refused = refusal("INVALID_ARGUMENT", '"flights"', "promise");
  expect(() => flights.filter(async () => false).delete()).toThrow(refused);
  expect(() => flights.join(airports, () => Promise.resolve(false)).count()).toThrow(refused);
  expect(flights.count()).toBe(5);
});

test("console.log shows a table's class, name and columns, even once it is dropped", () => {
  const { airports } = sample();
  expect(inspect(airports.select("state"))).toBe('VirtualTable "airports" { "state": text? }');
  airports.addColumn("a\nb", "real?");
  const shown = 'DataTable "airports" { "iata": text, "state": text?, "a\\nb": real? }';
  expect(inspect(airports)).toBe(shown);
  airports.drop();
  expect(inspect(airports)).toBe(shown);
});

test("a predicate or grouping is refused, where part of it would be ignored", () => {
  const { flights } = sample();
  for (const call of [
    () => not(cmp("id", "=", 1), cmp("id", "=", 2)),
    () => cmp("id", "in", [1], [2]),
    () => flights.where("id", undefined, 1),
    () => flights.groupBy("origin", new Map([["n", count()]])),
  ]) {
    expect(call, String(call)).toThrow(refusal("INVALID_ARGUMENT"));
  }
});

test.each([
  ["filters", (query) => query.where("id", ">", 0)],
  ["unions", (query, ids) => query.union(ids)],
  ["subqueries", (query, ids) => ids.where("id", "in", query)],
  ["sorted joins", (query, ids) => query.naturalJoin(ids).orderBy("id")],
])("a pile of %s runs up to the limit, and is refused beyond it", (_, grow) => {
  const ids = sample().flights.select("id");
  let query = ids;
  const pile = () => {
    for (let depth = 0; depth < 501; depth++) query = grow(query, ids);
  };
  expect(pile).toThrow(refusal("LIMIT", '"flights', "500 operators"));
  expect(query.count()).toBe(5);
});

test("JSON.stringify gives a table's rows, and a source's definition", () => {
  const { airports } = sample();
  expect(JSON.stringify({ states: airports.select("state") })).toBe('{"states":[{"state":"CA"}]}');
  expect(JSON.parse(JSON.stringify(airports.source))).toEqual(Airports);
});
