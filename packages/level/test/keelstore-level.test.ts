import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SimulatedDisk } from "@keelstore/conformance";
import { KeelstoreLevel } from "@keelstore/level";
import { createContainer, memoryBackend, open, Tokens } from "@keelstore/node";
import fc from "fast-check";
import { expect, test } from "vitest";
import { causeOf, level, stopClock, temporaryFolder } from "./support.js";

const BINARY = { keyEncoding: "buffer", valueEncoding: "buffer" };

test("claims every optional feature that the suite can test", () => {
  expect(level("memory:").supports).toMatchObject({
    ...{ has: true, getSync: true, seek: true, createIfMissing: true, errorIfExists: true },
    ...{ implicitSnapshots: true, explicitSnapshots: true, signals: { iterators: true } },
  });
});

test("text and bytes are one key space in bytewise order, and either reads as the other", async () => {
  const db = level("memory:");
  const text = fc.string({
    unit: fc.constantFrom("\0", "a", "\x7f", "é", "ÿ", "\uffff", "😀", "\ud800"),
    maxLength: 3,
  });
  const bytes = fc.array(fc.constantFrom(0, 0x61, 0x80, 0xa9, 0xc3, 0xff), { maxLength: 3 }).map(Buffer.from);
  const data = fc.oneof(text, bytes);
  const encodingOf = (item) => (typeof item === "string" ? "utf8" : "buffer");
  const property = fc.asyncProperty(fc.array(fc.tuple(data, data), { size: "medium" }), data, async (puts, bound) => {
    await db.clear();
    const model = new Map();
    for (const [key, value] of puts) {
      await db.put(key, value, { keyEncoding: encodingOf(key), valueEncoding: encodingOf(value) });
      model.set(Buffer.from(key).toString("hex"), [Buffer.from(key), Buffer.from(value)]);
    }
    const sorted = [...model.values()].sort(([a], [b]) => Buffer.compare(a, b));
    expect(await db.iterator(BINARY).all()).toEqual(sorted);
    expect(await db.iterator().all()).toEqual(sorted.map((entry) => entry.map(String)));
    const above = sorted.filter(([key]) => Buffer.compare(key, Buffer.from(bound)) > 0);
    const values = db.values({ gt: bound, keyEncoding: encodingOf(bound), valueEncoding: "buffer" });
    expect(await values.all()).toEqual(above.map(([, value]) => value));
  });
  await fc.assert(property, { numRuns: 40 });
});

test.each([
  ["put", (db, options) => db.put("a", "1", options)],
  ["del", (db, options) => db.del("old", options)],
  ["batch", (db, options) => db.batch([{ type: "put", key: "a", value: "1" }], options)],
  ["chained batch", (db, options) => db.batch().put("a", "1").write(options)],
  ["sublevel's put", (db, options) => db.sublevel("sub").put("a", "1", options)],
  ["clear", (db, options) => db.clear(options)],
])("a %s syncs only if it is asked to", async (_, write) => {
  for (const sync of [false, true]) {
    const disk = new SimulatedDisk();
    const db = level(disk.backend());
    await db.put("old", "0", { sync: true });
    const before = disk.count("sync");
    await write(db, { sync });
    expect(disk.count("sync") - before).toBe(sync ? 1 : 0);
  }
});

test("concurrent durable writes share a sync, which closing does not overtake", async () => {
  stopClock();
  const disk = new SimulatedDisk();
  const db = level(disk.backend());
  await db.put("first", "0", { sync: true });
  const before = disk.count("sync");
  await Promise.all(Array.from({ length: 20 }, (_, key) => db.put(`${key}`, "x", { sync: true })));
  expect(disk.count("sync") - before).toBe(1);
  await Promise.all([db.put("last", "1", { sync: true }), db.close()]);
  await db.open();
  expect(await db.keys().all()).toHaveLength(22);
});

test("a batch with a key that is too long changes nothing", async () => {
  const db = level("memory:");
  const puts = ["a", "k".repeat(2 ** 20 + 1)].map((key) => ({ type: "put", key, value: "1" }));
  await expect(db.batch(puts)).rejects.toMatchObject({ code: "LIMIT" });
  expect(await db.keys().all()).toEqual([]);
  await db.put("k".repeat(2004), "1");
  await db.put(Buffer.alloc(1002, 0xff), Buffer.from("2"), BINARY);
  expect(await db.values().all()).toEqual(["1", "2"]);
});

test("a chained batch keeps its own copy of the bytes", async () => {
  const db = level("memory:", BINARY);
  await db.open();
  const reused = Buffer.from("a");
  const batch = db.batch().put(reused, reused);
  reused.write("b");
  await batch.write();
  expect(await db.iterator().all()).toEqual([[Buffer.from("a"), Buffer.from("a")]]);
});

test("clearing with a limit removes that many from either end, over many pages", async () => {
  const db = level("memory:");
  const keys = Array.from({ length: 3000 }, (_, index) => String(index).padStart(40, "0"));
  await db.batch(keys.map((key) => ({ type: "put", key, value: key })));
  await db.clear({ limit: 1000 });
  await db.clear({ limit: 1000, reverse: true });
  expect(await db.keys().all()).toEqual(keys.slice(1000, 2000));
});

test("a loop of awaited calls lets the event loop turn", async () => {
  const db = level("memory:");
  await db.open();
  let turned = false;
  setImmediate(() => {
    turned = true;
  });
  for (let calls = 0; calls < 10_000 && !turned; calls++) await db.get("a");
  expect(turned).toBe(true);
});

test("a second opener gets LEVEL_LOCKED, and the entries are there for the next", async () => {
  const folder = temporaryFolder();
  const first = level(folder);
  await first.put("a", "1");
  expect(await causeOf(level(folder).open())).toMatchObject({ code: "LEVEL_LOCKED", cause: { code: "STORE_LOCKED" } });
  await first.close();
  const reader = level(`mapped:${folder}`, { readOnly: true });
  expect(await reader.get("a")).toBe("1");
  await expect(reader.put("b", "2")).rejects.toMatchObject({ code: "LEVEL_IO_ERROR", cause: { code: "STORE_ACCESS" } });
});

test("a LevelDB directory is refused and left as it was", async () => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, "CURRENT"), "MANIFEST-000002\n");
  expect(await causeOf(level(folder).open())).toMatchObject({ code: "UNSUPPORTED_FORMAT" });
  expect(readdirSync(folder)).toEqual(["CURRENT"]);
});

test("opens by a plugin's scheme, as an ordinary store with one map", async () => {
  const backend = memoryBackend();
  const container = createContainer();
  container.register(Tokens.BackendPlugin, { useValue: { scheme: "mine", create: () => backend } });
  const db = level("mine:", { container, compression: false, cacheSize: 0 });
  await db.put("a", "1");
  await db.close();
  const store = open(backend);
  expect([...store.map("level")]).toEqual([["a", "1"]]);
  expect(store.check().ok).toBe(true);
  store.close();
});

test("approximateSize follows the bytes in a range", async () => {
  const db = level("memory:");
  await db.batch(
    Array.from({ length: 2000 }, (_, key) => ({ type: "put", key: `${1000 + key}`, value: "v".repeat(500) })),
  );
  await db.compactRange("1", "3");
  expect(await db.approximateSize("1", "2")).toSatisfy((size) => size > 500_000 && size < 1_000_000);
  expect(await db.approximateSize("3", "4")).toBe(0);
  await expect(db.approximateSize("1")).rejects.toThrow(TypeError);
  await db.close();
  await expect(db.compactRange("1", "2")).rejects.toMatchObject({ code: "LEVEL_DATABASE_NOT_OPEN" });
});

test.each(["", undefined, 7])("refuses the location %j", (location) => {
  expect(() => new KeelstoreLevel(location)).toThrow(TypeError);
});

test("getProperty answers LevelDB's names with the store's figures", async () => {
  const db = level("memory:");
  expect(() => db.getProperty("leveldb.stats")).toThrow(expect.objectContaining({ code: "LEVEL_DATABASE_NOT_OPEN" }));
  await db.put("a", "1");
  const stats = JSON.parse(db.getProperty("leveldb.stats"));
  expect(stats).toMatchObject({ pageSize: 4096, cache: { capacityBytes: 1 << 20 } });
  expect(db.getProperty("leveldb.approximate-memory-usage")).toBe(String(stats.cache.usedBytes));
  expect(["leveldb.num-files-at-level0", "leveldb.sstables", "other"].map((name) => db.getProperty(name))).toEqual([
    "0",
    "",
    "",
  ]);
  expect(() => db.getProperty()).toThrow(TypeError);
});

test("nextv stops past highWaterMarkBytes, and all goes on", async () => {
  const db = level("memory:");
  await db.batch([..."abcde"].map((key) => ({ type: "put", key, value: "v".repeat(400_000) })));
  expect(await db.iterator().nextv(5)).toHaveLength(3);
  expect(await db.values({ highWaterMarkBytes: 400_000 }).nextv(5)).toHaveLength(2);
  expect(await db.keys({ highWaterMarkBytes: 0 }).nextv(5)).toEqual(["a"]);
  expect(await db.keys({ highWaterMarkBytes: 0 }).all()).toEqual([..."abcde"]);
});

test("an ordinary store that is opened read-only has no entries", async () => {
  const backend = memoryBackend();
  open(backend).close();
  expect(await level(backend, { readOnly: true }).iterator().all()).toEqual([]);
});

test("stores a character for each byte of a key, and a value as it was written", async () => {
  const backend = memoryBackend();
  const db = level(backend);
  await db.put("é", "é");
  await db.put(Buffer.of(0, 0xff), Buffer.of(0xe9), BINARY);
  await db.close();
  const store = open(backend);
  const stored = [...store.map("level")].map(([key, value]) => [key, typeof value === "string" ? value : [...value]]);
  store.close();
  expect(stored).toEqual([
    ["\0\xff", [0xe9]],
    ["\xc3\xa9", "é"],
  ]);
});

test("detached bytes are refused, and not taken for empty ones", async () => {
  const db = level("memory:", BINARY);
  await db.put(Buffer.alloc(0), Buffer.alloc(0));
  const detached = Buffer.alloc(8);
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  const refusal = { code: "INVALID_ARGUMENT" };
  await expect(db.del(detached)).rejects.toMatchObject(refusal);
  await expect(db.put("a", detached)).rejects.toMatchObject(refusal);
  const batch = db.batch();
  expect(() => batch.put("a", detached)).toThrow(expect.objectContaining(refusal));
  await batch.put("b", "1").write();
  expect((await db.iterator().all()).join(";")).toBe(",;b,1");
});

test.skipIf(process.platform === "win32")("repair keeps a store's permissions", async () => {
  const folder = temporaryFolder();
  const db = level(`file:${folder}?mode=600`);
  await db.put("a", "1");
  await db.close();
  await KeelstoreLevel.repair(folder);
  expect(new Set(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777))).toEqual(
    new Set([0o600]),
  );
});

test.each([{ shared: true }, { multithreading: true }])("openers with %j see each other's writes", async (options) => {
  const folder = temporaryFolder();
  const [first, second] = [level(folder, options), level(folder, options)];
  await first.put("a", "1");
  await second.put("b", "2", { sync: true });
  expect([await second.get("a"), await first.get("b")]).toEqual(["1", "2"]);
  expect(await causeOf(level(folder).open())).toMatchObject({ code: "LEVEL_LOCKED" });
});

test("a backend that cannot share refuses shared, and ignores multithreading", async () => {
  const location = `file:${temporaryFolder()}?locking=false`;
  expect(await causeOf(level(location, { shared: true }).open())).toMatchObject({ code: "INVALID_ARGUMENT" });
  await level(location, { multithreading: true }).put("a", "1");
});
