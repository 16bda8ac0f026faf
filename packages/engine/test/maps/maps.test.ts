import { memoryBackend } from "@keelstore/backend-memory";
import { describe, expect, it } from "vitest";
import { Random } from "../support/random.js";
import { collectGarbage, expectBytes, expectCode, openChecked, TINY_CACHE } from "../support/stores.js";

function filled(db, count, name = "numbers") {
  const map = db.map(name);
  db.transaction(() => {
    for (let key = 0; key < count; key++) map.put(key, `value ${key}`.padEnd(100));
  });
  return map;
}

describe("keys", () => {
  it("of every type keep the documented order, and never collide", () => {
    const keys = [null, false, true, -1e300, -1, 0, 0.5, 1, Number.POSITIVE_INFINITY, -1n, 1n, 2n ** 70n, new Date(0)];
    keys.push(
      "",
      "\0",
      "a",
      "a\0",
      "é",
      "\ud800",
      "\uffff",
      "😀",
      new Uint8Array(0),
      Uint8Array.of(0),
      [],
      [1],
      [1, "a"],
    );
    const map = openChecked().map("keys");
    for (const key of keys.toReversed()) map.put(key, keys.indexOf(key));
    expect([...map]).toEqual(keys.map((key, index) => [key, index]));
    expect(map.get(-0)).toBe(keys.indexOf(0));
  });

  it.each([[Number.NaN], [undefined], [{}], [[1, undefined]], [new Date(Number.NaN)], [Symbol("s")]])(
    "such as %o are refused by every method, naming the store and the map",
    (key) => {
      const db = openChecked();
      const map = db.map("users");
      const { commits } = db.stats();
      for (const call of [() => map.put(key, 1), () => map.get(key), () => map.has(key), () => map.delete(key)]) {
        expectCode(call, "INVALID_ARGUMENT", /memory.*map "users"/);
      }
      expect(db.stats().commits).toBe(commits);
    },
  );

  it("may have 2,005 encoded bytes, and no more", () => {
    const map = openChecked().map("long");
    const key = (index) => `${index}`.padStart(2004, "k");
    for (let index = 199; index >= 100; index--) map.put(key(index), "v".repeat(index * 7));
    expect([...map.keys()]).toEqual(Array.from({ length: 100 }, (_, index) => key(100 + index)));
    expectCode(() => map.put("k".repeat(2005), 1), "LIMIT", /2,?005/);
  });

  it("are selected by the start of a string, of bytes or of an array", () => {
    const map = openChecked().map("prefixes");
    const keys = ["a", "ab", "b", Uint8Array.of(255), Uint8Array.of(255, 1), ["a"], ["a", 1], ["a\0"], ["ab"]];
    for (const key of keys) map.put(key, 0);
    expect([...map.keys({ prefix: "a" })]).toEqual(["a", "ab"]);
    expect([...map.keys({ prefix: Uint8Array.of(255) })]).toEqual([Uint8Array.of(255), Uint8Array.of(255, 1)]);
    expect([...map.keys({ prefix: ["a"] })]).toEqual([["a"], ["a", 1]]);
  });
});

describe("values", () => {
  it("keep their types by default", () => {
    const value = {
      n: 2n ** 80n,
      at: new Date(5),
      raw: Uint8Array.of(1),
      map: new Map([[1, 2]]),
      set: new Set(["a"]),
      u: undefined,
    };
    const map = openChecked().map("values");
    map.put("k", value);
    expect(map.get("k")).toStrictEqual(value);
    expect([...map.values()]).toStrictEqual([value]);
  });

  it("are copied in and out", () => {
    const map = openChecked().map("bytes", { values: "binary" });
    const [key, value] = [Uint8Array.of(1), Uint8Array.of(2)];
    map.put(key, value);
    key[0] = value[0] = 9;
    map.get(Uint8Array.of(1)).fill(7);
    for (const entry of map) for (const bytes of entry) bytes.fill(7);
    expect([...map]).toEqual([[Uint8Array.of(1), Uint8Array.of(2)]]);
  });

  it("of any size come back whole through a tiny cache, and give their space back", () => {
    const db = openChecked(memoryBackend(), { cacheSize: TINY_CACHE });
    const map = db.map("bytes", { values: "binary" });
    const random = new Random(1);
    const values = [0, 1, 1340, 1350, 4064, 4080, 8160, 70_000, 3_000_000].map((size) => random.bytes(size));
    map.put(-1, values[0]);
    const { usedBytes } = db.stats();
    for (const [key, value] of values.entries()) map.put(key, value);
    for (const [key, value] of values.entries()) expectBytes(map.get(key), value);
    for (const [key, value] of map.entries({ gte: 0 })) expectBytes(value, values[key]);
    map.clear({ gte: 0 });
    expect(db.stats().usedBytes).toBe(usedBytes);
  });

  it("past 1 GiB are refused", () => {
    const map = openChecked().map("bytes", { values: "binary" });
    expectCode(() => map.put(1, new Uint8Array(2 ** 30 + 1)), "LIMIT", /map "bytes".*1 GiB/);
  });

  it("may be encoded by code that itself writes", () => {
    const db = openChecked();
    const [map, audit] = [db.map("json", { values: "json" }), db.map("audit")];
    map.put("outer", { toJSON: () => audit.put("inner", "x".repeat(500)) ?? "text" });
    expect([map.get("outer"), audit.get("inner")]).toEqual(["text", "x".repeat(500)]);
  });
});

describe("a map", () => {
  const codec = { name: "one byte", encode: (value) => Uint8Array.of(value), decode: (bytes) => bytes[0] };

  it("remembers its encoding", () => {
    const backend = memoryBackend();
    const first = openChecked(backend);
    first.map("notes", { values: "utf8" }).put("a", "text");
    first.map("coded", { values: codec }).put("a", 7);
    first.close();

    const db = openChecked(backend);
    expect(db.map("notes").get("a")).toBe("text");
    expectCode(() => db.map("notes").put("b", 5), "INVALID_ARGUMENT", /must be a string/);
    expectCode(() => db.map("notes", { values: "json" }), "INVALID_ARGUMENT", /stored as "utf8".*"json"/);
    expectCode(() => db.map("coded"), "INVALID_ARGUMENT", /codec:one byte/);
    expect(db.map("coded", { values: codec }).get("a")).toBe(7);
  });

  it("can have any name, and be listed and dropped", () => {
    const db = openChecked();
    const names = ["", "\0", "__proto__", "a.b", "\ud800"];
    for (const name of names) db.map(name).put("name", name === "\ud800" ? "lone" : name);
    expect(db.listMaps()).toEqual(names.map((name) => ({ name, values: "msgpack" })));
    const handle = db.map("a.b");
    expect([db.dropMap("a.b"), db.dropMap("a.b"), handle.count()]).toEqual([true, false, 0]);
    expect(db.listMaps()).toHaveLength(4);
    expect(db.map("a.b", { values: "utf8" }).count()).toBe(0);
    expectCode(() => db.map(5), "INVALID_ARGUMENT", /must be a string/);
    expectCode(() => db.map("n".repeat(3000)), "LIMIT");
  });

  it("that was made in a transaction that rolled back is made again by its next put", () => {
    const db = openChecked();
    let map: unknown;
    expect(() =>
      db.transaction(() => {
        map = db.map("late", { values: "utf8" });
        map.put(1, "one");
        throw new Error("no");
      }),
    ).toThrow("no");
    expect([db.listMaps(), map.get(1)]).toEqual([[], undefined]);
    map.put(2, "two");
    expect([db.listMaps(), [...map]]).toEqual([[{ name: "late", values: "utf8" }], [[2, "two"]]]);
  });

  it("can be asked for without being made", () => {
    const db = openChecked();
    expect([db.hasMap("m"), db.hasMap("m"), db.map("m").name, db.hasMap("m")]).toEqual([false, false, "m", true]);
  });

  it("refuses bad and misspelt options", () => {
    const db = openChecked();
    const map = db.map("m");
    for (const options of [{ limit: -1 }, { offset: 1.5 }, { reverse: 1 }, { from: "a" }, { prefix: 5 }, "a", null]) {
      expectCode(() => map.entries(options), "INVALID_ARGUMENT", /map "m"/);
    }
    expectCode(() => map.clear({ limit: 1 }), "INVALID_ARGUMENT", /unknown option "limit"/);
    expectCode(() => db.map("other", { values: "yaml" }), "INVALID_ARGUMENT", /"yaml"/);
    expect([db.listMaps().length, db.stats().openSnapshots]).toEqual([1, 0]);
  });

  it("is not cleared by a key or a collection in the place of the bounds", () => {
    const map = filled(openChecked(), 3);
    for (const bounds of [new Date(1), new Uint8Array(0), new Set([1]), /1/, Promise.resolve({ lt: 1 })]) {
      expectCode(() => map.clear(bounds), "INVALID_ARGUMENT", /plain object/);
    }
    expect([map.clear(Object.assign(Object.create(null), { lt: 1 })), map.count()]).toEqual([1, 2]);
  });

  it("merges nodes and frees space as entries are deleted", () => {
    const db = openChecked();
    const map = filled(db, 10_000);
    const full = db.stats().usedBytes;
    db.transaction(() => {
      for (let key = 0; key < 10_000; key++) if (key % 10 !== 0) map.delete(key);
    });
    expect(db.stats().usedBytes).toBeLessThan(full / 3);
    db.dropMap("numbers");
    expect(db.stats().usedBytes).toBe(5 * 4096);
  });

  it("shows every put of a long run to the next read, and to an iterator that was already open", () => {
    const db = openChecked();
    const map = db.map("run");
    const random = new Random(1);
    const model = new Map();
    const run = (count) => {
      for (let done = 0; done < count; done++) {
        // Keys that differ only far from their start, and that repeat.
        const key = `${random.below(3)}${"-".repeat(12)}${random.below(400)}`;
        model.set(key, `${done}`.padEnd(random.pick([1, 900, 900, 900, 1500])));
        map.put(key, model.get(key));
      }
    };
    db.transaction(() => {
      run(500);
      expect(map.count()).toBe(model.size);
      run(500);
      const before = new Map(model);
      expect(() => db.transaction(() => [run(500), map.put(Number.NaN, 0)])).toThrow();
      model.clear();
      for (const entry of before) model.set(...entry);
      const keys = map.keys({ gte: "z" });
      for (let index = 100; index < 200; index++) map.put(`z${index}`, "");
      expect([[...keys].length, map.clear({ gte: "z" })]).toEqual([100, 100]);
    });
    db.transaction(() => {
      for (let round = 0; round < 10_000; round++) map.put("0", `${round}`.padEnd(1000));
      model.set("0", "9999".padEnd(1000));
    });
    expect(new Map(map)).toEqual(model);
  });

  it("fills its leaves when keys arrive in order", () => {
    const db = openChecked();
    filled(db, 10_000);
    expect(db.stats().usedBytes / 10_000).toBeLessThan(125);
  });

  it("counts and skips without reading the entries in between", () => {
    const backend = memoryBackend();
    const first = openChecked(backend);
    filled(first, 20_000);
    first.close();
    const db = openChecked(backend);
    const map = db.map("numbers");
    const before = db.stats().cache.misses;
    expect([map.count({ gte: 100, lt: 19_000 }), [...map.keys({ offset: 15_000, limit: 1 })]]).toEqual([
      18_900,
      [15_000],
    ]);
    expect(db.stats().cache.misses - before).toBeLessThan(12);
  });
});

describe("an iterator", () => {
  it("on a database sees the state at its start", () => {
    const db = openChecked(memoryBackend(), { cacheSize: TINY_CACHE });
    const map = filled(db, 2000);
    const keys = map.keys();
    map.clear({ lt: 500 });
    const seen = [];
    for (const key of keys) {
      seen.push(key);
      if (key % 100 === 0) map.clear({ gt: key, lt: key + 90 });
    }
    expect(seen).toEqual([...Array(2000).keys()]);
    expect(db.stats()).toMatchObject({ openSnapshots: 0, scratchBytes: 0 });
  });

  it.each([false, true])("in a transaction follows its writes and visits no key twice, reverse %s", (reverse) => {
    const db = openChecked();
    const map = filled(db, 600);
    const step = reverse ? -1 : 1;
    const seen = [];
    db.transaction(() => {
      for (const key of map.keys({ reverse })) {
        seen.push(key);
        map.put(key, "x".repeat(700));
        map.put(key - step / 2, "behind");
        map.delete(key + step);
      }
    });
    expect(seen).toEqual(Array.from({ length: 300 }, (_, index) => (reverse ? 599 - 2 * index : 2 * index)));
  });

  it("in a transaction does not misread a map that has been made anew with another encoding", () => {
    const db = openChecked();
    db.transaction(() => {
      const map = db.map("m", { values: "binary" });
      for (const key of [1, 2]) map.put(key, Uint8Array.of(key));
      const values = map.values();
      expect(values.next().value).toEqual(Uint8Array.of(1));
      db.dropMap("m");
      db.map("m", { values: "json" }).put(2, "two");
      expectCode(() => values.next(), "INVALID_ARGUMENT", /map "m": its values are stored as "json"/);
    });
  });

  it("is released by leaving the loop, by its limit, and by disposal", () => {
    const db = openChecked();
    const map = filled(db, 100);
    const [limited, disposed] = [map.keys({ limit: 1 }), map.keys()];
    for (const _ of map) {
      expect(db.stats().openSnapshots).toBe(1);
      break;
    }
    limited.next();
    disposed[Symbol.dispose]();
    expect([db.stats().openSnapshots, disposed.next().done]).toEqual([0, true]);
  });

  it("is released by garbage collection, while one that is still held is not", async () => {
    const db = openChecked();
    const map = filled(db, 100);
    const held = map.keys();
    map.clear({ lt: 50 });
    (() => map.keys().next())();
    map.clear();
    expect(db.stats().openSnapshots).toBe(2);
    await collectGarbage(() => db.stats().openSnapshots < 2);
    expect([db.stats().openSnapshots, [...held].length, db.stats().openSnapshots]).toEqual([1, 100, 0]);
  });

  it("refuses to go on once its transaction, snapshot or database has ended", () => {
    const db = openChecked();
    const map = filled(db, 5);
    const started = (from) => {
      const keys = from.keys();
      keys.next();
      return keys;
    };
    const [snapshot, transaction] = [db.snapshot(), db.begin()];
    const iterators = [
      db.transaction(() => started(map)),
      started(snapshot.map("numbers")),
      started(transaction.map("numbers")),
    ];
    const last = started(map);
    snapshot.close();
    transaction.commit();
    for (const keys of iterators) expectCode(() => keys.next(), "STORE_CLOSED");
    db.close();
    for (let again = 0; again < 2; again++) expectCode(() => last.next(), "STORE_CLOSED", /database is closed/);
  });
});

describe("a listener", () => {
  it("hears of each commit's keys after the commit, and never of a rollback", () => {
    const db = openChecked();
    const map = db.map("watched");
    const heard = [];
    const listener = (change) => heard.push({ ...change, count: db.map("watched").count() });
    map.addListener(listener);
    const failing = () => {
      map.put("undone", 0);
      throw new Error("no");
    };
    db.transaction(() => {
      map.put("a", 1);
      map.put("a", 2);
      expect(() => db.transaction(failing)).toThrow();
      map.put(["b"], 1);
      expect(heard).toEqual([]);
    });
    expect(() => db.transaction(failing)).toThrow();
    map.delete("missing");
    db.map("other").put(1, 1);
    const [first, second] = [db.begin(), db.begin()];
    first.map("watched").put("c", 1);
    second.map("watched").delete("a");
    first.commit();
    second.commit();
    map.clear();
    db.map("watched").removeListener(listener);
    map.put("unheard", 1);
    expect(heard).toEqual([
      { map: "watched", keys: ["a", ["b"]], count: 2 },
      { map: "watched", keys: ["c"], count: 3 },
      { map: "watched", keys: ["a"], count: 2 },
      { map: "watched", keys: undefined, count: 0 },
    ]);
  });

  it("gets no keys for a very large commit", () => {
    const db = openChecked();
    const heard = [];
    db.map("numbers").addListener(({ keys }) => heard.push(keys?.length));
    filled(db, 1024);
    filled(db, 1025);
    expect(heard).toEqual([1024, undefined]);
  });

  it("counts only the writes that stay, however many savepoints roll back between them", () => {
    const db = openChecked();
    const map = db.map("numbers");
    const heard = [];
    map.addListener(({ keys }) => heard.push(keys?.length));
    const undone = () => {
      db.map("undone").put(0, 0);
      map.put(-1, 0);
      map.clear({ lt: 0 });
      throw new Error("no");
    };
    for (const count of [1024, 1025]) {
      db.transaction(() => {
        for (let key = 0; key < count; key++) {
          map.put(key, 0);
          if (key % 100 === 0 || key === count - 1) expect(() => db.transaction(undone)).toThrow("no");
        }
      });
    }
    expect(heard).toEqual([1024, undefined]);
  });
});
