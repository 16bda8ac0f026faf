import { expect, test } from "vitest";
import { cmp, count, defineTable, max } from "../../src/index.js";
import { Flights, openStore, refusal, someFlights } from "./stores.js";

function loaded(rows = 300) {
  const db = openStore();
  const flights = db.table(Flights);
  flights.insertMany(someFlights(rows));
  return { db, flights };
}

test.each([
  [{ columns: {} }, "at least one column"],
  [{ columns: { a: "int" } }, '"int"'],
  [
    {
      columns: [
        ["a", "text"],
        ["a", "real"],
      ],
    },
    "two columns",
  ],
  [{ columns: { a: "text" }, primaryKey: ["b"] }, '"b"'],
  [{ columns: { a: "text" }, primaryKey: "a" }, "an array"],
  [{ columns: { a: "text" }, primarykey: ["a"] }, '"primarykey"'],
  [{ columns: { a: "text?" }, primaryKey: ["a"] }, "cannot allow null"],
  [{ columns: { a: "text" }, indexes: [{ columns: [] }] }, "at least one column"],
  [{ columns: { a: "text" }, indexes: [{ columns: ["a", "a"] }] }, "twice"],
  [{ columns: { a: "text" }, indexes: [{ columns: ["a"] }, { columns: ["a"], unique: true }] }, "already an index"],
  [undefined, "no columns"],
])("defineTable refuses %j", (spec, cause) => {
  expect(() => defineTable("t", spec)).toThrow(refusal("INVALID_ARGUMENT", '"t"', cause));
});

test("a table is created once, listed, opened by name, and refused if its definition differs", () => {
  const { db, flights } = loaded(3);
  expect(db.table("flights").toArray()).toEqual(flights.toArray());
  expect(db.table(JSON.parse(JSON.stringify(Flights))).definition).toEqual(Flights);
  expect([db.listTables(), db.hasTable("flights"), db.hasTable("other")]).toEqual([["flights"], true, false]);
  expect(() => db.table("other")).toThrow(refusal("NOT_FOUND", '"other"'));
  const changed = defineTable("flights", {
    columns: { id: "integer", origin: "text", destination: "text?", gate: "text" },
    indexes: [{ columns: ["gate"], unique: true }],
  });
  const differences = [
    'column "destination" is text in the store and text? in the definition',
    'column "delay" is integer? in the store and missing',
    'column "gate" is missing in the store',
    'the primary key is ("id") in the store and ()',
    'the index on ("origin", "delay") is only in the store',
    'the unique index on ("gate") is only in the definition',
  ];
  expect(() => db.table(changed)).toThrow(refusal("CONSTRAINT", ...differences));
});

test("a handle shows the columns in the order of its own definition", () => {
  const { db, flights } = loaded();
  const order = Flights.columnNames.toReversed();
  const reversed = db.table(defineTable("flights", { ...Flights, columnNames: order }));
  const late = (table) => table.where("origin", "=", "SFO").orderBy("delay", "desc").limit(5);
  let given = {};
  reversed.where("id", "=", 2).update((row) => {
    given = row;
    return { delay: 7 };
  });
  for (const row of [reversed.get(2), reversed.first(), late(reversed).first(), given]) {
    expect(Object.keys(row)).toEqual(order);
  }
  expect([reversed.definition.columnNames, reversed.source.definition.columnNames]).toEqual([order, order]);
  expect([reversed.getCellContents(0, 1), reversed.findFieldName("id")]).toEqual([7, 3]);
  expect([reversed.get(2), late(reversed).toArray()]).toEqual([flights.get(2), late(flights).toArray()]);
  expect(late(reversed).printGraph()).toContain("by index (origin, delay)");
  const joined = (table) => flights.where("id", "=", 9).as("one").join(table, "id");
  expect(joined(reversed).toArray()).toEqual(joined(flights).toArray());
  expect(joined(reversed).printGraph()).not.toContain("hash");

  flights.addColumn("gate", "text?").dropColumn("destination");
  expect(Object.keys(reversed.get(2))).toEqual(["delay", "origin", "id", "gate"]);
  expect(db.table("flights").definition.columnNames).toEqual(["id", "origin", "delay", "gate"]);
});

test("any string names a table or a column, and column order is kept", () => {
  const db = openStore();
  const names = [
    "z",
    "2020",
    "__proto__",
    "constructor",
    "",
    "a.b",
    'x"]; throw 1; //',
    "$" + "{x} \n",
    "\ud800",
    "n".repeat(5000),
  ];
  for (const name of [...names, `${"n".repeat(5000)}!`]) {
    const columns = names.map((column) => [column, "json"]);
    const table = db.table(defineTable(name, { columns, primaryKey: ["__proto__"], indexes: [{ columns: [""] }] }));
    const row = Object.fromEntries(names.map((column, at) => [column, { at }]));
    table.insert(row);
    expect(db.table(name).definition.columnNames).toEqual(names);
    for (const found of [table.get({ at: 2 }), table.where("", "=", { at: 4 }).orderBy("a.b").first()]) {
      expect(Object.getPrototypeOf(found)).toBe(Object.prototype);
      expect(Object.entries(found)).toEqual(Object.entries(row));
    }
    // Rows are built in another way once many have been.
    for (let reads = 0; reads < 50; reads++) table.get({ at: 2 });
    const grouped = table.groupBy(["constructor"], { ["__proto__"]: max("2020") });
    expect(Object.entries(grouped.first())).toEqual([
      ["constructor", { at: 3 }],
      ["__proto__", { at: 1 }],
    ]);
  }
  expect(db.listTables()).toHaveLength(names.length + 1);
  expect({}.at).toBeUndefined();
});

test("columns are added and dropped, and older handles and queries go on", () => {
  const { db, flights } = loaded();
  const before = flights.toArray();
  const other = db.table("flights");
  const late = flights.where("delay", ">", 50);
  const expected = late.toArray();
  expect(() => flights.addColumn("gate", "text")).toThrow(refusal("CONSTRAINT", '"gate"'));
  expect(() => flights.addColumn("origin", "text?")).toThrow(refusal("INVALID_ARGUMENT", '"origin"'));
  flights.addColumn("gate", "text", "A1").addColumn("seats", "integer?");
  expect(other.toArray()).toEqual(before.map((row) => ({ ...row, gate: "A1", seats: null })));
  expect(late.toArray()).toEqual(expected);

  for (const name of ["id", "delay"])
    expect(() => flights.dropColumn(name)).toThrow(refusal("CONSTRAINT", `"${name}"`));
  flights.dropColumn("destination");
  expect(other.get(2)).toEqual({ id: 2, origin: before[1].origin, delay: before[1].delay, gate: "A1", seats: null });
  expect(() => late.toArray()).toThrow(refusal("NOT_FOUND", '"destination"'));
  flights.addColumn("destination", "text", "JFK");
  expect(late.toArray()).toEqual(expected.map((row) => ({ ...row, destination: "JFK" })));
});

test("an index is built on the rows that exist, and a unique one is refused if they repeat", () => {
  const { flights } = loaded();
  const query = flights.where("destination", "=", "SFO");
  const expected = query.toArray();
  expect(() => flights.addIndex({ columns: ["destination"], unique: true })).toThrow(
    refusal("CONSTRAINT", "already holds"),
  );
  expect(flights.definition).toEqual(Flights);
  flights.addIndex({ columns: ["destination"] });
  flights.dropIndex(["origin", "delay"]);
  flights.addIndex({ columns: ["delay", "id"], unique: true });
  flights.rebuildIndexes();
  expect(query.printGraph()).toContain("index (destination)");
  expect(query.toArray()).toEqual(expected);
  expect(() => flights.dropIndex(["origin"])).toThrow(refusal("NOT_FOUND", '("origin")'));
});

test("handles follow a rename, and the old name can be used again", () => {
  const { db, flights } = loaded(5);
  db.renameTable("flights", "trips");
  expect([flights.name, flights.count(), db.table(Flights).count()]).toEqual(["trips", 5, 0]);
  expect(flights.where("trips.id", "=", 2).count()).toBe(1);
  expect(() => flights.rename("flights")).toThrow(refusal("CONSTRAINT", "already a table"));
  expect(db.listTables()).toEqual(["flights", "trips"]);
});

test("the handle of a table that was renamed and dropped is not taken over by a table of its first name", () => {
  const { db, flights } = loaded(5);
  flights.rename("old").drop();
  db.table(Flights);
  expect(() => flights.insert({ origin: "SFO", destination: "OAK" })).toThrow(refusal("NOT_FOUND", '"old"'));
});

test("a dropped table is gone with its rows and its sequence", () => {
  const { db, flights } = loaded();
  expect([db.dropTable("flights"), db.dropTable("flights")]).toEqual([true, false]);
  expect(() => flights.count()).toThrow(refusal("NOT_FOUND", '"flights"'));
  expect(db.table(Flights).insert({ origin: "SFO", destination: "OAK" })).toBe(1);
  expect(flights.count()).toBe(1);
});

test.each([
  ["create", (db) => db.table(defineTable("new", { columns: { a: "text" } })).insert({ a: "a" })],
  ["drop", (db) => db.table("flights").drop()],
  ["rename", (db) => db.table("flights").rename("trips")],
  ["add a column", (db) => db.table("flights").addColumn("gate", "text?")],
  ["drop a column", (db) => db.table("flights").dropColumn("destination")],
  ["add an index", (db) => db.table("flights").addIndex({ columns: ["delay"] })],
  ["drop an index", (db) => db.table("flights").dropIndex(["origin", "delay"])],
])("%s is transactional", (_, change) => {
  const { db, flights } = loaded();
  const picture = (view) => view.listTables().map((name) => [view.table(name).definition, view.table(name).toArray()]);
  const before = picture(db);
  const undone = () => {
    change(db);
    expect(picture(db)).not.toEqual(before);
    throw new Error("undo");
  };
  expect(() => db.transaction(undone)).toThrow("undo");
  expect([[flights.definition, flights.toArray()]]).toEqual(before);

  const [tx, past] = [db.begin(), db.snapshot()];
  change(tx);
  const after = picture(tx);
  expect(picture(db)).toEqual(before);
  tx.commit();
  expect([picture(db), picture(past)]).toEqual([after, before]);
  past.close();
});

test("copyTo copies the definition, rows, indexes and sequence, and refuses a name that is taken", () => {
  const { db, flights } = loaded();
  flights.where(cmp("id", ">", 290)).delete();
  const target = openStore();
  const copy = flights.copyTo(target);
  expect([copy.definition, copy.toArray()]).toEqual([Flights, flights.toArray()]);
  expect(copy.nextUniqueId()).toBe(301);
  expect(() => flights.copyTo(target)).toThrow(refusal("CONSTRAINT", "exists"));
  expect(() => flights.copyTo({})).toThrow(refusal("INVALID_ARGUMENT"));
  const twin = flights.copyTo(db, "twin");
  expect(twin.join(copy, "id").groupBy([], { n: count() }).first()).toEqual({ n: 290 });
});
