import { memoryBackend } from "@keelstore/backend-memory";
import { defineTable, repair } from "@keelstore/engine";
import { expect } from "vitest";
import { optionsFor } from "../support/sealed-pages.js";
import { openChecked } from "../support/stores.js";
import { fill, readStore, thin } from "./contents.js";
import { changesDuring, template } from "./surgery.js";

/** Repairs a store, which must stay as it is, and opens the result, which must pass its check. */
export function repaired(disk, options = {}) {
  const target = memoryBackend();
  const secret = optionsFor(disk);
  let report: unknown;
  expect(changesDuring(disk, () => (report = repair(disk.backend(), target, { ...secret, ...options })))).toEqual([]);
  return { report, db: openChecked(target, { cacheSize: 1 << 20, ...secret }) };
}

export const mixed = template((db) => thin(fill(db, 600), 2));
export const mixedContents = () => readStore(mixed().backend());
export const named = (reports, name) => reports.find((report) => report.name === name);

// Keys that differ only at their ends make long separators, and so four levels out of a few hundred leaves.
export const code = (number) => "k".repeat(250) + String(number).padStart(5, "0");
export const Deep = defineTable("deep", {
  columns: { code: "text", number: "integer" },
  primaryKey: ["code"],
  indexes: [{ columns: ["number"], unique: true }],
});
export const deepNumbers = Array.from({ length: 3000 }, (_, at) => at).filter(
  (at) => at % 3 !== 0 && (at < 900 || at > 1300),
);
export const deep = template((db) => {
  const table = db.table(Deep);
  table.insertMany(Array.from({ length: 3000 }, (_, at) => ({ code: code((at * 7) % 3000), number: (at * 7) % 3000 })));
  const kept = new Set(deepNumbers);
  db.transaction(() => {
    for (let number = 0; number < 3000; number++) if (!kept.has(number)) table.delete(code(number));
  });
});
