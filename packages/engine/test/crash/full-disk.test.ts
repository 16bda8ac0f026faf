import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { SimulatedDisk } from "@keelstore/conformance";
import { defineTable, open } from "@keelstore/engine";
import { describe, expect, it, onTestFinished } from "vitest";
import { Random, seeds } from "../support/random.js";
import { expectCode, temporaryDirectory } from "../support/stores.js";
import { attempt } from "./harness/failures.js";
import { changesStore } from "./harness/power-cuts.js";
import { ENCRYPTION, encryptedSetup } from "./harness/secrecy.js";
import { ROOMY_CACHE_PAGES, stepsOf } from "./harness/workload.js";
import { trial } from "./trial.js";

const MIB = 1 << 20;
const text = (n, length) => String(n % 7).repeat(length);

/** Another program takes whatever room is left, now and whenever more appears. */
function keepFull(disk, observer = (_call) => {}) {
  disk.capacity = disk.usedBytes;
  return (call) => {
    disk.capacity = Math.min(disk.capacity, disk.usedBytes);
    observer(call);
  };
}

function fillUntilRefused(map, length) {
  let count = 0;
  expectCode(
    () => {
      for (;;) map.put(count++, text(count, length));
    },
    "STORE_IO",
    /no space/i,
  );
  return count - 1;
}

it.each(["full", "relaxed"])("a small %s store is not shut out of a small disk by its own journal", (durability) => {
  const disk = new SimulatedDisk();
  disk.capacity = MIB;
  const db = open(disk.backend(), { durability });
  const carts = db.map("carts");
  for (let n = 0; n < 3000; n++) carts.put(n % 100, text(n, 2000));
  db.close();
  const again = open(disk.backend());
  expect(again.map("carts").get(99)).toBe(text(2999, 2000));
  expect(again.check().problems).toEqual([]);
});

it.each([100, 1000, 5000])(
  "a store of %i-byte values that has filled its disk reopens, deletes and goes on",
  (length) => {
    const disk = new SimulatedDisk();
    disk.capacity = MIB / 2;
    let db = open(disk.backend(), { durability: "relaxed" });
    const count = fillUntilRefused(db.map("a"), length);
    expect(count * length).toBeGreaterThan(MIB / 4);
    disk.observe(keepFull(disk));
    db.close();
    db = open(disk.backend());
    expect(db.stats().recovery.closedCleanly).toBe(true);
    expect(db.map("a").clear()).toBe(count);
    for (let n = 0; n < count / 2; n++) db.map("a").put(n, text(n, length));
    expect(db.check().problems).toEqual([]);
    db.close();
  },
);

const People = defineTable("people", {
  columns: { id: "integer", name: "text" },
  primaryKey: ["id"],
  indexes: [{ columns: ["name"] }],
});

it.each([
  ["a map", (db, n) => db.map("a").put(n, text(n, 200)), 20_000, (db) => db.dropMap("a")],
  ["a map of large values", (db, n) => db.map("a").put(n, text(n, 3000)), 1500, (db) => db.map("a").clear()],
  ["a table", (db, n) => db.table(People).insert({ name: text(n, 200) + n }), 8000, (db) => db.dropTable("people")],
  ["data files", (db, n) => db.getDataFile(n, "w").put(Buffer.alloc(MIB, 1)), 4, (db) => db.getDataRange().delete()],
])("deleting %s far larger than the cache needs no more room at all", (_, add, count, remove) => {
  const disk = new SimulatedDisk();
  const loader = open(disk.backend());
  loader.transaction(() => {
    for (let n = 0; n < count; n++) add(loader, n);
  });
  loader.close();
  disk.observe(keepFull(disk));
  const db = open(disk.backend(), { cacheSize: 64 * 4096 });
  expect(db.stats().usedBytes).toBeGreaterThan(3 * MIB);
  remove(db);
  expect(db.stats().usedBytes).toBeLessThan(64 << 10);
  expect(db.check().problems).toEqual([]);
  db.close();
});

describe.each(seeds(1))("with seed %i", (seed) => {
  const [drop] = stepsOf(["shrink"], seed);

  it.each([
    ["a database", { durability: "full" }],
    ["a relaxed database with views", { durability: "relaxed", views: true }],
    ["an encrypted database", encryptedSetup()],
  ])("%s whose disk fills at any call can close, open, delete and go on", (_, setup) => {
    trial(seed, { ...setup, cachePages: ROOMY_CACHE_PAGES }, (base, cuts) => {
      base.complete(stepsOf(["small", "bulk", "files"], seed));
      const steps = stepsOf(["small", "spilled", "files"], seed + 1);
      let nth = 0;
      for (let hasFilled = true; hasFilled; nth++) {
        const run = base.killed();
        let calls = 0;
        let observer = (call) => {
          if (changesStore(call) && calls++ === nth) observer = keepFull(run.disk);
        };
        run.observe(
          (call) => observer(call),
          () => {
            for (const step of steps) attempt(run, step, true);
            if (nth % 3 === 0) cuts.cut(run);
            run.close();
            run.open().perform(drop);
            run.close();
          },
        );
        hasFilled = calls > nth;
        expect(run.open().session.db.stats().recovery.closedCleanly).toBe(true);
      }
      expect(nth).toBeGreaterThan(40);
    });
  });

  it.each([
    ["plain", {}],
    ["encrypted", { encryption: ENCRYPTION }],
  ])("%s write-back through the spare room survives a power cut at any call, and crashes in a row", (_, options) => {
    const random = new Random(seed);
    const disk = new SimulatedDisk({ seed });
    const expected = Array.from({ length: 120 }, (_, n) => text(n, 1200));
    let db = open(disk.backend(), options);
    db.transaction(() => expected.forEach((value, n) => void db.map("a").put(n, value)));
    db.close();
    db = open(disk.backend(), options);
    for (const n of expected.keys()) {
      expected[n] = `!${expected[n].slice(1)}`;
      db.map("a").put(n, expected[n]);
    }
    const expectWhole = (copy) => {
      const recovered = open(copy.backend(), options);
      expect([...recovered.map("a").values()]).toEqual(expected);
      expect(recovered.check().problems).toEqual([]);
      recovered.close();
    };

    let crashed = disk.clone();
    let batches = 0;
    disk.observe(
      keepFull(disk, (call) => {
        if (!changesStore(call)) return;
        if (call.kind === "sync" && call.path === "data") batches++;
        for (const outcome of call.kind === "sync" ? ["garbage", "none", "lose-one"] : ["random"]) {
          const copy = disk.clone();
          copy.cutPower(outcome);
          expectWhole(copy);
        }
      }),
    );
    db.close();
    expect(batches).toBeGreaterThan(3);

    // Each attempt dies with its images in the spare room, which the next must be able to use again.
    const starts = [];
    for (let crashes = 0; crashes < 4; crashes++, crashed = crashed.clone()) {
      const dying = crashed;
      const lastBatch = starts.length + 1 + random.below(2);
      dying.observe(
        keepFull(dying, ({ kind, path, position, length }) => {
          if (kind === "write" && path === "journal" && length > 2 * 4096) starts.push(position);
          if (kind === "sync" && path === "data" && starts.length >= lastBatch) dying.kill();
        }),
      );
      expectCode(() => open(dying.backend(), options), "STORE_IO", /killed/);
    }
    expect(new Set(starts).size).toBe(1);
    crashed.observe(keepFull(crashed));
    expectWhole(crashed);
    expect(open(crashed.backend(), options).stats().recovery.closedCleanly).toBe(true);
  });
});

it("a store opens, reads and closes on a disk that takes no write at all, and goes on once it does", () => {
  const disk = new SimulatedDisk();
  open(disk.backend()).map("a").put(1, "one");
  disk.kill();
  disk.full = true;
  const db = open(disk.backend());
  expect(db.map("a").get(1)).toBe("one");
  expectCode(() => db.map("a").put(2, "two"), "STORE_IO", /no space/);
  db.close();
  const again = open(disk.backend());
  disk.full = false;
  again.map("a").put(3, "three");
  expect([...again.map("a").keys()]).toEqual([1, 3]);
});

it.for([fileBackend, mappedBackend])("a real disk that is full, where one can be mounted (%#)", (backend, { skip }) => {
  const volume = temporaryDirectory();
  skip(spawnSync("mount", ["-t", "tmpfs", "-o", "size=2m", "tmpfs", volume]).status !== 0, "cannot mount a tmpfs");
  onTestFinished(() => void spawnSync("umount", ["-l", volume]));
  let db = open(backend(join(volume, "store")), { durability: "relaxed" });
  const count = fillUntilRefused(db.map("a"), 1000);
  expect(count).toBeGreaterThan(1200);
  db.close();
  expect(() => writeFileSync(join(volume, "ballast"), Buffer.alloc(2 * MIB))).toThrow(/ENOSPC/);
  db = open(backend(join(volume, "store")));
  expect(db.map("a").clear()).toBe(count);
  for (let n = 0; n < count / 2; n++) db.map("a").put(n, text(n, 1000));
  expect(db.check().problems).toEqual([]);
  db.close();
});
