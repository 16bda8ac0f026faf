import { describe, expect, it } from "vitest";
import { ByteBuffer } from "../../src/base/byte-buffer.js";
import { schemaKey } from "../../src/tables/storage/schema-entry.js";
import { nameKey } from "../../src/transactions/catalog.js";
import { contentsOf, fill, People, person } from "./contents.js";
import { named, repaired } from "./repair-stores.js";
import { rootsOf, tamper, template } from "./surgery.js";

const sound = template((db) => fill(db, 50));
const tableId = () => [...rootsOf(sound()).keys()].find((name) => /^t[^.]+$/.test(name));
const notText = (prefix = "") => nameKey(prefix).appendByte(0xff);

function repairedAfter(change) {
  const disk = sound();
  tamper(disk, change);
  return repaired(disk);
}

describe("repair of what is malformed under a valid checksum", () => {
  it.each(["{", "{}", '{"id":"t1","indexNumbers":[],"definition":{"name":"x","columns":{"a":"text"}}}'])(
    "keeps the rows of a table defined as %s under lost+found, and names the table",
    (text) => {
      const { report, db } = repairedAfter(({ schema }) => schema.put(schemaKey("td", tableId()), nameKey(text)));
      expect(report.problems).toContain('table "people": its definition is lost');
      expect(db.listTables()).toEqual([]);
      expect(report.maps.find(({ name }) => name.startsWith("lost+found/")).recovered).toBe(50);
      expect([named(report.maps, "notes").recovered, db.procedures.exists("greet")]).toEqual([50, true]);
    },
  );

  it.each(["tree", "copy"])("loses nothing while a definition is malformed in the schema's %s alone", (which) => {
    const { report, db } = repairedAfter(({ schema }) => {
      schema[which].put(schemaKey("td", tableId()), nameKey("{"), 0, true);
    });
    expect(report.problems).toEqual([]);
    expect(contentsOf(db)).toEqual(contentsOf(repaired(sound()).db));
  });

  it("takes a table's name from its definition", () => {
    const { db } = repairedAfter(({ schema }) => schema.put(schemaKey("tn", "people"), notText()));
    expect(db.table(People).count()).toBe(50);
  });

  it("leaves out a procedure, and names it", () => {
    const { report, db } = repairedAfter(({ schema }) => schema.put(schemaKey("p", "greet"), nameKey("[]")));
    expect(report.problems).toContain('procedure "greet": its definition is lost');
    expect([db.procedures.table.count(), db.table(People).count()]).toEqual([0, 50]);
  });

  it.each([
    ["malformed", ({ schema }) => schema.put(nameKey("mnotes"), notText())],
    ["missing", ({ schema }) => schema.delete(nameKey("mnotes"))],
  ])("keeps a map as bytes if its definition is %s", (_how, change) => {
    const { report, db } = repairedAfter(change);
    expect(report.problems).toContain('map "notes": its encoding is lost, and is now "binary"');
    expect(db.map("notes", { values: "binary" }).count()).toBe(50);
  });

  it("passes over names that are not text", () => {
    const { report, db } = repairedAfter(({ schema, catalog }) => {
      schema.put(notText("m"), nameKey("utf8"));
      const root = ByteBuffer.from(Uint8Array.of(9, 0, 0, 0));
      for (const tree of [catalog.tree, catalog.copy]) tree.put(notText("m"), root, 0, true);
    });
    expect([report.ok, db.map("notes").count(), db.table(People).count()]).toEqual([false, 50, 50]);
  });

  it("restarts an id sequence past its table's highest key", () => {
    const { report, db } = repairedAfter((state) => state.tree("c").put(nameKey(tableId()), nameKey("bad")));
    expect(report.problems).toEqual([expect.stringMatching(/^id sequences are damaged/)]);
    expect(db.table(People).insert({ ...person(0), id: undefined })).toBe(51);
  });
});
