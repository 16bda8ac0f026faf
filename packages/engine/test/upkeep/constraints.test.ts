import { open } from "@keelstore/engine";
import { expect, it } from "vitest";
import { defineTable } from "../../src/index.js";
import { Catalog } from "../../src/tables/storage/catalog.js";
import { schemaKey } from "../../src/tables/storage/schema-entry.js";
import { nameKey } from "../../src/transactions/catalog.js";
import { featuresOf } from "../../src/transactions/features.js";
import { repaired } from "./repair-stores.js";
import { tamper, template } from "./surgery.js";

const sound = template((db) => {
  db.table(defineTable("users", { columns: { id: "integer" }, primaryKey: ["id"] })).insertMany([{}, {}]);
  const columns = {
    author: { type: "integer", references: "users" },
    level: { type: "integer", oneOf: [1] },
    tags: "json",
  };
  db.table(defineTable("posts", { columns, indexes: [{ each: "tags" }] })).insertMany(
    [1, 2].map((author) => ({ author, level: 1, tags: [1, 2] })),
  );
});

/** What `check` says after a change behind the tables' backs, and what `repair` makes of it. */
function after(change) {
  const disk = sound();
  tamper(disk, (state) => {
    const catalog = new Catalog("");
    change({ state, catalog, users: catalog.byName(state, "users"), posts: catalog.byName(state, "posts") });
  });
  const db = open(disk.backend(), { readOnly: true });
  const problems = db.check().problems.join("\n");
  db.close();
  return { problems, ...repaired(disk) };
}

it("finds a row whose parent is lost, and repair keeps the row and drops the reference", () => {
  const { problems, report, db } = after(({ users }) => users.remove([2]));
  expect(problems).toContain(
    'column "author" refers to 2, which is no key of table "users", in the row with the key 2',
  );
  expect(report.problems).toEqual([expect.stringContaining("a reference was dropped")]);
  expect([db.table("posts").count(), db.dropTable("users")]).toEqual([2, true]);
});

it("drops a reference to a table whose definition is lost", () => {
  const disk = sound();
  tamper(disk, (state) =>
    state.schema.put(schemaKey("td", new Catalog("").byName(state, "users").format.id), nameKey("{")),
  );
  const { report, db } = repaired(disk);
  expect(report.problems).toContainEqual(expect.stringContaining("a reference was dropped"));
  expect(db.table("posts").count()).toBe(2);
});

it("finds and mends a parent that does not list its child, and an each index that lacks entries", () => {
  const { problems, db } = after(({ state, catalog, users, posts }) => {
    posts.indexes[0].drop();
    catalog.redefine(state, users.format, { referrers: [] });
  });
  expect(problems).toContain("list of the tables that refer to it");
  expect(problems).toContain('the index on each of ("tags") lacks the row 1');
  expect(() => db.table("users").delete(1)).toThrow("still refers");
});

it("finds a value outside oneOf, and repair reports its row as lost", () => {
  const { problems, report } = after(({ posts }) => posts.insert([3], [1, 9, "[]"]));
  expect(problems).toContain('column "level" is outside its oneOf in the row 3');
  expect(report.tables[0].lostKeys).toEqual([3]);
});

it("repair marks the store as having constraints even if its counters are lost", () => {
  const { db } = after(({ state }) => state.tree("c").drop());
  expect(featuresOf(db.scope.read())).not.toBe(0);
});
