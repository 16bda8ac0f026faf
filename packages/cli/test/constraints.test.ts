import { once } from "node:events";
import { defineTable, open } from "@keelstore/node";
import { expect, test } from "vitest";
import { failure, keelstore, output, start, workspace } from "./run.js";

const { path, file } = workspace();

const Users = defineTable("users", {
  columns: { id: "integer", name: { type: "text", ignoreCase: true } },
  primaryKey: ["id"],
});
const Posts = defineTable("posts", {
  columns: {
    id: "integer",
    author: { type: "integer", references: "users", onDelete: "cascade" },
    state: { type: "text", oneOf: ["draft", "live"], default: "draft" },
    since: { type: "date", default: new Date(0) },
    big: { type: "bigint", default: 7n },
    tags: { type: "json", default: [] },
  },
  primaryKey: ["id"],
  indexes: [{ each: "tags" }],
});

function blog(options = {}) {
  const store = path();
  const db = open(store, { durability: "relaxed", ...options });
  db.table(Users).insertMany([{ name: "Ada" }, { name: "Émile" }]);
  db.table(Posts).insertMany([
    { author: 1, tags: ["bug", 7] },
    { author: 2, state: "live", tags: ["idea"] },
  ]);
  if (!options.shared) db.close();
  return { store, db };
}

const ids = async (store, table, where) =>
  JSON.parse(await output("query", store, table, "--where", where, "--json")).map(({ id }) => id);

test("info shows the rules and indexes, as text, JSON and a page", async () => {
  const { store } = blog();
  const phrases = [
    "references users, on delete cascade",
    "ignores case",
    "index (each of tags)",
    "1970-01-01T00:00:00.000Z",
  ];
  const text = await output("info", store);
  const page = await output("info", store, "--html");
  for (const phrase of phrases)
    expect([text, page]).toEqual([expect.stringContaining(phrase), expect.stringContaining(phrase)]);
  expect(text).toContain('state  (default "draft"; one of "draft", "live")');
  const [posts] = JSON.parse(await output("info", store, "--json")).tables;
  expect(posts.columns.map((column) => column.default)).toEqual([
    undefined,
    undefined,
    "draft",
    new Date(0).toISOString(),
    "7",
    [],
  ]);
  expect(posts.indexes).toMatchObject([{ each: "tags" }]);
});

test("--where takes ilike and contains", async () => {
  const { store } = blog();
  expect(await ids(store, "users", "name ILIKE 'é%'")).toEqual([2]);
  expect(await ids(store, "users", "name not ilike 'é%' and name = ADA")).toEqual([1]);
  expect(await ids(store, "posts", "tags contains bug and tags contains 7")).toEqual([1]);
  expect(await ids(store, "posts", "tags not contains 'bug'")).toEqual([2]);
  expect(await ids(store, "posts", "tags contains '7'")).toEqual([]);
});

test("import fills defaults, names the line that breaks a rule, and takes an export back", async () => {
  const { store } = blog();
  const into = (table, content, ...flags) => ["import", store, file(content), "--table", table, ...flags];
  await output(...into("posts", "author\n2\n"));
  expect(await ids(store, "posts", "state = draft")).toEqual([1, 3]);
  expect(await failure(into("posts", "author\n1\n9\n"))).toMatch(/3.*no key of table "users"/);
  expect(await failure(into("posts", "author,state\n1,gone\n"))).toContain('cannot hold "gone"');
  const exported = await output("export", store, "posts", "--format", "csv");
  await output(...into("posts", exported, "--upsert"));
  await output(...into("users", "id,name\n1,Grace\n", "--upsert"));
  expect(await output("export", store, "posts", "--format", "csv")).toBe(exported);
});

test("a table that another refers to is neither dropped nor replaced, and nobody is asked first", async () => {
  const { store } = blog();
  const ask = () => expect.unreachable();
  expect(await keelstore(["drop", store, "users"], { ask })).toMatchObject({
    code: 1,
    err: expect.stringContaining("referred to by"),
  });
  expect(await failure(["import", store, file("id\n1\n"), "--table", "users", "--replace"])).toContain(
    "cannot be dropped",
  );
  for (const table of ["posts", "users"]) await output("drop", store, table);
});

test("the command joins a shared store, and works beside a program that writes", async () => {
  const { store, db } = blog({ shared: true });
  using _ = db;
  const commands = [
    ["backup", store, path()],
    ["check", store],
    ["compact", store],
    ["info", store],
    ["import", store, file("name\nGrace\n"), "--table", "users"],
  ];
  for (const command of commands) {
    db.table(Users).insert({ name: "between" });
    await output(...command);
  }
  expect(await ids(store, "users", "name = grace")).toEqual([8]);
  expect(db.table(Users).get(8).name).toBe("Grace");
});

test("a reader that is stalled on a full pipe locks nobody out of a store that is shared", async () => {
  const { store, db } = blog({ shared: true });
  db.table(Users).insertMany(Array.from({ length: 3000 }, (_, at) => ({ name: String(at).padEnd(900, "x") })));
  db.close();
  const { child, ended } = start(["export", store, "users", "--format", "csv"]);
  await once(child.stdout, "data");
  child.stdout.pause();
  using writer = open(store, { shared: true });
  writer.table(Users).clear();
  expect(child.exitCode).toBe(null);
  child.stdout.resume();
  const { code, out } = await ended;
  expect([code, out.trim().split("\n").length]).toEqual([0, 3003]);
});

test("a plain opener still keeps the command out of a store that was once shared", async () => {
  const { store, db } = blog({ shared: true });
  db.close();
  {
    using _ = open(store);
    expect(await failure(["info", store])).toContain("locked");
  }
  using _ = open(store, { readOnly: true });
  await output("info", store);
});
