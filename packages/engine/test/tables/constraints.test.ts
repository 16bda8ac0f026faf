import { describe, expect, test } from "vitest";
import { defineTable, json, TemporaryTable } from "../../src/index.js";
import { openStore, refusal } from "./stores.js";

const broke = (kind, table, columns, text = "") =>
  expect.objectContaining({
    code: "CONSTRAINT",
    constraint: { kind, table, columns },
    message: expect.stringContaining(text),
  });
const keyed = (name, columns, indexes = []) =>
  defineTable(name, { columns: { id: "integer", ...columns }, primaryKey: ["id"], indexes });
const Users = keyed("users", { mail: { type: "text?", ignoreCase: true } }, [{ columns: ["mail"], unique: true }]);
const postsWith = (onDelete) => keyed("posts", { author: { type: "integer?", references: "users", onDelete } });

test.each([
  [{ type: "integer", default: "1" }, "its default cannot be"],
  [{ type: "text", default: null }, "its default cannot be null"],
  [{ type: "text", oneOf: ["a"], default: "b" }, "is not one of"],
  [{ type: "text", oneOf: [] }, "must list some"],
  [{ type: "text", oneOf: [1] }, "cannot list 1"],
  [{ type: "date", oneOf: [1] }, "oneOf is for"],
  [{ type: "integer", ignoreCase: true }, "ignoreCase is for text"],
  [{ type: "integer", onDelete: "cascade" }, "needs references"],
  [{ type: "integer", references: "t", onDelete: "set null" }, "does not allow null"],
  [{ type: "integer", references: "t", onDelete: "drop" }, "onDelete is one of"],
  [{ type: "integer", references: Users }, "a table's name"],
  [{ type: "text", unique: true }, '"unique" is not one of'],
  [{ default: 1 }, "the types are"],
])("the column %j makes no sense", (column, problem) => {
  expect(() => defineTable("t", { columns: { c: column } })).toThrow(refusal("INVALID_ARGUMENT", '"c"', problem));
});

test("defaults of every type are stored, survive JSON, and are each row's own", () => {
  const values = {
    integer: 0,
    real: -0,
    bigint: -(2n ** 70n),
    text: "",
    boolean: false,
    date: new Date(5),
    blob: new Uint8Array([0, 255]),
    json: { a: [] },
  };
  const columns = Object.fromEntries(Object.entries(values).map(([type, value]) => [type, { type, default: value }]));
  const definition = defineTable("t", { columns: { ...columns, far: { type: "real", default: -Infinity } } });
  const db = openStore();
  db.table(JSON.parse(JSON.stringify(definition))).insert({});
  db.table(definition).first().json.a.push(1);
  db.table("t").insert({});
  expect(db.table("t").toArray()).toEqual([1, 2].map(() => ({ ...values, far: -Infinity })));
  expect(db.table("t").definition).toEqual(definition);
});

test("a default that is a function runs for each row that needs it, and only this definition has it", () => {
  let calls = 0;
  const definition = keyed("t", { n: { type: "integer", oneOf: [1, 2, 9], default: () => ++calls } });
  const db = openStore();
  for (const table of [db.table(definition), new TemporaryTable(definition)]) {
    calls = 0;
    table.insertMany([{}, { n: 9 }, { n: undefined }]);
    expect(table.toArray().map(({ n }) => n)).toEqual([1, 9, 2]);
    expect(() => table.insert({})).toThrow(broke("type", "t", ["n"], "cannot hold 3"));
    expect(() => table.insert({ n: null })).toThrow(broke("missing", "t", ["n"]));
  }
  expect(() => db.table("t").insert({})).toThrow(broke("missing", "t", ["n"]));
});

test("a key that ignores case is found in any case, and keeps its own", () => {
  const words = openStore().table(
    defineTable("words", { columns: { word: { type: "text", ignoreCase: true } }, primaryKey: ["word"] }),
  );
  expect(words.insert({ word: "Οδός" })).toBe("Οδός");
  expect(words.get("ΟΔΌΣ")).toEqual({ word: "Οδός" });
  expect(() => words.insert({ word: "οδόσ" })).toThrow(broke("unique", "words", ["word"], "whatever its case"));
});

test("upsert on a unique index keeps and returns that row's key", () => {
  const users = openStore().table(Users);
  users.insertMany([{ mail: "a" }, { mail: "b" }]);
  expect([
    users.upsert({ id: 9, mail: "B" }, { on: ["mail"] }),
    users.upsert({ mail: null }, { on: ["mail"] }),
  ]).toEqual([2, 3]);
  expect(users.upsertMany([{ mail: "c" }, { mail: "C" }], { on: ["mail"] })).toBe(2);
  expect([{ id: 1, mail: "A" }].map(users.upsert, users)).toEqual([1]);
  expect(users.toArray().map(({ mail }) => mail)).toEqual(["A", "B", null, "C"]);
  expect(() => users.upsert({}, { on: ["id", "mail"] })).toThrow(refusal("INVALID_ARGUMENT", "unique index"));
  expect(() => users.upsert({}, { on: "mail" })).toThrow(refusal("INVALID_ARGUMENT", "on takes"));
});

test("an each index is searched, and a unique one lets no two rows share a member", () => {
  const table = openStore().table(keyed("t", { tags: json({ nullable: true }) }, [{ each: "tags", unique: true }]));
  table.insertMany([{ tags: ["a", "a", { x: 1, y: 2 }, null] }, { tags: [null, ["a"]] }, { tags: "a" }, {}]);
  table.insertMany(Array.from({ length: 50 }, (_, at) => ({ tags: [at] })));
  const query = table.where("tags", "contains", { y: 2, x: 1 });
  expect([query.count(), table.where("tags", "contains", "a").count()]).toEqual([1, 1]);
  expect(query.printGraph()).toContain("by index (each of tags)");
  table.update(1, { tags: ["a", "b"] });
  expect(() => table.update(2, { tags: ["c", "b"] })).toThrow(broke("unique", "t", ["tags"], 'holds "b"'));
  table.dropIndex({ each: "tags" });
  expect(table.where("tags", "contains", ["a"]).first().id).toBe(2);
  expect(() => table.addIndex({ each: "id" })).toThrow(refusal("INVALID_ARGUMENT", "json"));
});

test("an index on a column that ignores case serves equality, ilike and order", () => {
  const users = openStore().table(Users);
  users.insertMany(Array.from({ length: 300 }, (_, at) => ({ mail: `User${at}` })));
  const queries = [
    users.where("mail", "=", "USER7"),
    users.where("mail", "ilike", "uSER29%"),
    users.orderBy("mail").limit(2),
  ];
  expect(queries.map((query) => [query.count(), query.printGraph().includes("by index (mail)")])).toEqual(
    [1, 11, 2].map((rows) => [rows, true]),
  );
});

describe("references", () => {
  function blog(onDelete, db = openStore()) {
    const [users, posts] = [db.table(Users), db.table(postsWith(onDelete))];
    users.insertMany([{}, {}]);
    posts.insert({ author: 1 });
    return { db, users, posts };
  }

  test("a refusal names the column and a row, and leaves the transaction usable", () => {
    const { db, users, posts } = blog("restrict");
    db.transaction(() => {
      expect(() => posts.insert({ author: 7 })).toThrow(broke("reference", "posts", ["author"], "refers to 7"));
      for (const statement of [() => users.delete(1), () => users.update(1, { id: 5 }), () => users.clear()]) {
        expect(statement).toThrow(broke("reference", "posts", ["author"], "in the row with the key 1"));
      }
      users.delete(2);
    });
    expect(users.toArray()).toEqual([{ id: 1, mail: null }]);
  });

  test("the parent must exist, and have a key that the column can hold", () => {
    const db = openStore();
    const refusedFor = (text) => broke("definition", "posts", ["author"], text);
    expect(() => db.table(postsWith())).toThrow(refusedFor("same store"));
    expect(() => new TemporaryTable(postsWith())).toThrow(refusedFor("same store"));
    db.table(defineTable("users", { columns: { id: "text" } }));
    expect(() => db.table(postsWith())).toThrow(refusedFor("primary key of one column"));
    db.dropTable("users");
    db.table(keyed("users", { id: "text" }));
    expect(() => db.table(postsWith())).toThrow(refusedFor("text and not integer"));
    expect(db.listTables()).toEqual(["users"]);
  });

  test("deleting a parent reads only its own children", () => {
    const { db, users, posts } = blog("cascade");
    posts.insertMany(Array.from({ length: 30_000 }, () => ({ author: 2 })));
    const pagesRead = () => db.stats().cache.hits + db.stats().cache.misses;
    const before = pagesRead();
    users.delete(1);
    const deleting = pagesRead() - before;
    posts.filter(() => true).count();
    expect(deleting).toBeLessThan(pagesRead() - before - deleting);
    expect(posts.count()).toBe(30_000);
  });

  test("a long chain cascades, in a temporary table too, and a row may refer to itself", () => {
    const Chain = keyed("chain", { next: { type: "integer", references: "chain", onDelete: "cascade" } });
    for (const chain of [openStore({ memoryBudget: 500 }).table(Chain), new TemporaryTable(Chain)]) {
      expect(chain.insert({ next: 1 })).toBe(1);
      chain.insertMany(Array.from({ length: 3000 }, (_, at) => ({ next: 2 + ((at + 1) % 3000) })));
      chain.delete(77);
      expect(chain.toArray()).toEqual([{ id: 1, next: 1 }]);
    }
  });

  test.each(["restrict", "cascade", "set null"])(
    "%s holds under concurrent transactions, in either order",
    (onDelete) => {
      for (const order of [
        [0, 1],
        [1, 0],
      ]) {
        const { db } = blog(onDelete);
        const transactions = [db.begin(), db.begin()];
        transactions[0].table("posts").insert({ author: 2 });
        transactions[1].table("users").delete(2);
        transactions[order[0]].commit();
        expect(() => transactions[order[1]].commit()).toThrow(refusal("CONFLICT"));
      }
    },
  );

  test("children of one parent do not conflict, and a delete conflicts with a new child table", () => {
    const { db } = blog("restrict");
    const [one, other, deleting] = [db.begin(), db.begin(), db.begin()];
    for (const tx of [one, other]) tx.table("posts").insert({ author: 1 });
    deleting.table("users").delete(2);
    for (const tx of [one, other]) tx.commit();
    db.table(keyed("likes", { by: { type: "integer", references: "users" } })).insert({ by: 2 });
    expect(() => deleting.commit()).toThrow(refusal("CONFLICT"));
  });

  test("they follow a rename, keep their table from being dropped, and keep an index", () => {
    const { db, users, posts } = blog("cascade");
    users.rename("people").renameColumn("id", "number");
    posts.rename("notes");
    expect(posts.definition.columnOptions.author.references).toBe("people");
    expect(() => users.drop()).toThrow(broke("reference", "notes", ["author"], "cannot be dropped"));
    posts.addIndex({ columns: ["author", "id"] });
    posts.dropIndex(["author", "id"]);
    users.delete(1);
    expect([posts.count(), db.check().problems]).toEqual([0, []]);
    posts.dropColumn("author");
    users.drop();
  });

  test("copyTo needs the parent and its rows at the target, and a copy refers to itself", () => {
    const { users, posts } = blog("cascade");
    const target = openStore();
    expect(() => posts.copyTo(target)).toThrow(broke("definition", "posts", ["author"]));
    target.table(Users);
    expect(() => posts.copyTo(target)).toThrow(broke("reference", "posts", ["author"], "key 1"));
    target.dropTable("users");
    const [parents, children] = [users.copyTo(target), posts.copyTo(target)];
    parents.delete(1);
    expect([children.count(), posts.count()]).toEqual([0, 1]);
    const tree = target.table(keyed("tree", { up: { type: "integer?", references: "tree" } }));
    expect(tree.copyTo(target, "bush").definition.columnOptions.up.references).toBe("bush");
  });
});
