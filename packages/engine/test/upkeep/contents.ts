import { createHash } from "node:crypto";
import { defineTable, open } from "@keelstore/engine";
import { expect } from "vitest";
import { Random } from "../support/random.js";

export const People = defineTable("people", {
  columns: { id: "integer", email: "text", city: "text", note: "text?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["email"], unique: true }, { columns: ["city"] }],
});

export const person = (id, note = null) => ({ id, email: `p${id}@example.com`, city: `city ${id % 17}`, note });

const digest = (bytes) => createHash("sha1").update(bytes).digest("hex");

/** Gives a store some of everything, written in no order, with `size` entries and rows. */
export function fill(db, size, seed = 1) {
  const random = new Random(seed);
  db.transaction(() => {
    const [notes, blobs, people] = [db.map("notes"), db.map("blobs", { values: "binary" }), db.table(People)];
    db.map("empty", { values: "json" });
    for (let at = 0; at < size; at++) {
      const id = 1 + ((at * 7919) % size);
      notes.put(id, { text: "n".repeat(random.below(200)) });
      people.insert(person(id, "x".repeat(random.below(100))));
      if (id % 50 === 0) blobs.put(id, random.bytes(1500 + random.below(9000)));
      if (id % 100 === 1)
        db.getDataFile(["file", id], "w").put(random.bytes(id === 1 ? 9000 : 1 + random.size(40_000)));
    }
    people.setUniqueId(size + 100);
    db.procedures.define("greet", { location: "greetings.hello", params: ["text"], returns: "text" });
  });
  return db;
}

/** Deletes all but every `nth` of what `fill` wrote. */
export function thin(db, nth) {
  db.transaction(() => {
    for (const map of [db.map("notes"), db.map("blobs")]) {
      for (const [at, key] of [...map.keys()].entries()) if (at % nth !== 0) map.delete(key);
    }
    for (const { id } of db.table(People).toArray()) if (id % nth !== 0) db.table(People).delete(id);
    for (const [at, key] of [...db.getDataRange()].entries()) if (at % nth !== 0) db.getDataFile(key, "w").delete();
  });
  return db;
}

export function fileBytes(view, key) {
  const file = view.getDataFile(key);
  return file.get(file.size);
}

/** All that a user can read, as lines of text. */
export function contentsOf(view) {
  const show = (value) => (value instanceof Uint8Array ? digest(value) : JSON.stringify(value));
  const lines = view.procedures.table.toArray().map(show);
  for (const { name, values } of view.listMaps()) {
    lines.push(`map ${name} ${values}`);
    for (const [key, value] of view.map(name).entries()) lines.push(`${name} ${show(key)} ${show(value)}`);
  }
  for (const name of view.listTables()) {
    lines.push(show(view.table(name).definition));
    for (const row of view.table(name)) lines.push(`${name} ${show(row)}`);
  }
  for (const key of view.getDataRange()) lines.push(`file ${show(key)} ${show(fileBytes(view, key))}`);
  return lines;
}

/** Opens a store, which must pass its check, and returns what `read` makes of it. */
export function readStore(backend, read = contentsOf, options = {}) {
  const db = open(backend, { readOnly: true, cacheSize: 1 << 20, ...options });
  try {
    expect(db.check().problems).toEqual([]);
    return read(db);
  } finally {
    db.close();
  }
}

/** Asserts that reports start at zero, never fall, keep their total and reach it once, at the end. */
export function expectSteadyProgress(reports) {
  const { total } = reports[0];
  const done = reports.map((report) => report.done);
  expect(reports.length).toBeGreaterThan(3);
  expect(reports.every((report) => report.total === total)).toBe(true);
  expect(done).toEqual(done.toSorted((a, b) => a - b));
  expect([done[0], done.indexOf(total)]).toEqual([0, done.length - 1]);
  expect(done.at(-2)).toBeGreaterThan(total / 2);
}

/** The size of all resources on a simulated disk. */
export const diskBytes = (disk) => disk.paths().reduce((sum, path) => sum + disk.contents(path).length, 0);
