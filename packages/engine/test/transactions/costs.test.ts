import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ByteBuffer } from "../../src/base/byte-buffer.js";
import { PageSet } from "../../src/buffer/page-set.js";
import { CommitHistory } from "../../src/transactions/commit-history.js";
import { KeySet } from "../../src/transactions/key-set.js";
import { OldestFirst } from "../../src/transactions/oldest-first.js";
import { BTree } from "../../src/tree/btree.js";
import { Random, seeds } from "../support/random.js";
import { expectCode, openChecked, TINY_CACHE } from "../support/stores.js";

const times = (length, make) => Array.from({ length }, (_, n) => make(n));

/** How often `work` calls a method of a class. */
function callsOf(type, method, work) {
  const real = type.prototype[method];
  let calls = 0;
  type.prototype[method] = function (...args) {
    calls++;
    return real.apply(this, args);
  };
  try {
    work();
  } finally {
    type.prototype[method] = real;
  }
  return calls;
}

describe("many open transactions", () => {
  test("are each compared with a few commits, and a conflict with any commit is still found", () => {
    const db = openChecked();
    db.map("m").put(-1, 0);
    const [ofKey, ofRange, ...open] = times(402, () => db.begin());
    for (const [n, tx] of open.entries()) tx.map("m").put(n, n);
    ofKey.map("m").put(3, "late");
    ofRange.map("m").put(-2, ofRange.map("m").count({ gt: 6, lt: 8 }));
    expect(callsOf(KeySet, "overlap", () => open.map((tx) => tx.commit()))).toBeLessThan(400 * 12);
    expectCode(() => ofKey.commit(), "CONFLICT", /key 3 of map "m"/);
    expectCode(() => ofRange.commit(), "CONFLICT", /key 7 of map "m"/);
    expect(db.store.history.index).toBeUndefined();
  });

  test.each(seeds(6))("get from the history what a search of every commit finds (seed %i)", (seed) => {
    const random = new Random(seed);
    const text = (n) => String(n).padStart(5, "0");
    const someKeys = () => {
      const set = new KeySet();
      const spans = times(1 + random.below(3), () => {
        const [tree, low] = [random.pick(["a", "b"]), random.below(3000)];
        const width = random.chance(0.7) ? 1 : 1 + random.size(100);
        if (width > 1) set.addSpan(tree, { low: text(low), high: text(low + width) });
        else {
          const key = new ByteBuffer();
          for (const byte of Buffer.from(text(low))) key.appendByte(byte);
          set.addKey(tree, key);
        }
        return { tree, low, high: low + width };
      });
      return { set, spans };
    };
    const history = new CommitHistory();
    const commits = [];
    let [oldest, conflicts, indexed] = [0, 0, 0];
    for (let step = 0; step < 1000; step++) {
      const writes = random.chance(0.1) ? { set: new KeySet(), spans: [] } : someKeys();
      history.add(commits.push(writes.spans), writes.set);
      if (random.chance(0.01)) oldest += random.below(commits.length - oldest);
      history.forgetUpTo(oldest);
      const [reads, seen] = [someKeys(), oldest + random.below(commits.length - oldest)];
      const meets = (a) => reads.spans.some((b) => a.tree === b.tree && a.low < b.high && b.low < a.high);
      const found = history.findConflict(reads.set, seen);
      expect(found !== undefined).toBe(commits.slice(seen).flat().some(meets));
      conflicts += Number(found !== undefined);
      indexed += Number(history.index !== undefined);
    }
    expect(Math.min(conflicts, 1000 - conflicts, indexed)).toBeGreaterThan(50);
  });

  test("are kept oldest first, whichever of them end", () => {
    const [random, set, model] = [new Random(1), new OldestFirst(), []];
    for (let n = 0; n < 500; n++) {
      if (random.chance(0.5)) {
        set.add(n);
        model.push(n);
      } else set.delete(model.splice(random.below(model.length), 1)[0]);
      expect([set.oldest, set.size, [...set]]).toEqual([model[0], model.length, model]);
    }
  });
});

describe("many snapshots", () => {
  const COUNT = 400;
  const PAGE_OF_TEXT = "x".repeat(1200);

  function withSnapshots() {
    const db = openChecked();
    const map = db.map("m");
    db.transaction(() => times(3 * COUNT, (n) => map.put(n, `old${PAGE_OF_TEXT}`)));
    return times(COUNT, (n) => {
      const snapshot = db.snapshot();
      map.put(3 * n, `new${PAGE_OF_TEXT}`);
      return snapshot;
    });
  }

  test("each find an old page without looking in all the newer ones", () => {
    const snapshots = withSnapshots();
    const read = () => new Set(snapshots.map((snapshot) => snapshot.map("m").get(3 * (COUNT - 1))));
    expect(read()).toEqual(new Set([`old${PAGE_OF_TEXT}`]));
    expect(callsOf(PageSet, "has", read)).toBeLessThan(COUNT * 150);
  });

  test("closed newest first do not hand each page down through them all", () => {
    const snapshots = withSnapshots().reverse();
    const moves = callsOf(PageSet, "receive", () => snapshots.map((snapshot) => snapshot.close()));
    expect(moves).toBeLessThan(COUNT * 4);
  });

  test.each(seeds(4))(
    "keep their moments while others come and go, and the store grows and shrinks (seed %i)",
    (seed) => {
      const random = new Random(seed);
      const db = openChecked(undefined, seed % 2 === 0 ? { cacheSize: TINY_CACHE } : {});
      const [map, model, held] = [db.map("m"), new Map(), []];
      const lookUps = vi.spyOn(db.store.resource.snapshots, "lookUp");
      onTestFinished(() => lookUps.mockRestore());
      for (let step = 0; step < 900; step++) {
        const key = random.below(60);
        if (step % 300 === 200) {
          map.clear({ gte: 10 });
          for (let n = 10; n < 60; n++) model.delete(n);
          db.compact();
        }
        model.set(key, `${step}`.padEnd(random.size(9000), "."));
        map.put(key, model.get(key));
        if (random.chance(0.6)) held.push({ snapshot: db.snapshot(), model: new Map(model) });
        while (held.length > 40 && random.chance(0.7)) {
          const at = random.pick([0, held.length - 1, held.length - 1, random.below(held.length)]);
          held.splice(at, 1)[0].snapshot.close();
        }
        const [past, probe] = [random.pick(held), random.below(60)];
        expect(past?.snapshot.map("m").get(probe)).toBe(past?.model.get(probe));
      }
      expect(lookUps.mock.calls.length).toBeGreaterThan(100);
      for (const past of held) {
        expect(new Map(past.snapshot.map("m").entries())).toEqual(past.model);
        past.snapshot.close();
      }
    },
  );
});

describe("many names", () => {
  const remembered = (db) => db.store.head.state.trees.size;

  test.each([
    ["one by one", (db, names) => names.map((name) => db.map(name).put(1, 1) ?? db.dropMap(name))],
    [
      "all at once",
      (db, names) => {
        for (const name of names) db.map(name).put(1, 1);
        db.transaction(() => names.map((name) => db.dropMap(name)));
      },
    ],
    [
      "by rollbacks",
      (db, names) => {
        const abandoned = (name) => () => db.transaction(() => db.map(name).put(1, 1) ?? expect.fail("undo"));
        for (const name of names) expect(abandoned(name)).toThrow("undo");
      },
    ],
  ])("are forgotten when their maps go %s, and old handles still agree with new ones", (_, createAndDrop) => {
    const db = openChecked();
    const old = db.map("gone");
    db.dropMap("gone");
    createAndDrop(
      db,
      times(600, (n) => `job ${n}`),
    );
    expect(remembered(db)).toBeLessThan(150);
    db.transaction(() => {
      const keys = old.keys();
      for (let n = 0; n < 100; n++) db.map("gone").put(n, n);
      expect([old.count(), [...keys].length]).toEqual([100, 100]);
    });
    old.put(100, 100);
    expect(db.map("gone").count()).toBe(101);
  });

  test("are not all visited by each commit from begin, and their handles see what it did", () => {
    const db = openChecked();
    const maps = times(300, (n) => db.map(`map ${n}`));
    for (const map of maps) map.put(0, 0);
    const commit = (n) => {
      const tx = db.begin();
      tx.dropMap(`map ${n}`);
      tx.map(`new ${n}`).put(0, "takes the root's page");
      tx.map(`map ${n}`).put(1, n);
      tx.commit();
    };
    commit(0);
    expect(callsOf(BTree, "invalidate", () => times(20, commit))).toBeLessThan(20 * 10);
    expect(maps.map((map) => [map.get(0), map.get(1)])).toEqual(
      times(300, (n) => (n < 20 ? [undefined, n] : [0, undefined])),
    );
  });
});
