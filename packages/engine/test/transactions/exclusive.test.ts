import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, it } from "vitest";
import { expectCode, openChecked, TINY_CACHE } from "../support/stores.js";

const fail = () => {
  throw new Error("deliberate");
};

describe("db.transaction", () => {
  it("commits the writes of all handles as one, and returns the callback's result", () => {
    const db = openChecked();
    const [a, b] = [db.map("a"), db.map("b")];
    const { commits } = db.stats();
    const result = db.transaction(() => {
      a.put(1, "one");
      b.put(2, "two");
      db.getDataFile("file", "w").putInt32(3);
      return a.get(1);
    });
    expect([result, db.stats().commits]).toEqual(["one", commits + 1]);
  });

  it("commits nothing if nothing changed", () => {
    const db = openChecked();
    const map = db.map("a");
    const { commits } = db.stats();
    db.transaction(() => map.delete("missing"));
    expect(db.stats().commits).toBe(commits);
  });

  it("nests as a savepoint", () => {
    const db = openChecked();
    const map = db.map("a");
    db.transaction(() => {
      map.put("outer", 1);
      expect(() => db.transaction(() => [map.put("outer", 2), map.put("inner", 2), fail()])).toThrow("deliberate");
      db.transaction(() => map.put("kept", 3));
    });
    expect([...map]).toEqual([
      ["kept", 3],
      ["outer", 1],
    ]);
  });

  it("rolls back one that has outgrown the cache, and gives its space back", () => {
    const disk = new SimulatedDisk();
    const db = openChecked(disk.backend(), { cacheSize: TINY_CACHE });
    const map = db.map("a");
    const load = (value) => {
      for (let key = 0; key < 2000; key++) map.put(key, value);
    };
    db.transaction(() => load("old"));
    const storedBytes = () => disk.contents("data").length;
    const before = db.stats().sizeBytes;
    expect(() => db.transaction(() => [load("new".repeat(200)), fail()])).toThrow("deliberate");
    expect(new Set(map.values())).toEqual(new Set(["old"]));
    expect([db.stats().sizeBytes, storedBytes()]).toEqual([before, before]);
    expect(db.stats().scratchBytes).toBeLessThan(before);
  });

  it("refuses an async callback or a generator before calling it", () => {
    const db = openChecked();
    let calls = 0;
    function* generator() {
      yield calls++;
    }
    for (const callback of [async () => calls++, (async () => calls++).bind(null), generator]) {
      expectCode(() => db.transaction(callback), "INVALID_ARGUMENT", /begin\(\)/);
    }
    expect(calls).toBe(0);
  });

  it("rolls back any other callback that returns a promise", () => {
    const db = openChecked();
    const map = db.map("a");
    expectCode(() => db.transaction(() => Promise.resolve(map.put(1, 1))), "INVALID_ARGUMENT", /begin\(\)/);
    expect(map.count()).toBe(0);
  });

  it("goes on after a refused write, which changed nothing", () => {
    const db = openChecked();
    const map = db.map("a");
    db.transaction(() => {
      expectCode(() => map.put(Number.NaN, 1), "INVALID_ARGUMENT");
      map.put(1, 1);
    });
    expect([...map]).toEqual([[1, 1]]);
  });

  it("can only roll back after a write that failed part of the way through, even if the failure is caught", () => {
    const disk = new SimulatedDisk();
    const db = openChecked(disk.backend(), { cacheSize: TINY_CACHE });
    const map = db.map("a");
    const swallowing = () => {
      disk.full = true;
      expectCode(() => map.put(1, "x".repeat(1 << 20)), "STORE_IO");
      disk.full = false;
      expectCode(() => map.get(1), "STORE_IO", /can only roll back/);
    };
    expectCode(() => db.transaction(swallowing), "STORE_IO", /can only roll back/);
    db.transaction(() => {
      expectCode(() => db.transaction(swallowing), "STORE_IO", /can only roll back/);
      map.put(2, "fine");
    });
    expect([...map]).toEqual([[2, "fine"]]);
  });

  it("cannot close the database or commit another transaction", () => {
    const db = openChecked();
    const other = db.begin();
    other.map("a").put(1, 1);
    db.transaction(() => {
      expectCode(() => db.close(), "INVALID_ARGUMENT", /cannot close/);
      expectCode(() => other.commit(), "INVALID_ARGUMENT", /inside db.transaction/);
    });
    other.commit();
    expect(db.map("a").get(1)).toBe(1);
  });
});

describe("a snapshot", () => {
  it("sees the last commit, not the running transaction", () => {
    const db = openChecked();
    const map = db.map("a");
    map.put(1, "committed");
    const snapshot = db.transaction(() => [map.put(1, "later"), db.snapshot()][1]);
    expect([snapshot.map("a").get(1), snapshot.map("missing").count()]).toEqual(["committed", 0]);
  });

  it("is open until it or its database is closed", () => {
    const db = openChecked();
    const snapshots = [db.snapshot(), db.snapshot()];
    snapshots[0].close();
    expect(snapshots.map(({ isOpen }) => isOpen)).toEqual([false, true]);
    db.close();
    expect(snapshots[1].isOpen).toBe(false);
  });

  it("refuses writes, and any use once closed", () => {
    const db = openChecked();
    const snapshot = db.snapshot();
    const map = snapshot.map("a");
    for (const write of [() => map.put(1, 1), () => map.clear(), () => snapshot.getDataFile(1, "w").putInt8(1)]) {
      expectCode(write, "STORE_ACCESS", /snapshot is read-only/);
    }
    snapshot[Symbol.dispose]();
    snapshot.close();
    expectCode(() => map.get(1), "STORE_CLOSED", /snapshot is closed/);
    expect(db.stats().openSnapshots).toBe(0);
  });

  it("keeps its old pages in scratch, not in memory, and frees them when it closes", () => {
    const db = openChecked(memoryBackend(), { cacheSize: TINY_CACHE });
    const map = db.map("a");
    const load = (letter) =>
      db.transaction(() => {
        for (let key = 0; key < 1000; key++) map.put(key, letter.repeat(1000));
      });
    load("a");
    const snapshot = db.snapshot();
    for (const letter of "bcd") load(letter);
    const { scratchBytes, cache } = db.stats();
    expect(cache.usedBytes).toBeLessThanOrEqual(TINY_CACHE);
    // One old version of each page, however often it has been overwritten.
    expect(scratchBytes).toBeGreaterThan(900_000);
    expect(scratchBytes).toBeLessThan(1_300_000);
    expect(new Set(snapshot.map("a").values())).toEqual(new Set(["a".repeat(1000)]));
    snapshot.close();
    expect(db.stats().scratchBytes).toBe(0);
  });

  it("and a transaction start without touching a page", () => {
    const db = openChecked();
    db.map("a").put(1, 1);
    const fetches = () => db.stats().cache.hits;
    const first = fetches();
    const before = fetches();
    db.snapshot().close();
    db.begin().commit();
    expect(fetches() - before).toBe(before - first);
  });
});
