import { readdirSync, rmSync } from "node:fs";
import { join as joinPath } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { fileBackend } from "@keelstore/backend-file";
import { memoryBackend } from "@keelstore/backend-memory";
import { open } from "@keelstore/engine";
import { describe, expect, it, vi } from "vitest";
import { imageOf } from "../crash/trial.js";
import { BACKENDS, collectGarbage, expectCode, openChecked, temporaryDirectory } from "../support/stores.js";
import { churn, fill, generationOf, SMALL_CACHE, sharedDisk, text } from "./members.js";

const tenMethods = (backend) => ({
  ...backend,
  createStoreDataAccessor: (name) => Object.assign(backend.createStoreDataAccessor(name), { unlock: undefined }),
});

it.each([...Object.entries(BACKENDS), ["ten-method", () => tenMethods(BACKENDS.file())]])(
  "members on the %s backend read each other's commits at once, and leave a plain store",
  async (_, make) => {
    const backend = make();
    const [one, two] = [1, 2].map(() => open(backend, { shared: true, cacheSize: SMALL_CACHE, durability: "relaxed" }));
    for (let n = 0; n < 300; n++) {
      const [writer, reader] = n % 3 === 0 ? [one, two] : [two, one];
      writer.map("a").put(n % 100, text(n));
      expect(reader.map("a").get(n % 100)).toBe(text(n));
    }
    await one.transactionAsync(() => one.getDataFile("f", "w").put(Buffer.alloc(3 << 20, 7)));
    expect(two.getDataFile("f").size).toBe(3 << 20);
    one.close();
    two.dropMap("a");
    await two.closeAsync();
    const plain = openChecked(backend);
    expect([plain.stats().recovery.closedCleanly, plain.hasMap("a"), plain.getDataFile("f").size]).toEqual([
      true,
      false,
      3 << 20,
    ]);
  },
);

describe("opening", () => {
  it("members and plain openers keep each other out, even if the lock's file is deleted", () => {
    const directory = temporaryDirectory();
    const member = open(fileBackend(directory), { shared: true });
    for (const options of [{}, { readOnly: true }, {}]) {
      expectCode(() => open(fileBackend(directory), options), "STORE_LOCKED", /shared: true/);
      rmSync(joinPath(directory, "lock"));
    }
    open(fileBackend(directory), { shared: true }).close();
    member.close();
    for (const options of [{}, { readOnly: true }]) {
      const plain = open(fileBackend(directory), options);
      expectCode(() => open(fileBackend(directory), { shared: true }), "STORE_LOCKED");
      plain.close();
    }
  });

  it("the header has a flag that the first release refuses, for as long as the store is shared", () => {
    const { disk, join } = sharedDisk();
    const db = join();
    expect(disk.contents("header")[20]).toBe(1);
    db.close();
    expect(disk.contents("header")[20]).toBe(0);
  });

  it("plain readers read a store whose members all died, and change nothing", () => {
    const { disk, join } = sharedDisk();
    churn(join({ cacheSize: SMALL_CACHE }), 150);
    disk.kill();
    const before = imageOf(disk);
    for (const reader of [1, 2].map(() => open(disk.process(), { readOnly: true }))) {
      expect(reader.map("a").get(50)).toBe(text(150));
    }
    expect(imageOf(disk)).toEqual(before);
  });

  it("keeps to createIfMissing, errorIfExists and readOnly", () => {
    const { disk, join } = sharedDisk();
    expectCode(() => join({ createIfMissing: false }), "NOT_FOUND");
    expectCode(() => join({ readOnly: true }), "NOT_FOUND");
    expect(disk.paths()).toEqual([]);
    const writer = join({ errorIfExists: true });
    expectCode(() => join({ errorIfExists: true }), "INVALID_ARGUMENT", /already/);
    const reader = join({ readOnly: true });
    writer.transaction(() => {
      writer.map("a").put(1, 1);
      expect(reader.transaction(() => reader.hasMap("a"))).toBe(false);
    });
    expect(reader.map("a").get(1)).toBe(1);
    expectCode(() => reader.map("a").put(2, 2), "STORE_ACCESS");
  });

  it("refuses a backend that cannot share, and bad options", () => {
    const directory = temporaryDirectory();
    for (const options of [{ locking: false }, { maxSliceSize: 1 << 20 }]) {
      expectCode(() => open(fileBackend(directory, options), { shared: true }), "INVALID_ARGUMENT", /cannot be shared/);
    }
    for (const shared of ["yes", null, { timeout: 1 }, { pollMs: 0 }, { historyBytes: -1 }]) {
      expectCode(() => open(fileBackend(directory), { shared }), "INVALID_ARGUMENT");
    }
    expect(readdirSync(directory)).toEqual([]);
  });
});

describe("transactions from begin", () => {
  it.each([
    ["the same key", (db) => db.map("a").put(1, "x"), true],
    ["another key", (db) => db.map("a").put(2, "x"), false],
    ["a cleared range with the key", (db) => db.map("a").clear({ lt: 5 }), true],
    ["a cleared range without it", (db) => db.map("a").clear({ gt: 5 }), false],
    ["too many keys to list, with it", (db) => fill(db, 1500), true],
    [
      "as many without it",
      (db) => db.transaction(() => Array.from({ length: 1500 }, (_, n) => db.map("a").put(n + 2, n))),
      false,
    ],
    ["a compaction", (db) => db.compact(), false],
  ])("meet another member's commit of %s", (_, meddle, conflicts) => {
    const { join } = sharedDisk();
    const [one, two] = [join(), join()];
    fill(one, 10);
    const transaction = one.begin();
    transaction.map("b").put(0, transaction.map("a").get(1));
    meddle(two);
    if (conflicts) expectCode(() => transaction.commit(), "CONFLICT");
    else transaction.commit();
    expect(two.map("b").count()).toBe(conflicts ? 0 : 1);
  });
});

it("listeners hear the others' commits in order, with no call, and never inside a read", async () => {
  const { join } = sharedDisk();
  const [writer, reader] = [join(), join({ shared: { pollMs: 1 } })];
  const heard = [];
  reader.map("a").addListener(({ keys }) => heard.push(keys));
  writer.map("a").put(1, 1);
  writer.transaction(() => [2, 3].map((key) => writer.map("a").put(key, key)));
  expect([reader.map("a").count(), heard]).toEqual([3, []]);
  await nextTurn();
  writer.map("a").clear();
  await vi.waitFor(() => expect(heard).toEqual([[1], [2, 3], undefined]));
});

describe("a member that is stopped", () => {
  it("with the write lock makes writes busy, and no read", async () => {
    const { join } = sharedDisk();
    const [holder, other] = [join(), join({ shared: { timeoutMs: 30 } })];
    holder.map("a").put(1, 1);
    holder.transaction(() => {
      expectCode(() => other.map("a").put(2, 2), "STORE_BUSY", /same thread/);
      expect(other.map("a").get(1)).toBe(1);
    });
    holder.store.enter();
    await expect(other.transactionAsync(() => other.map("a").put(2, 2))).rejects.toMatchObject({ code: "STORE_BUSY" });
    const waiting = other.transactionAsync(() => other.map("a").put(3, 3));
    await nextTurn();
    holder.store.leave();
    await waiting;
    expect([...holder.map("a").keys()]).toEqual([1, 3]);
  });

  it("keeps its snapshot, with the smallest cache, through overwriting, write-back and compaction", () => {
    const { disk, join } = sharedDisk();
    const writer = join({ cacheSize: SMALL_CACHE });
    fill(writer, 100);
    writer.compact();
    const snapshot = join({ cacheSize: 1 }).snapshot();
    const generation = generationOf(disk);
    churn(writer, 300);
    writer.map("a").clear({ gt: 10 });
    writer.compact();
    expect(generationOf(disk)).toBe(generation + 1);
    expect([...snapshot.map("a").values()]).toEqual(Array(100).fill(text(0)));
  });

  it("cannot grow the files past historyBytes, loses what it was reading, and then goes on", async () => {
    const { disk, join } = sharedDisk();
    const writer = join({ cacheSize: SMALL_CACHE, shared: { historyBytes: 300_000 } });
    fill(writer, 100);
    const sleeper = join({ cacheSize: 1 });
    const [snapshot, iterator, transaction] = [sleeper.snapshot(), sleeper.map("a").values(), sleeper.begin()];
    transaction.map("b").put(0, 0);
    const heard = [];
    sleeper.map("a").addListener(({ keys }) => heard.push(keys));
    churn(writer, 2500);
    expect(disk.usedBytes).toBeLessThan(1_500_000);

    expectCode(() => [...iterator], "SNAPSHOT_EXPIRED", /historyBytes/);
    expect(sleeper.map("a").get(0)).toBe(text(2500));
    expectCode(() => snapshot.map("a").get(1), "SNAPSHOT_EXPIRED");
    expectCode(() => transaction.map("a").get(1), "CONFLICT");
    expectCode(() => transaction.commit(), "CONFLICT");
    await nextTurn();
    expect(heard[0]).toBeUndefined();
    expect(heard.length).toBeGreaterThan(0);
  });
});

it.each([
  [
    "scan",
    (db, between) =>
      expect(Array.from(db.map("big").values(), (value) => between() ?? value)).toEqual(Array(600).fill(text(0))),
  ],
  ["backup", (db, between) => db.backup(memoryBackend(), { onProgress: between })],
  ["check", (db) => expect(db.check().problems).toEqual([])],
])("a member keeps up in the middle of a long %s, whose snapshot outlives any history", (name, read) => {
  const { disk, join } = sharedDisk();
  const writer = join({ cacheSize: SMALL_CACHE, durability: "relaxed", shared: { historyBytes: 600_000 } });
  fill(writer, 600, 0, "big");
  const reader = join({ cacheSize: 1 });
  const generation = generationOf(disk);
  let n = 0;
  const between = () => {
    for (const _ of [1, 2]) writer.map("big").put((++n * 11) % 600, text(n));
  };
  if (name !== "scan") disk.observe((call) => call.process === "p2" && call.path === "data" && between());
  read(reader, between);
  disk.observe(undefined);
  expect(generationOf(disk)).toBeGreaterThan(generation + 2);
});

it("members that each commit once and leave still empty the journal", () => {
  const { join } = sharedDisk();
  const idle = join();
  for (let n = 0; n < 60; n++) {
    const visitor = join({ cacheSize: 200 * 4096 });
    visitor.map("a").put(n % 5, text(n, 20_000));
    visitor.close();
    idle.store.beat();
  }
  expect(idle.stats().journalBytes).toBeLessThan(800_000);
});

it("a worker that is terminated inside a transaction harms nobody", async () => {
  const directory = temporaryDirectory();
  const db = openChecked(fileBackend(directory), { shared: true });
  const code = `
    const { open } = require(${JSON.stringify(joinPath(import.meta.dirname, "../../../node"))} + "/dist/index.js");
    const db = open(${JSON.stringify(directory)}, { shared: true });
    db.map("a").put(1, "kept");
    db.transaction(() => { db.map("a").put(2, "lost"); require("node:worker_threads").parentPort.postMessage(0); for (;;); });`;
  const worker = new Worker(code, { eval: true, execArgv: [] });
  await new Promise((resume, fail) => worker.once("message", resume).once("error", fail));
  expect(db.map("a").get(1)).toBe("kept");
  await worker.terminate();
  db.map("a").put(3, "later");
  expect([...db.map("a").keys()]).toEqual([1, 3]);
});

describe("members that nothing refers to", () => {
  it.each([false, true])("let go of their files and memory (with listeners: %s)", async (listens) => {
    const inner = memoryBackend();
    let openFiles = 0;
    const createStoreDataAccessor = (name) => {
      const accessor = inner.createStoreDataAccessor(name);
      const [open, close] = [accessor.open.bind(accessor), accessor.close.bind(accessor)];
      return Object.assign(accessor, {
        open: (mode) => [open(mode), openFiles++],
        close: () => [close(), openFiles--],
      });
    };
    const backend = { name: `abandoned ${listens}`, shareable: true, createStoreDataAccessor };
    const kept = open(backend, { shared: true });
    kept.map("a").put(0, 0);
    const each = openFiles;
    let heard = 0;
    const abandon = () => {
      const map = open(backend, { shared: true, cacheSize: 1 }).map("a");
      expect(map.get(0)).toBe(0);
      if (listens) map.addListener(() => heard++);
    };
    for (let n = 0; n < 200; n++) abandon();
    const bound = each * (listens ? 10 : 2);
    await collectGarbage(() => openFiles <= bound);
    expect(openFiles).toBeLessThanOrEqual(bound);

    kept.map("a").put(2, 2);
    if (listens) await vi.waitFor(() => expect(heard).toBeGreaterThanOrEqual(8));
    kept.close();
  });
});
