import { AsyncLocalStorage } from "node:async_hooks";
import { setImmediate as nextTurn } from "node:timers/promises";
import { SimulatedDisk } from "@keelstore/conformance";
import { defineTable, open } from "@keelstore/engine";
import { afterEach, beforeEach, describe, expect, it, vi } from "vitest";
import { Random } from "../support/random.js";
import { BACKENDS, expectCode, openChecked } from "../support/stores.js";

const Notes = defineTable("notes", { columns: { id: "integer", text: "text" }, primaryKey: ["id"] });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const codeOf = (promise) => promise.then(() => "resolved").catch((error) => error.code ?? error.message);

/** What a promise has come to after a few turns of the event loop. */
async function stateOf(promise) {
  const later = nextTurn().then(() => nextTurn().then(() => nextTurn("waiting")));
  return Promise.race([codeOf(promise), later]);
}

/** A store whose background syncs end only when the test says. */
function held(options = {}) {
  const disk = new SimulatedDisk({ asyncSyncs: true });
  const db = open(disk.backend(), options);
  const map = db.map("a");
  map.put(-1, "first");
  db.flush();
  return { disk, db, map };
}

function keysAfterCut(disk) {
  const copy = disk.clone();
  copy.cutPower("none");
  return [...open(copy.backend()).map("a").keys({ gte: 0 })];
}

// With the clock stopped, a slice takes every call that waits.
beforeEach(() => void vi.spyOn(performance, "now").mockReturnValue(0));
afterEach(() => void vi.restoreAllMocks());

describe.each(Object.entries(BACKENDS))("on the %s backend", (_, backend) => {
  it("calls run later and in order, on maps, tables and data files, and a throw undoes only its own work", async () => {
    const place = backend();
    const db = open(place);
    const calls = times(50, (n) =>
      db.transactionAsync(() => {
        db.map("a").put(n, db.map("a").count());
        db.table(Notes).insert({ id: n, text: "x".repeat(3000) });
        db.getDataFile(n, "w").put(Buffer.alloc(10_000, n));
        if (n % 10 === 3) throw new Error(`no ${n}`);
        return n;
      }),
    );
    expect(db.hasMap("a")).toBe(false);
    const outcomes = await Promise.all(calls.map((call) => call.catch((error) => error.message)));
    expect(outcomes).toEqual(times(50, (n) => (n % 10 === 3 ? `no ${n}` : n)));
    await db.closeAsync();

    const again = openChecked(place);
    const kept = times(50, (n) => n).filter((n) => n % 10 !== 3);
    expect([...again.map("a")]).toEqual(kept.map((n, place) => [n, place]));
    expect([...again.table(Notes)].map(({ id }) => id)).toEqual(kept);
    expect([...again.getDataRange()]).toEqual(kept);
    expect(again.stats().recovery.closedCleanly).toBe(true);
  });
});

it.each([true, false])("a group is one write and one sync (syncAsync: %s)", async (asyncSyncs) => {
  const disk = new SimulatedDisk({ asyncSyncs });
  const db = open(disk.backend());
  const map = db.map("a");
  map.put(0, 0);
  const heard = [];
  map.addListener(({ keys }) => heard.push(keys.length));
  const calls = [];
  disk.observe(({ kind, path }) => calls.push(`${kind} ${path}`));
  const transactions = times(32, (n) => {
    const transaction = db.begin();
    transaction.map("a").put(100 + n, n);
    return transaction.commitAsync();
  });
  const all = Promise.all([...transactions, ...times(32, (n) => db.transactionAsync(() => map.put(n, n)))]);
  await nextTurn();
  if (asyncSyncs) disk.finishSync();
  await all;
  expect(calls).toEqual(["write journal", asyncSyncs ? "syncAsync journal" : "sync journal"]);
  expect(heard).toEqual([64]);
});

it.each(["full", "relaxed"])(
  "a call on a %s store waits for a sync that began after its commit",
  async (durability) => {
    const { disk, db, map } = held({ durability });
    const first = db.transactionAsync(() => map.put(1, 1));
    expect(await stateOf(first)).toBe("waiting");
    expect(map.get(1)).toBe(1);
    const second = db.transactionAsync(() => map.put(2, 2));
    await nextTurn();
    const third = db.transactionAsync(() => map.put(3, 3));
    expect(await stateOf(third)).toBe("waiting");
    expect(disk.pendingSyncs).toBe(1);

    disk.finishSync();
    expect([await stateOf(first), await stateOf(second)]).toEqual(["resolved", "waiting"]);
    expect(keysAfterCut(disk)).toEqual([1]);
    disk.finishSync();
    await Promise.all([second, third]);
    expect(keysAfterCut(disk)).toEqual([1, 2, 3]);
    expect(disk.count("syncAsync")).toBe(2);
  },
);

it("a call that only reads, or throws, waits until what it read is durable", async () => {
  const { disk, db, map } = held({ durability: "relaxed" });
  expect(await db.transactionAsync(() => map.get(-1))).toBe("first");
  map.put(1, 1);
  const reader = db.begin();
  reader.map("a").get(1);
  const refuse = () => {
    throw new Error("taken");
  };
  const calls = [
    db.transactionAsync(() => map.get(1)),
    db.transactionAsync(refuse),
    reader.commitAsync(),
    db.flushAsync(),
  ];
  expect(await Promise.all(calls.map(stateOf))).toEqual(Array(4).fill("waiting"));
  disk.finishSync();
  expect(await Promise.all(calls.map(codeOf))).toEqual(["resolved", "taken", "resolved", "resolved"]);
});

it("a slice ends when its time is up, and the rest wait for the next turn", async () => {
  const db = openChecked();
  let time = 0;
  vi.spyOn(performance, "now").mockImplementation(() => time);
  const calls = times(10, () => db.transactionAsync(() => time++));
  await nextTurn();
  expect(time).toBe(2);
  await Promise.all(calls);
});

it("a callback runs in its caller's asynchronous context", async () => {
  const db = openChecked();
  const request = new AsyncLocalStorage();
  const seen = times(3, (n) => request.run(n, () => db.transactionAsync(() => request.getStore())));
  expect(await Promise.all(seen)).toEqual([0, 1, 2]);
});

it("misuse is refused, and writes nothing", async () => {
  const db = openChecked();
  const map = db.map("a");
  const refused = (promise, message) =>
    expect(promise).rejects.toMatchObject({ code: "INVALID_ARGUMENT", message: expect.stringMatching(message) });
  await refused(
    db.transactionAsync(async () => map.put(1, 1)),
    /must not be async/,
  );
  await refused(
    db.transactionAsync(() => Promise.resolve(map.put(1, 1))),
    /or return a promise/,
  );
  await refused(db.transactionAsync("put"), /must be a function/);
  const transaction = db.begin();
  const inner = () =>
    [db.transactionAsync(() => map.put(1, 1)), db.closeAsync(), transaction.commitAsync()].map(codeOf);
  for (const codes of [db.transaction(inner), transaction.transaction(inner), await db.transactionAsync(inner)]) {
    expect(await Promise.all(codes)).toEqual(Array(3).fill("INVALID_ARGUMENT"));
  }
  expect(map.count()).toBe(0);
});

describe("commitAsync", () => {
  it("is validated against the calls before it in its own slice, and takes no calls meanwhile", async () => {
    const db = openChecked();
    db.map("a").put("n", 0);
    const [one, two, three] = times(3, () => db.begin());
    for (const transaction of [one, two]) transaction.map("a").put("n", transaction.map("a").get("n") + 1);
    three.map("a").put("m", three.map("a").get("other") ?? 0);
    const calls = [one.commitAsync(), two.commitAsync(), db.transactionAsync(() => db.map("a").put("other", 1))];
    calls.push(three.commitAsync());
    expect(one.isOpen).toBe(false);
    expectCode(() => one.map("a").get("n"), "STORE_CLOSED");
    expectCode(() => one.rollback(), "STORE_CLOSED");
    expect(await Promise.all(calls.map(codeOf))).toEqual(["resolved", "CONFLICT", "resolved", "CONFLICT"]);
    expect([...db.map("a")].join(" ")).toBe("n,1 other,1");
    expect(db.stats()).toMatchObject({ openTransactions: 0, openSnapshots: 0 });
  });

  it("may end the callback of retry", async () => {
    const db = openChecked();
    vi.restoreAllMocks();
    const increment = async (transaction) => {
      transaction.map("a").put("n", (transaction.map("a").get("n") ?? 0) + 1);
      await transaction.commitAsync();
    };
    await Promise.all(times(8, () => db.retry(increment)));
    expect(db.map("a").get("n")).toBe(8);
  });
});

describe("no call hangs", () => {
  it("after a failed sync, which rejects all who wait", async () => {
    const { disk, db, map } = held();
    const calls = [db.transactionAsync(() => map.put(1, 1))];
    await nextTurn();
    calls.push(db.transactionAsync(() => map.put(2, 2)));
    await nextTurn();
    calls.push(
      db.transactionAsync(() => map.put(3, 3)),
      db.flushAsync(),
    );
    disk.finishSync(0, "fail");
    expect(await Promise.all(calls.map(codeOf))).toEqual(Array(4).fill("STORE_IO"));
    expect(map.get(-1)).toBe("first");
    expectCode(() => map.put(4, 4), "STORE_IO", /a sync failed/);
    expect(await codeOf(db.closeAsync())).toBe("STORE_IO");
    open(disk.backend()).close();
  });

  it("on a full disk, where the whole slice rolls back", async () => {
    const { disk, db, map } = held();
    disk.full = true;
    const transaction = db.begin();
    transaction.map("a").put(9, 9);
    const calls = [...times(3, (n) => db.transactionAsync(() => map.put(n, n))), transaction.commitAsync()];
    expect(await Promise.all(calls.map(codeOf))).toEqual(Array(4).fill("STORE_IO"));
    expect([map.count(), db.stats().openTransactions]).toEqual([1, 0]);
  });

  it.each(["flush", "close"])("after %s, which runs the queue and needs no background sync to end", async (method) => {
    const { disk, db, map } = held();
    const calls = [db.transactionAsync(() => map.put(1, 1))];
    await nextTurn();
    calls.push(db.transactionAsync(() => map.put(2, 2)));
    db[method]();
    await Promise.all(calls);
    expect(keysAfterCut(disk)).toEqual([1, 2]);
  });

  it("when a listener closes the database", async () => {
    const { disk, db, map } = held();
    map.addListener(() => db.close());
    await Promise.all(times(2, (n) => db.transactionAsync(() => map.put(n, n))));
    expect(keysAfterCut(disk)).toEqual([0, 1]);
    expect(await codeOf(db.transactionAsync(() => {}))).toBe("STORE_CLOSED");
  });

  it("after closeAsync, which blocks for no sync and refuses later calls", async () => {
    const { disk, db, map } = held();
    const blockingSyncs = disk.count("sync");
    const calls = [db.transactionAsync(() => map.put(1, 1)), db.closeAsync(), db.closeAsync()];
    expect(await codeOf(db.transactionAsync(() => {}))).toBe("STORE_CLOSED");
    while ((await stateOf(Promise.all(calls))) === "waiting") disk.finishSync();
    expect(disk.count("sync")).toBe(blockingSyncs);
    expect(open(disk.backend()).stats().recovery.closedCleanly).toBe(true);
  });

  it("under fake timers", async () => {
    const db = openChecked();
    vi.useFakeTimers();
    const increment = async (transaction) => {
      const count = (await transaction.map("a").get("n")) ?? 0;
      transaction.map("a").put("n", count + 1);
    };
    try {
      await Promise.all([...times(4, () => db.retry(increment)), db.transactionAsync(() => db.map("b").put(1, 1))]);
    } finally {
      vi.useRealTimers();
    }
    expect(db.map("a").get("n")).toBe(4);
  });
});

it("write-back runs in the background, a little each turn, with no blocking sync and little spilling", async () => {
  const disk = new SimulatedDisk({ asyncSyncs: true });
  const random = new Random(1);
  const db = open(disk.backend(), { cacheSize: 4 << 20 });
  const map = db.map("entries");
  db.transaction(() => times(6000, (key) => map.put(key, "x".repeat(1000))));
  const blockingSyncs = disk.count("sync");
  let [bytes, mostBytes, headerWrites, waiting, mostScratch] = [0, 0, 0, 0, 0];
  disk.observe(({ kind, path, length }) => {
    if (kind === "write" && path === "data") bytes += length;
    if (kind === "write" && path === "header") headerWrites++;
  });
  for (let turn = 0; headerWrites < 6 && turn < 3000; turn++) {
    for (; waiting < 32; waiting++) {
      db.transactionAsync(() => map.put(random.below(6000), `${turn}`.padEnd(1000, "x"))).then(() => waiting--);
    }
    bytes = 0;
    await nextTurn();
    mostBytes = Math.max(mostBytes, bytes);
    mostScratch = Math.max(mostScratch, db.stats().scratchBytes);
    while (disk.pendingSyncs > 0) disk.finishSync();
  }
  expect(headerWrites).toBe(6);
  expect(disk.count("sync")).toBe(blockingSyncs);
  expect(mostBytes).toBeGreaterThan(0);
  expect(mostBytes).toBeLessThanOrEqual(256 << 10);
  expect(mostScratch).toBeLessThan((4 << 20) / 10);
  expect(db.check().problems).toEqual([]);
  db.close();
});

describe("a step of write-back in the background", () => {
  /** Commits a little each turn, and ends a sync every other turn. `look` sees the disk between turns. */
  async function underWriteBack(look) {
    const disk = new SimulatedDisk({ asyncSyncs: true });
    const db = open(disk.backend(), { cacheSize: 96 * 4096 });
    const map = db.map("a");
    db.transaction(() => times(150, (key) => map.put(key, "0".padEnd(1000))));
    db.compact();
    const calls = [];
    disk.observe((call) => calls.push(call));
    for (let turn = 1; calls.filter(({ kind, path }) => kind === "write" && path === "header").length < 4; turn++) {
      for (const key of [0, (turn * 37) % 150]) db.transactionAsync(() => map.put(key, `${turn}`.padEnd(1000)));
      await nextTurn();
      look(disk, calls);
      if (turn % 2 === 0 && disk.pendingSyncs > 0) disk.finishSync(turn % 4 === 0 ? disk.pendingSyncs - 1 : 0);
    }
    disk.observe(undefined);
    db.close();
  }

  it("leaves a sound store at every pause, whichever unsynced writes a power cut spares", async () => {
    let seen = 0;
    await underWriteBack((disk, calls) => {
      const isNews = calls
        .slice(seen)
        .some(({ kind, path, position }) => kind === "write" && (path !== "journal" || position === 4096));
      seen = calls.length;
      for (const outcome of isNews ? ["garbage", "last", "by-resource", "by-resource"] : []) {
        const copy = disk.clone();
        copy.cutPower(outcome);
        expect(open(copy.backend(), { cacheSize: 1 << 20 }).check().problems).toEqual([]);
      }
    });
  });

  it("overwrites no page before its label is durable", async () => {
    let [seen, looks] = [0, 0];
    await underWriteBack((disk, calls) => {
      const overwrites = calls.slice(seen).some(({ kind, path }) => kind === "write" && path === "data");
      seen = calls.length;
      if (!overwrites) return;
      const copy = disk.clone();
      copy.cutPower("none");
      looks++;
      expect(copy.contents("journal").subarray(4096, 4146)).toEqual(disk.contents("journal").subarray(4096, 4146));
    });
    expect(looks).toBeGreaterThan(3);
  });
});

it("a background sync counts only if every earlier one of its file has succeeded", async () => {
  const { disk, db, map } = held();
  map.put(0, 0);
  const { journal } = db.store.pager;
  const call = db.transactionAsync(() => map.put(1, 1));
  await nextTurn();
  const later = journal.syncAsync();
  disk.finishSync(1);
  expect(await stateOf(later)).toBe("waiting");
  disk.finishSync(0, "fail");
  expect(await Promise.all([call, later].map(codeOf))).toEqual(["STORE_IO", "STORE_IO"]);
});

it("a remote backend gets no write while a sync is in flight", async () => {
  const disk = new SimulatedDisk({ asyncSyncs: true });
  const db = open({ ...disk.backend(), remote: true }, { cacheSize: 64 * 4096 });
  const map = db.map("a");
  let [overlaps, headerWrites] = [0, 0];
  disk.observe(({ kind, path }) => {
    if (kind === "write" && disk.pendingSyncs > 0) overlaps++;
    if (kind === "write" && path === "header") headerWrites++;
  });
  for (let turn = 0; turn < 600; turn++) {
    db.transactionAsync(() => map.put(turn % 100, `${turn}`.padEnd(1000, "x")));
    await nextTurn();
    while (turn % 3 === 0 && disk.pendingSyncs > 0) disk.finishSync();
  }
  expect([overlaps, headerWrites > 0]).toEqual([0, true]);
  db.close();
});
