// `import` and `require` give one copy. Emptying the module cache, as hot reload does, then gives another.
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import * as first from "keelstore";

const require = createRequire(import.meta.url);
assert.equal(require(process.argv[2]).Database, first.Database);
for (const file of Object.keys(require.cache)) delete require.cache[file];
const second = require(process.argv[2]);
assert.notEqual(second.Database, first.Database);

const isLocked = (error) => first.isKeelstoreError(error, "STORE_LOCKED");
for (const location of ["./plain", "mapped:./mapped", "file:./unlocked?locking=false", first.memoryBackend()]) {
  const db = first.open(location);
  assert.throws(() => second.open(location), isLocked);
  db.close();
  second.open(location).close();
}

const container = first.createContainer();
container.register(first.Tokens.JournalBackend, { useValue: first.fileBackend("./journal") });
second.open("./split", { container }).close();
assert.ok(second.fileBackend("./journal").createStoreDataAccessor("journal").exists());

const [old, reloaded] = [first, second].map(({ open }) => open("./shared", { shared: true }));
const Cities = first.defineTable("cities", { columns: { name: "text", people: "integer" }, primaryKey: ["name"] });
old.table(Cities).insert({ name: "Oslo", people: 717_710 });
assert.equal(
  reloaded
    .table(Cities)
    .where(first.cmp("people", ">", 0))
    .first().name,
  "Oslo",
);
// Waiting for a lock that this thread holds would never end.
old.transaction(() => assert.throws(() => reloaded.map("numbers").put("one", 1), { code: "STORE_BUSY" }));
// A live handle belongs to the copy that made it, and the other says so.
assert.throws(() => reloaded.table(Cities).union(old.table(Cities)).count(), { code: "INVALID_ARGUMENT" });
old.close();
reloaded.close();
console.log("ok");
