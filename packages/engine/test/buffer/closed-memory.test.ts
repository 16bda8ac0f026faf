import { expect, test } from "vitest";
import { defineTable } from "../../src/index.js";
import { collectGarbage, openChecked } from "../support/stores.js";

test("a closed database gives back its cache, though every kind of handle lives on", async () => {
  const db = openChecked();
  const [map, table] = [db.map("m"), db.table(defineTable("t", { columns: { id: "integer" }, primaryKey: ["id"] }))];
  map.put("large", "x".repeat(10_000));
  map.put("small", "x");
  table.insertMany([{ id: 1 }, { id: 2 }]);
  const [snapshot, tx] = [db.snapshot(), db.begin()];
  const handles = [snapshot.map("m"), tx.map("m"), map];
  for (const handle of handles) expect(handle.get("large") + handle.get("small")).toHaveLength(10_001);
  const iterators = [map.entries(), table[Symbol.iterator]()];
  for (const iterator of iterators) iterator.next();
  expect(table.get(1)).toEqual({ id: 1 });
  const cache = new WeakRef(db.store.pager.pool.arenas[0].bytes.buffer);
  db.close();
  // `deref` keeps its target for the rest of the turn, so it waits until the collections are over.
  let rounds = 0;
  await collectGarbage(() => rounds++ === 3);
  expect(cache.deref() === undefined).toBe(true);
  for (const handle of handles) expect(() => handle.get("small")).toThrow(/closed|rolled back/);
  for (const iterator of iterators) expect(() => iterator.next()).toThrow(/closed/);
});
