import { memoryBackend } from "@keelstore/backend-memory";
import { describe, expect, test } from "vitest";
import { defineTable } from "../../src/index.js";
import { listEntries } from "../../src/tables/storage/schema-entry.js";
import { openChecked } from "../support/stores.js";
import { openStore, refusal } from "./stores.js";

const named = (name) => defineTable(name, { columns: { id: "integer", v: "text?" }, primaryKey: ["id"] });
const valuesOf = (table) => table.toArray().map(({ v }) => v);

function undone(db, work) {
  const undo = () => {
    work();
    throw new Error("undo");
  };
  expect(() => db.transaction(undo)).toThrow("undo");
}

/** The tables "live" and "next", each with one row that holds its name. */
function pair() {
  const db = openStore();
  const [live, next] = ["live", "next"].map((name) => db.table(named(name)));
  for (const table of [live, next]) table.insert({ v: table.name });
  const swap = () =>
    db.transaction(() => {
      db.dropTable("live");
      db.renameTable("next", "live");
    });
  return { db, live, next, swap };
}

describe("a handle", () => {
  test("follows a swap, and goes back when that is rolled back", () => {
    const { db, live, next, swap } = pair();
    let opened = live;
    undone(db, () => {
      swap();
      opened = db.table("live");
      expect([live, next, opened].map(valuesOf)).toEqual([["next"], ["next"], ["next"]]);
    });
    expect([live, next, opened].map(valuesOf)).toEqual([["live"], ["next"], ["next"]]);
  });

  test("stays apart from another under a lock, though both now stand for one table", () => {
    const { live, next, swap } = pair();
    next.insert({ id: 2 });
    live.insert({ id: 3 });
    const outside = live.outside(live.where("id", "=", 1).unionAll(next));
    outside.lockRoot();
    swap();
    expect(outside.toArray()).toEqual([{ id: 3, v: null }]);
  });

  test("that was never used stays at the name under which its table was dropped", () => {
    const { db, live } = pair();
    const tx = db.begin();
    tx.table("live").rename("old").drop();
    tx.table(named("live")).insert({ v: "new" });
    tx.commit();
    expect(() => live.clear()).toThrow(refusal("NOT_FOUND", '"old"'));
  });

  test("is not misled by renames from before the store was opened, which the next rename deletes", () => {
    const backend = memoryBackend();
    const first = openChecked(backend);
    first.table(named("a")).rename("b").rename("c");
    first.table(named("a"));
    first.close();
    const db = openChecked(backend);
    const [a, c] = [db.table("a"), db.table("c")];
    db.renameTable("a", "b");
    db.dropTable("c");
    expect(a.name).toBe("b");
    expect(() => c.count()).toThrow(refusal("NOT_FOUND", '"c"'));
    expect(listEntries(db.scope.read(), "tr")).toHaveLength(1);
  });
});

describe("a statement under way", () => {
  test("follows a rename", () => {
    const { db, live } = pair();
    live.insertMany(
      (function* () {
        yield { v: "before" };
        db.renameTable("live", "old");
        db.table(named("live"));
        yield { v: "after" };
      })(),
    );
    expect([valuesOf(db.table("old")), valuesOf(db.table("live"))]).toEqual([["live", "before", "after"], []]);
  });

  const replacements = {
    swapped: ({ swap }) => swap(),
    "made anew": ({ db }) => db.dropTable("live") && db.table(named("live")).insert({ v: "new" }),
  };

  test.each(Object.keys(replacements))("is refused if its table is %s, as is a write by a locked query", (how) => {
    const tables = pair();
    const { live } = tables;
    const replace = () => {
      replacements[how](tables);
      return {};
    };
    expect(() => live.filter(replace).delete()).toThrow(refusal("CONFLICT", "replaced"));
    expect(() => live.where("id", "=", 1).update(replace)).toThrow(refusal("CONFLICT", "replaced"));
    const locked = live.where("id", "=", 1);
    locked.lockRoot();
    expect(() => live.update(1, replace)).toThrow(refusal("CONFLICT", "replaced"));
    expect(() => locked.delete()).toThrow(refusal("CONFLICT", "replaced"));
    expect([valuesOf(locked), live.count()]).toEqual([["live"], 1]);
  });
});

describe("the id sequence", () => {
  test.each([
    ["a rolled-back drop", (db) => undone(db, () => db.dropTable("live"))],
    ["a drop that is still open", (db) => db.begin().dropTable("live")],
    ["a rolled-back setUniqueId", (db) => undone(db, () => db.table("live").setUniqueId(1))],
    ["many other tables", (db) => Array.from({ length: 100 }, (_, n) => db.table(named(`t${n}`)).drop())],
  ])("does not give an open transaction's id again after %s", (_, meddle) => {
    const { db, live } = pair();
    const tx = db.begin();
    const held = tx.table("live").nextUniqueId();
    meddle(db);
    expect([held, live.nextUniqueId()]).toEqual([2, 3]);
    tx.commit();
  });

  test("skips what a rolled-back restart gave", () => {
    const { db, live } = pair();
    undone(db, () => {
      live.setUniqueId(1);
      expect([1, 2, 3].map(() => live.nextUniqueId())).toEqual([1, 2, 3]);
    });
    expect(live.nextUniqueId()).toBe(4);
  });

  test("keeps an id that was taken during a refused insertMany", () => {
    const { db, live } = pair();
    const tx = db.begin();
    const rows = (function* () {
      yield { id: live.nextUniqueId(), v: 5 };
    })();
    expect(() => tx.table("live").insertMany(rows)).toThrow(refusal("CONSTRAINT"));
    expect(tx.table("live").nextUniqueId()).toBe(3);
  });

  test("makes the holder of an id conflict when it is set back, and is never set back by a step forward", () => {
    const { db, live } = pair();
    const [holder, forward] = [db.begin(), db.begin()];
    holder.table("live").nextUniqueId();
    live.setUniqueId(2);
    expect(() => holder.commit()).toThrow(refusal("CONFLICT"));
    forward.table("next").setUniqueId(10);
    db.table("next").setUniqueId(50);
    forward.commit();
    expect([live.nextUniqueId(), db.table("next").nextUniqueId()]).toEqual([2, 50]);
  });
});

describe("concurrent transactions", () => {
  test.each([false, true])("create, reopen and fill the same table (dropped before: %s)", (dropped) => {
    const db = openStore();
    if (dropped) db.table(named("t")).drop();
    const both = [db.begin(), db.begin()];
    for (const tx of both) {
      const ids = [tx.table(named("t")).insert({}), tx.table(named("t")).insert({}), tx.table("t").insert({})];
      tx.map("m").put(ids, 0);
      expect([tx.hasTable("t"), tx.hasMap("m"), tx.table("t").has(ids[0])]).toEqual([true, true, true]);
    }
    for (const tx of both) tx.commit();
    expect(db.table("t").count()).toBe(6);
  });

  test("rename different tables", () => {
    const { db, live, next } = pair();
    const [one, other] = [db.begin(), db.begin()];
    one.renameTable("live", "x");
    other.renameTable("next", "y");
    other.commit();
    one.commit();
    expect([live.name, next.name]).toEqual(["x", "y"]);
  });
});

describe("a listener", () => {
  test("is added once, and removed, through any handle", () => {
    const { db, live } = pair();
    const heard = [];
    const listener = ({ keys }) => heard.push(keys);
    db.table("live").addListener(listener);
    db.table("live").addListener(listener);
    live.insert({});
    db.table("live").removeListener(listener);
    live.insert({});
    live.limit(1).addListener(listener);
    live.limit(1).removeListener(listener);
    live.insert({});
    expect(heard).toEqual([[2]]);
  });

  test("on two queries stays on one when it is removed from the other", () => {
    const { live } = pair();
    const heard = [];
    const listener = ({ keys }) => heard.push(keys);
    const queries = [live.limit(1), live.limit(2)];
    for (const query of queries) query.addListener(listener);
    queries[0].removeListener(listener);
    queries[0].removeListener(listener);
    live.insert({});
    expect(heard).toEqual([[2]]);
  });

  test("does not hear of another table that has its dropped table's id", () => {
    const { db, live } = pair();
    const heard = [];
    live.addListener(({ keys }) => heard.push(keys));
    live.rename("old").drop();
    const other = db.table(named("live"));
    db.transaction(() => {
      other.insert({});
      db.table(named("old"));
    });
    expect(heard).toEqual([undefined]);
  });

  test("hears a swap once, and then the new table alone", () => {
    const { db, live, swap } = pair();
    const heard = [];
    live.addListener((change) => heard.push(change));
    db.transaction(() => {
      swap();
      live.insert({});
    });
    live.insert({});
    db.table(named("next")).insert({});
    expect(heard).toEqual([
      { table: "live", keys: undefined },
      { table: "live", keys: [3] },
    ]);
  });
});

test("dropped tables and rolled-back ones leave next to nothing in memory", () => {
  const db = openStore();
  const { catalog } = db.table(named("kept")).source;
  for (let n = 0; n < 300; n++) {
    const table = db.table(named(`t${n}`));
    table.insert({});
    table.drop();
  }
  expect(catalog.formats.nodeCount).toBeLessThan(5);
  for (let n = 0; n < 300; n++) undone(db, () => db.table(named(`u${n}`)).insert({}));
  expect(catalog.sequences.byId.size).toBeLessThan(50);
});
