import { memoryBackend } from "@keelstore/backend-memory";
import { defineTable, KeelstoreError } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { expectCode, openChecked, TINY_CACHE } from "../support/stores.js";

/** A database with the accounts "a" and "b", and two open transactions' handles on them. */
function rivals(options) {
  const db = openChecked(memoryBackend(), options);
  const accounts = db.map("accounts");
  accounts.put("a", 50);
  accounts.put("b", 50);
  const [first, second] = [db.begin(), db.begin()];
  return { db, accounts, first, second, mine: first.map("accounts"), theirs: second.map("accounts") };
}

describe("concurrent transactions", () => {
  it("have no dirty reads", () => {
    const { accounts, first, mine, theirs } = rivals();
    mine.put("a", 0);
    expect([mine.get("a"), theirs.get("a"), accounts.get("a")]).toEqual([0, 50, 50]);
    first.rollback();
    expect(accounts.get("a")).toBe(50);
  });

  it("have no lost updates: the later committer gets a conflict that names the map and key, and leaves no trace", () => {
    const { db, accounts, first, second, mine, theirs } = rivals();
    mine.put("a", mine.get("a") + 1);
    theirs.put("a", theirs.get("a") + 2);
    second.map("side effect").put(1, 1);
    first.commit();
    const { commits } = db.stats();
    expectCode(() => second.commit(), "CONFLICT", /key "a" of map "accounts"/);
    expect([accounts.get("a"), db.listMaps().length, second.isOpen]).toEqual([51, 1, false]);
    expect(db.stats()).toMatchObject({ commits, openTransactions: 0, openSnapshots: 0 });
  });

  it("have no read skew", () => {
    const { first, second, mine, theirs } = rivals();
    const a = mine.get("a");
    theirs.put("a", 10);
    theirs.put("b", 90);
    second.commit();
    expect(a + mine.get("b")).toBe(100);
    first.commit();
  });

  it("have no write skew", () => {
    const { first, second, mine, theirs } = rivals();
    if (mine.get("a") + mine.get("b") >= 100) mine.put("a", -50);
    if (theirs.get("a") + theirs.get("b") >= 100) theirs.put("b", -50);
    first.commit();
    expectCode(() => second.commit(), "CONFLICT");
  });

  it.each([
    ["a scan", (map) => [...map.keys({ gte: "c", lt: "e" })]],
    ["a reverse scan that is still open", (map) => map.keys({ reverse: true }).next()],
    ["a count", (map) => map.count({ prefix: "d" })],
    ["a missing key", (map) => map.has("d")],
    ["a clear", (map) => map.clear({ gt: "c" })],
  ])("have no phantoms behind %s", (_, read) => {
    const { accounts, first, mine } = rivals();
    read(mine);
    mine.put("a", 0);
    accounts.put("d", 1);
    expectCode(() => first.commit(), "CONFLICT", /key "d"/);
  });

  it("do not conflict over unrelated keys in one page, or over the part of a range that was never reached", () => {
    const { accounts, first, second, mine, theirs } = rivals();
    expect([...mine.keys({ limit: 1 })]).toEqual(["a"]);
    mine.put("a", 1);
    theirs.put("b", theirs.get("b") + 1);
    theirs.put("c", 3);
    second.commit();
    first.commit();
    expect([...accounts]).toEqual([
      ["a", 1],
      ["b", 51],
      ["c", 3],
    ]);
  });

  it("can both create one map, unless its encodings differ", () => {
    const { db, first, second } = rivals();
    const third = db.begin();
    first.map("new").put(1, "one");
    second.map("new").put(2, "two");
    third.map("new", { values: "utf8" }).put(3, "three");
    first.commit();
    second.commit();
    expectCode(() => third.commit(), "CONFLICT", /the definition of map "new" has been changed/);
    expect([...db.map("new").keys()]).toEqual([1, 2]);
  });

  it.each([
    ['table "t"', (view, type) => view.table(defineTable("t", { columns: { a: type } }))],
    ['procedure "p"', (view, type) => view.procedures.define("p", { location: "m", returns: type })],
    ['map "m"', (view, key) => view.hasMap("m") || view.map("m").put(key, 1)],
  ])("name the %s that both define", (owner, define) => {
    const { first, second } = rivals();
    define(first, "text");
    define(second, "integer");
    first.commit();
    expectCode(() => second.commit(), "CONFLICT", new RegExp(`the definition of ${owner} has been changed`));
  });

  it("keep no history of commits that wrote no key, and find a conflict beyond them", () => {
    const { db, accounts, first, mine } = rivals();
    const table = db.table(defineTable("t", { columns: { id: "integer" }, primaryKey: ["id"] }));
    const [{ commits }, { size }] = [db.stats(), db.store.history.writes];
    for (let id = 1; id <= 20; id++) table.setUniqueId(id * 10);
    expect([db.stats().commits, db.store.history.writes.size]).toEqual([commits + 20, size]);
    accounts.put("a", 0);
    mine.put("a", 1);
    expectCode(() => first.commit(), "CONFLICT", /key "a"/);
  });

  it("conflict with the dropping of their map", () => {
    const { db, first, mine } = rivals();
    mine.put("c", 1);
    db.dropMap("accounts");
    expectCode(() => first.commit(), "CONFLICT", /map "accounts"/);
  });

  it("conflict over one data file, and not over different ones", () => {
    const { db, first, second } = rivals();
    const third = db.begin();
    first.getDataFile(["video", 1], "w").putInt8(1);
    second.getDataFile(["video", 2], "w").putInt8(2);
    third.getDataFile(["video", 1], "w").putInt8(3);
    first.commit();
    second.commit();
    expectCode(() => third.commit(), "CONFLICT", /data file \["video", 1\]/);
    expect([1, 2].map((id) => db.getDataFile(["video", id]).getInt8())).toEqual([1, 2]);
  });

  it("conflict with the exclusive transaction in which they began", () => {
    const db = openChecked();
    const accounts = db.map("accounts");
    const late = db.transaction(() => [accounts.put("a", 1), db.begin()][1]);
    late.map("accounts").put("a", (late.map("accounts").get("a") ?? 0) + 1);
    expectCode(() => late.commit(), "CONFLICT");
  });

  it("replay neither more nor less than what their savepoints kept, past the cache too", () => {
    const { accounts, first, mine } = rivals({ cacheSize: TINY_CACHE });
    const load = (value) => {
      for (let key = 0; key < 500; key++) mine.put(key, value.repeat(500));
    };
    first.transaction(() => load("k"));
    expect(() =>
      first.transaction(() => {
        load("u");
        expectCode(() => first.commit(), "INVALID_ARGUMENT", /inside a savepoint/);
        throw new Error("undo");
      }),
    ).toThrow("undo");
    mine.clear({ gte: 400, lt: 500 });
    accounts.put("z", "z");
    first.commit();
    expect([accounts.count(), new Set(accounts.values())]).toEqual([403, new Set(["k".repeat(500), 50, "z"])]);
  });

  it("still find a conflict when they have read too many keys to list, and still commit beside other ranges", () => {
    const { accounts, first, second, mine, theirs } = rivals();
    const key = (index) => `k${index}`.padEnd(1900, "-");
    for (let index = 0; index < 6000; index++) mine.has(key(index)) || theirs.has(key(index));
    mine.put("a", 1);
    theirs.put("b", 1);
    accounts.put("z", 1);
    first.commit();
    accounts.put(key(17), 1);
    expectCode(() => second.commit(), "CONFLICT");
  });

  it("get a conflict once they are older than the history that is kept", () => {
    const { db, first, mine } = rivals({ durability: "relaxed" });
    const other = db.map("other");
    mine.put("a", 1);
    for (let round = 0; round < 12; round++) {
      db.transaction(() => {
        for (let index = 0; index < 3500; index++) other.put(`${index % 3500}`.padEnd(1900, "-"), round);
      });
    }
    expectCode(() => first.commit(), "CONFLICT", /too much has been committed/);
  });
});

describe("a transaction", () => {
  it("refuses use once it has ended", () => {
    const { first, second, mine, theirs } = rivals();
    const file = first.getDataFile(1, "w");
    first.commit();
    second.rollback();
    const uses = [() => mine.get("a"), () => theirs.put("a", 1), () => file.size, () => first.map("x")];
    for (const use of [...uses, () => first.commit(), () => first.rollback(), () => second.commit()]) {
      expectCode(use, "STORE_CLOSED", /the transaction has/);
    }
    second.rollback();
    first[Symbol.dispose]();
  });

  it("that is forgotten shows in stats, and is rolled back by close", () => {
    const backend = memoryBackend();
    const db = openChecked(backend);
    const forgotten = db.begin();
    forgotten.map("m").put(1, 1);
    expect(db.stats().openTransactions).toBe(1);
    db.close();
    expectCode(() => forgotten.commit(), "STORE_CLOSED");
    expect(openChecked(backend).listMaps()).toEqual([]);
  });
});

describe("db.retry", () => {
  const increment = async (transaction) => {
    const counters = transaction.map("counters");
    const value = counters.get("n") ?? 0;
    await null;
    counters.put("n", value + 1);
    return value + 1;
  };

  it("runs the callback again after each conflict", async () => {
    const db = openChecked();
    const results = await Promise.all(Array.from({ length: 30 }, () => db.retry(increment)));
    expect(results.sort((a, b) => a - b)).toEqual(Array.from({ length: 30 }, (_, index) => index + 1));
  });

  it("gives up after maxAttempts, and at once on any other error", async () => {
    const db = openChecked();
    let attempts = 0;
    const outrun = async (transaction) => {
      await increment(transaction);
      db.map("counters").put("n", 100 + attempts++);
    };
    await expect(db.retry(outrun, { maxAttempts: 3 })).rejects.toMatchObject({ code: "CONFLICT" });
    await expect(db.retry(() => Promise.reject(new Error(`other ${attempts++}`)))).rejects.toThrow("other 3");
    expect([attempts, db.stats().openTransactions]).toEqual([4, 0]);
  });

  it("does not run work again that has committed by itself", async () => {
    const db = openChecked();
    const conflict = new KeelstoreError("CONFLICT", "from some other transaction");
    const work = async (transaction) => {
      await increment(transaction);
      transaction.commit();
      throw conflict;
    };
    await expect(db.retry(work, { maxAttempts: 3 })).rejects.toBe(conflict);
    expect(db.map("counters").get("n")).toBe(1);
  });

  it("does not report success for a transaction that close rolled back", async () => {
    const db = openChecked();
    const pending = db.retry(async (transaction) => transaction.map("m").put(1, 1));
    db.close();
    await expect(pending).rejects.toMatchObject({ code: "STORE_CLOSED" });
  });
});
