import { expect, test } from "vitest";
import { defineTable, TemporaryTable } from "../../src/index.js";
import { Airports, Flights, openStore, refusal, someFlights } from "./stores.js";

const Users = defineTable("users", {
  columns: { id: "integer", email: "text?", team: "integer?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["email"], unique: true }, { columns: ["team"] }],
});

/** Runs two transactions side by side, and returns the code that the second commit fails with, if any. */
function race(first, second) {
  const db = openStore();
  db.table(Users).insertMany(Array.from({ length: 40 }, (_, at) => ({ email: `u${at}`, team: at % 10 })));
  const transactions = [db.begin(), db.begin()];
  for (const [at, work] of [first, second].entries()) work(transactions[at].table(Users), transactions[at]);
  transactions[0].commit();
  try {
    transactions[1].commit();
    return { db };
  } catch (error) {
    return { db, code: error.code };
  }
}

const insert = (row) => (users) => users.insert(row);
const create = (name) => (_, tx) => tx.table(defineTable(name, { columns: { a: "text" } })).insert({ a: name });
const joinIfSmall = (team) => (users) => users.where("team", "=", team).count() < 5 && users.insert({ team });
const LONG = "long ".repeat(1000);

test.each([
  ["the same unique value", insert({ email: "ada" }), insert({ email: "ada" })],
  ["the same long unique value", insert({ email: LONG }), insert({ email: LONG })],
  ["the same key", insert({ id: 100 }), insert({ id: 100 })],
  [
    "an update to a value that the other inserts",
    insert({ email: "ada" }),
    (users) => users.update(1, { email: "ada" }),
  ],
  ["updates of one row", (users) => users.update(1, { team: 7 }), (users) => users.update(1, { email: "ada" })],
  ["a phantom in an index range", joinIfSmall(3), joinIfSmall(3)],
  ["an insert after a new index", (users) => users.addIndex({ columns: ["team", "email"] }), insert({})],
  ["a new index after an insert", insert({}), (users) => users.addIndex({ columns: ["team", "email"] })],
  ["an insert after a new column", (users) => users.addColumn("age", "integer?"), insert({})],
  ["a new column after an insert", insert({}), (users) => users.addColumn("age", "integer?")],
  ["an insert after a drop", (users) => users.drop(), insert({})],
  ["a drop after an insert", insert({}), (users) => users.drop()],
  ["two definitions of one name", create("a"), (_, tx) => tx.table(defineTable("a", { columns: { b: "real" } }))],
])("%s: the later commit conflicts", (_, first, second) => {
  expect(race(first, second).code).toBe("CONFLICT");
});

test.each([
  ["generated ids", insert({ email: "ada" }), insert({ email: "bob" }), 42],
  ["nulls in a unique index", insert({ email: null }), insert({ email: null }), 42],
  ["long values that differ at the end", insert({ email: `${LONG}a` }), insert({ email: `${LONG}b` }), 42],
  ["neighbouring rows", (users) => users.update(1, { team: 7 }), (users) => users.delete(2), 39],
  ["different index ranges", joinIfSmall(3), joinIfSmall(4), 42],
  ["the same new table", create("a"), create("a"), 40],
  ["different new tables", create("a"), create("b"), 40],
])("%s: both commit", (_, first, second, rows) => {
  const { db, code } = race(first, second);
  expect([code, db.table(Users).count()]).toEqual([undefined, rows]);
});

test("an iterator sees the state at its start, inside a transaction too", () => {
  const db = openStore();
  const flights = db.table(Flights);
  flights.insertMany(someFlights(600));
  const query = flights.where("origin", "=", "SFO").orderBy("delay");
  const delayEach = () => {
    const expected = query.toArray();
    const seen = [];
    for (const row of query) {
      seen.push(row);
      flights.update(row.id, { delay: (row.delay ?? 0) + 1000 });
      flights.delete(expected.at(-1).id);
    }
    expect(seen).toEqual(expected);
  };
  delayEach();
  db.transaction(delayEach);
  for (const _ of flights) break;
  expect(db.stats().openSnapshots).toBe(0);
});

test("tables of a snapshot cannot be written, and those of a finished handle refuse use", () => {
  const db = openStore();
  db.table(Flights).insertMany(someFlights(3));
  const [past, tx] = [db.snapshot(), db.begin()];
  expect(() => past.table(Flights).delete(1)).toThrow(refusal("STORE_ACCESS"));
  expect(() => past.table(Airports)).toThrow(refusal("NOT_FOUND"));
  const tables = [past, tx].map((view) => view.table(Flights));
  const iterators = tables.map((table) => table.orderBy("delay")[Symbol.iterator]());
  for (const iterator of iterators) iterator.next();
  past.close();
  tx.commit();
  for (const table of tables) expect(() => table.get(1)).toThrow(refusal("STORE_CLOSED"));
  for (const iterator of iterators) expect(() => iterator.next()).toThrow(refusal("STORE_CLOSED"));
});

test("lockRoot keeps a derived table as it was, and leaves its parents live", () => {
  const db = openStore();
  const [flights, airports] = [db.table(Flights), db.table(Airports)];
  flights.insertMany(someFlights(200));
  airports.insert({ iata: "SFO", state: "CA" });
  const joined = flights.join(airports, "origin", "iata");
  const before = joined.toArray();
  joined.lockRoot();
  joined.lockRoot();
  flights.clear();
  airports.drop();
  joined.unlockRoot();
  expect([joined.hasRootsLocked(), joined.limit(1).hasRootsLocked(), flights.hasRootsLocked()]).toEqual([
    true,
    true,
    false,
  ]);
  expect([joined.toArray(), joined.limit(1).toArray(), flights.count()]).toEqual([before, [before[0]], 0]);
  const iterator = joined[Symbol.iterator]();
  joined.unlockRoot();
  expect([...iterator]).toEqual(before);
  expect(() => joined.count()).toThrow(refusal("NOT_FOUND"));
  expect(() => joined.unlockRoot()).toThrow(refusal("INVALID_ARGUMENT"));
  expect(db.stats().openSnapshots).toBe(0);
});

test.each([
  ["stored", () => openStore().table(Flights)],
  ["temporary", () => new TemporaryTable(Flights)],
])("a locked %s table reads its old state while it is written, and a later lock on top keeps that", (_, create) => {
  const flights = create();
  flights.insertMany(someFlights(10));
  const all = flights.where("id", ">", 0);
  flights.lockRoot();
  flights.delete(1);
  expect([flights.has(1), flights.get(1).id, all.count()]).toEqual([true, 1, 10]);
  all.lockRoot();
  flights.unlockRoot();
  expect([flights.has(1), all.count()]).toEqual([false, 10]);
  all.unlockRoot();
  expect(all.count()).toBe(9);
});

test("listeners hear of commits to the stored tables under a table, and never of a rollback", () => {
  const db = openStore();
  const [flights, airports] = [db.table(Flights), db.table(Airports)];
  const heard = [];
  const listener = ({ table, keys }) => heard.push([table, keys, db.table(table).count()]);
  const derived = flights.where("origin", "in", airports.select("iata")).union(flights);
  derived.addListener(listener);
  derived.addListener(listener);
  const [kept, dropped] = [db.begin(), db.begin()];
  kept.table(Flights).insertMany(someFlights(2));
  dropped.table(Airports).insert({ iata: "OAK" });
  dropped.rollback();
  expect(() => airports.insertMany([{ iata: "LAX" }, { iata: "LAX" }])).toThrow();
  db.table(Users).insert({});
  expect(heard).toEqual([]);
  kept.commit();
  airports.insert({ iata: "SFO" });
  flights.clear();
  derived.removeListener(listener);
  airports.delete("SFO");
  expect(heard).toEqual([
    ["flights", [1, 2], 2],
    ["airports", ["SFO"], 1],
    ["flights", undefined, 0],
  ]);
});

test("a temporary table has listeners too", () => {
  const airports = new TemporaryTable(Airports);
  const heard = [];
  airports.select("iata").addListener((change) => heard.push(change));
  expect(() => airports.insertMany([{ iata: "LAX" }, { iata: "LAX" }])).toThrow();
  airports.insertMany([{ iata: "OAK" }, { iata: "SFO" }]);
  expect(heard).toEqual([{ table: "airports", keys: ["OAK", "SFO"] }]);
});
