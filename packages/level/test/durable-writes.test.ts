import { setImmediate } from "node:timers/promises";
import { SimulatedDisk } from "@keelstore/conformance";
import { KeelstoreLevel } from "@keelstore/level";
import fc from "fast-check";
import { expect, test } from "vitest";
import { level, stopClock } from "./support.js";

const SYNC = { sync: true };

/** Ends the disk's syncs as they come, until `promise` settles. */
async function pump(disk, promise) {
  let settled = false;
  Promise.allSettled([promise]).then(() => {
    settled = true;
  });
  while (!settled) {
    await setImmediate();
    if (disk.pendingSyncs > 0) disk.finishSync();
  }
  return promise;
}

async function onDisk() {
  const disk = new SimulatedDisk({ asyncSyncs: true });
  const db = new KeelstoreLevel(disk.backend(), { cacheSize: 1 << 20 });
  await pump(disk, db.put("first", "0", SYNC));
  return { disk, db };
}

test("writes of both kinds and reads, none awaited, take effect in the order of their calls", async () => {
  const db = level("memory:");
  const call = fc.record({
    kind: fc.constantFrom("put", "put", "del", "batch", "chained", "clear", "get", "scan", "snapshot", "turn"),
    key: fc.constantFrom("a", "b", "c"),
    sync: fc.constantFrom(true, true, true, false),
  });
  const property = fc.asyncProperty(fc.array(call, { size: "medium" }), async (calls) => {
    await db.clear();
    const model = new Map();
    const sorted = () => [...model].sort();
    const [results, expected] = [[], []];
    for (const [index, { kind, key, sync }] of calls.entries()) {
      const value = String(index);
      const actions = {
        put: () => [db.put(key, value, { sync }), void model.set(key, value)],
        del: () => [db.del(key, { sync }), void model.delete(key)],
        batch: () => [db.batch([{ type: "put", key, value }], { sync }), void model.set(key, value)],
        chained: () => [db.batch().put(key, value).write({ sync }), void model.set(key, value)],
        clear: () => [db.clear({ limit: 1, sync }), void model.delete(sorted()[0]?.[0])],
        get: () => [db.get(key), model.get(key)],
        scan: () => [db.iterator().all(), sorted()],
        snapshot() {
          const snapshot = db.snapshot();
          return [db.get(key, { snapshot }).finally(() => snapshot.close()), model.get(key)];
        },
      };
      if (kind === "turn") await setImmediate();
      const [result, wanted] = actions[kind]?.() ?? [];
      results.push(result);
      expected.push(wanted);
    }
    expect(await Promise.all(results)).toEqual(expected);
    expect(await db.iterator().all()).toEqual(sorted());
  });
  await fc.assert(property, { numRuns: 60, seed: 1 });
});

test.each([
  ["in their group", () => {}],
  ["early, for a read", (db) => db.getSync("0")],
])("writes that run %s resolve only when durable, after one sync that does not block", async (_, interrupt) => {
  stopClock();
  const { disk, db } = await onDisk();
  const before = [disk.count("sync"), disk.count("syncAsync")];
  let resolved = 0;
  const writes = Array.from({ length: 5 }, (_, key) => db.put(`${key}`, "x", SYNC).then(() => resolved++));
  interrupt(db);
  for (let turn = 0; turn < 10; turn++) await setImmediate();
  expect([resolved, disk.count("sync") - before[0], disk.count("syncAsync") - before[1]]).toEqual([0, 0, 1]);
  await pump(disk, Promise.all(writes));
  disk.cutPower("none");
  const reopened = new KeelstoreLevel(disk.backend());
  expect(await reopened.keys().all()).toHaveLength(6);
  await pump(disk, reopened.close());
});

test.each([() => {}, (db) => db.getSync("a")])("a failed sync is LEVEL_IO_ERROR, %#", async (interrupt) => {
  const { disk, db } = await onDisk();
  disk.failAt(1, "syncAsync");
  const write = db.put("a", "1", SYNC);
  interrupt(db);
  await expect(write).rejects.toMatchObject({ code: "LEVEL_IO_ERROR" });
});

test.each([() => {}, (db) => db.getSync("a")])("a refused write undoes only itself, %#", async (interrupt) => {
  const db = level("memory:");
  await db.open();
  const puts = ["b", "k".repeat(2 ** 20 + 1)].map((key) => ({ type: "put", key, value: "1" }));
  const writes = Promise.allSettled([db.put("a", "1", SYNC), db.batch(puts, SYNC), db.put("c", "1", SYNC)]);
  interrupt(db);
  expect((await writes).map(({ reason }) => reason?.code)).toEqual([undefined, "LIMIT", undefined]);
  expect(await db.keys().all()).toEqual(["a", "c"]);
});

test("the caller may reuse its bytes before the write has run", async () => {
  const db = level("memory:", { keyEncoding: "buffer", valueEncoding: "buffer" });
  await db.open();
  const reused = Buffer.from("a");
  const writes = [db.put(reused, reused, SYNC)];
  reused.write("b");
  writes.push(db.batch([{ type: "put", key: reused, value: reused }], SYNC));
  reused.write("c");
  writes.push(db.del(reused, SYNC));
  reused.write("a");
  await Promise.all(writes);
  expect((await db.iterator().all()).join(";")).toBe("a,a;b,b");
});
