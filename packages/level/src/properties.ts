import type { Database } from "@keelstore/node";

/** The answer to one of LevelDB's properties. As there, one that is not known is empty. */
export function propertyOf(database: Database, property: string): string {
  if (/^leveldb\.num-files-at-level\d+$/.test(property)) return "0";
  if (property === "leveldb.approximate-memory-usage") return String(database.stats().cache.usedBytes);
  return property === "leveldb.stats" ? `${JSON.stringify(database.stats(), undefined, 2)}\n` : "";
}
