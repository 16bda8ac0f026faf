import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, it } from "vitest";
import { Random, seeds } from "../support/random.js";
import { expectCode, openChecked, TINY_CACHE } from "../support/stores.js";

/** A full disk would not do: pages then wait in memory. */
function refuseWrites({ kind }) {
  if (kind === "write") throw new Error("bad sector");
}

class Abort extends Error {}

const padded = (number) => String(number).padStart(6, "0");

/** Each gives the keys of one run. They meet in sorting: ties in their first bytes, zeros, repeats and long starts. */
const KEY_ORDERS = [
  (random) => () => padded(random.below(5000)),
  (random) => () => `${random.pick(["user:profile:", "user:posts:", "z"])}${random.below(2000)}`,
  (random) => () => "a\0"[random.below(2)].repeat(random.below(7)) + "\0a"[random.below(2)].repeat(random.below(7)),
  (random) => () => `${"p".repeat(random.pick([400, 1200]))}${random.below(300)}`,
  (random, start = random.below(5000)) =>
    (index) =>
      padded(start + index),
  (random, start = random.below(5000)) =>
    (index) =>
      padded(start + index + random.below(20)),
  (random, start = random.below(5000)) =>
    (index) =>
      `${padded(start)}/${padded(9999 - index)}`,
];

function putRun(random, map, model) {
  const keyAt = random.pick(KEY_ORDERS)(random);
  const maxLength = random.pick([2, 40, 300, 1300]);
  const largeShare = random.pick([0, 0, 0.002, 0.3]);
  const count = 40 + random.size(maxLength > 300 ? 500 : 3000);
  for (let index = 0; index < count; index++) {
    const length = random.chance(largeShare) ? 5000 : random.below(maxLength);
    const [key, value] = [keyAt(index), `${index}`.padEnd(length, random.chance(0.1) ? "é" : "v")];
    map.put(key, value);
    model.set(key, value);
  }
}

function expectEntries(map, model) {
  const expected = [...model].sort(([a], [b]) => (a < b ? -1 : 1));
  if (JSON.stringify([...map]) !== JSON.stringify(expected)) expect([...map]).toEqual(expected);
  expect(map.count()).toBe(model.size);
}

it.each(seeds(6))("long runs of puts equal the same puts made one by one (seed %i)", (seed) => {
  const random = new Random(seed);
  const pageSize = seed % 5 === 0 ? 16384 : 4096;
  const db = openChecked(undefined, { cacheSize: seed % 3 === 0 ? 1 << 20 : TINY_CACHE, pageSize });
  const map = db.map("entries");
  const model = new Map();
  for (let round = 0; round < 6; round++) {
    if (random.chance(0.3)) {
      const transaction = db.begin();
      putRun(random, transaction.map("entries"), model);
      if (random.chance(0.5)) db.map("other").put(round, round);
      transaction.commit();
    }
    db.transaction(() => {
      putRun(random, map, model);
      if (random.chance(0.3)) expectEntries(map, model);
      const abandoned = () => {
        putRun(random, map, new Map());
        throw new Abort();
      };
      if (random.chance(0.3)) expect(() => db.transaction(abandoned)).toThrow(Abort);
      putRun(random, map, model);
    });
    expectEntries(map, model);
    expect(db.check().problems).toEqual([]);
  }
});

describe("a load of 30,000 entries", () => {
  const COUNT = 30_000;
  const shuffled = (index) => (index * 7919) % COUNT;
  const load = (db, keyAt) => {
    for (let index = 0; index < COUNT; index++) db.map("entries").put(padded(keyAt(index)), "v".repeat(82));
  };

  it.each([
    ["in order", (index) => index, 0.95],
    ["shuffled", shuffled, 0.8],
  ])("%s fills its leaves", (_, keyAt, leastFill) => {
    const db = openChecked(undefined, { cacheSize: 1 << 20 });
    db.transaction(() => load(db, keyAt));
    const { sizeBytes, freeBytes } = db.stats();
    // An entry takes 101 bytes of a leaf.
    expect((COUNT * 101) / (sizeBytes - freeBytes)).toBeGreaterThan(leastFill);
  });

  it("shuffled, and three times the cache, reads and writes each leaf about once", () => {
    const disk = new SimulatedDisk();
    const db = openChecked(disk.backend(), { cacheSize: 1 << 20 });
    let movedBytes = 0;
    disk.observe(({ kind, path, length }) => {
      if (path === "data" && (kind === "read" || kind === "write")) movedBytes += length;
    });
    db.transaction(() => load(db, shuffled));
    expect(movedBytes).toBeLessThan(1.2 * db.stats().sizeBytes);
  });

  it("that is rolled back gives back its memory and its scratch space", () => {
    const db = openChecked(undefined, { cacheSize: 1 << 20 });
    const abandoned = () => {
      load(db, shuffled);
      expect(db.stats().scratchBytes).toBeGreaterThan(1 << 20);
      throw new Abort();
    };
    expect(() => db.transaction(abandoned)).toThrow(Abort);
    expect(db.stats().scratchBytes).toBe(0);
    expect(db.map("entries").count()).toBe(0);
  });

  it("gives them back too when a concurrent transaction is rolled back", () => {
    const db = openChecked(undefined, { cacheSize: 1 << 20 });
    const transaction = db.begin();
    load(transaction, shuffled);
    transaction.rollback();
    expect(db.stats().scratchBytes).toBe(0);
    expect(db.stats().cache.usedBytes).toBeLessThan(1 << 16);
  });

  it("can only roll back once the disk has refused some of it, even if the error is caught", () => {
    const disk = new SimulatedDisk();
    const db = openChecked(disk.backend(), { cacheSize: 1 << 20 });
    const persist = () => {
      disk.observe(refuseWrites);
      expectCode(() => load(db, shuffled), "STORE_IO", /bad sector/);
      disk.observe(undefined);
    };
    expectCode(() => db.transaction(persist), "STORE_IO", /can only roll back/);
    expect(db.map("entries").count()).toBe(0);
  });
});

it("loading hundreds of maps in turn takes little more scratch than the puts' own size", () => {
  const db = openChecked(undefined, { cacheSize: 1 << 20 });
  const maps = Array.from({ length: 600 }, (_, index) => db.map(`map ${index}`));
  db.transaction(() => {
    for (let round = 0; round < 80; round++) for (const map of maps) map.put((round * 37) % 80, "v".repeat(100));
    expect(db.stats().scratchBytes).toBeLessThan(80 * 600 * 100 * 2);
  });
});

it("a put that the write log of a concurrent transaction refuses is not committed", () => {
  const disk = new SimulatedDisk();
  const db = openChecked(disk.backend(), { cacheSize: TINY_CACHE });
  db.map("entries");
  const transaction = db.begin();
  const map = transaction.map("entries");
  for (let key = 0; key < 40; key++) map.put(key, "v");
  disk.observe(refuseWrites);
  const putAll = () => {
    for (let key = 40; key < 100_000; key++) map.put(key, "v");
  };
  expectCode(putAll, "STORE_IO", /bad sector/);
  disk.observe(undefined);
  expectCode(() => transaction.commit(), "STORE_IO", /can only roll back/);
  expect(db.map("entries").count()).toBe(0);
});
