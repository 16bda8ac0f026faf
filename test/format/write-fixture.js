// Writes the fixture for the present format version: `node test/format/write-fixture.js DIRECTORY`.
// A fixture is written once, when its version is released, and is never written again.
import { defineTable, fileBackend, JournalledFileStore, LoggingBufferManager, open } from "@keelstore/node";
import {
  CODEC,
  COMPOUND,
  DEEP,
  EVERY_TYPE,
  FILE_BYTES,
  HOLE_BYTES,
  KEYLESS,
  KEYS,
  PROCEDURE,
  ROWS,
  VALUES,
} from "./contents.js";

const directory = process.argv[2];

let db = open(`${directory}/database`, { errorIfExists: true });
for (const [index, key] of KEYS.entries()) db.map("keys").put(key, index);
for (const [index, value] of VALUES.entries()) db.map("values").put(index, value);
for (const [key, value] of DEEP) db.map("deep", { values: "utf8" }).put(key, value);
for (const [key] of DEEP.filter((_, index) => index % 3 === 0)) db.map("deep").delete(key);
db.map("json", { values: "json" }).put(1, { a: ["é"] });
db.map("binary", { values: "binary" }).put(1, FILE_BYTES);
db.map("codec", { values: CODEC }).put(1, 200);
db.map("dropped").put(1, "x".repeat(9000));
db.getDataFile("small", "w").put(FILE_BYTES, 0, 10);
const file = db.getDataFile(["large", 1], "w");
file.put(FILE_BYTES);
file.position = 5000;
file.shift(HOLE_BYTES);
db.table(defineTable("every type", EVERY_TYPE)).insertMany(ROWS.slice(0, 3));
db.table(defineTable("compound", COMPOUND)).insert({ 2020: "a", n: 0.5 });
db.table(defineTable("keyless", KEYLESS)).insertMany([{ note: "second" }, { note: "first" }]);
db.procedures.define("double", PROCEDURE);
db.dropMap("dropped");
db.close();

// What follows stays in the journal, since the process ends without closing.
db = open(`${directory}/database`);
db.map("journalled").put("only in", "the journal");
db.table("every type").insert(ROWS[3]);
db.table("every type").setUniqueId(100);
db.map("json").put(2, null);

const manager = new LoggingBufferManager({ backend: fileBackend(`${directory}/areas`), pageSize: 8192 });
manager.start();
const [heap, deleted] = ["heap", "deleted"].map((name) => new JournalledFileStore(name, manager, false));
heap.open();
deleted.open();
const areas = [100, FILE_BYTES.length, 8].map((size) => heap.createArea(size));
areas[1].put(FILE_BYTES);
manager.setCheckPoint(true);
heap.deleteArea(areas[0].id);
heap.getMutableArea(-1).putFloat64(areas[1].id);
deleted.delete();
manager.setCheckPoint(false);
