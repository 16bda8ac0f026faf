import { inspect } from "node:util";
import { expect, test } from "vitest";
import { cmp, col } from "../../src/index.js";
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
    () => flights.deleteWhere(every, one),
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
