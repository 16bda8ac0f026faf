// Runs Keelstore's shared code over many kinds of key, value and row, as a real program would.
import { strictEqual } from "node:assert";
import type { Database } from "../engines/keelstore.js";

/** Writes, reads and scans maps with each kind of key and each value encoding. */
export function exerciseMaps(db: Database, entries: number): void {
  const bytes = (index: number) => Buffer.from(String(index));
  const codec = { encode: bytes, decode: (stored: Uint8Array) => Number(Buffer.from(stored).toString()) };
  exerciseMap(db, db.map<number, string>("numbers", { values: "utf8" }), entries, (index) => [index, `#${index}`]);
  exerciseMap(db, db.map<[string, number], number[]>("arrays", { values: "json" }), entries, (index) => [
    ["user", index],
    [index],
  ]);
  exerciseMap(db, db.map<Uint8Array, Uint8Array>("bytes", { values: "binary" }), entries, (index) => [
    bytes(index),
    bytes(index),
  ]);
  exerciseMap(db, db.map<Date, number>("dates", { values: codec }), entries, (index) => [new Date(index), index]);
  exerciseMap(db, db.map<bigint, Set<number>>("bigints"), entries, (index) => [BigInt(index), new Set([index])]);
}

interface AnyMap<K, V> {
  put(key: K, value: V): unknown;
  get(key: K): V | undefined;
  entries(): Iterable<unknown>;
}

function exerciseMap<K, V>(db: Database, map: AnyMap<K, V>, entries: number, entry: (index: number) => [K, V]): void {
  const all = Array.from({ length: entries }, (_, index) => entry(index));
  db.transaction(() => {
    for (const [key, value] of all) map.put(key, value);
  });
  strictEqual(all.filter(([key]) => map.get(key) !== undefined).length, entries);
  strictEqual([...map.entries()].length, entries);
}

/** Fills two indexed tables, and gets, filters and joins their rows. */
export async function exerciseTables(db: Database, rows: number): Promise<void> {
  const { defineTable } = await import("@keelstore/node");
  const shops = db.table(defineTable("shops", { columns: { code: "text", city: "text" }, primaryKey: ["code"] }));
  const sales = db.table(
    defineTable("sales", {
      columns: { id: "integer", shop: "text", amount: "real" },
      primaryKey: ["id"],
      indexes: [{ columns: ["shop"], unique: false }],
    }),
  );
  shops.insertMany(Array.from({ length: 100 }, (_, shop) => ({ code: `s${shop}`, city: `city ${shop % 7}` })));
  sales.insertMany(Array.from({ length: rows }, (_, id) => ({ id, shop: `s${id % 100}`, amount: id / 4 })));
  for (let id = 0; id < rows; id++) strictEqual(sales.get(id)?.amount, id / 4);
  strictEqual(sales.where("shop", "=", "s0").toArray().length, Math.ceil(rows / 100));
  strictEqual(sales.where("amount", ">=", 0).join(shops, "shop", "code").toArray().length, rows);
}
