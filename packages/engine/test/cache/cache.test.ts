import fc from "fast-check";
import { expect, test } from "vitest";
import { Cache } from "../../src/cache/cache.js";

class Watched extends Cache {
  wiped = [];
  reports = [];
  notifyWipingNode(value, key) {
    this.wiped.push([key, value]);
  }
  notifyStatistics(statistics) {
    this.reports.push(statistics);
  }
}

test("by default holds 50 entries, and then evicts the coldest 10", () => {
  const cache = new Watched();
  for (let key = 0; key < 50; key++) cache.put(key, -key);
  cache.get(0);
  cache.put(1, "again");
  expect([cache.nodeCount, cache.wiped]).toEqual([50, []]);
  cache.put(50, 0);
  expect(cache.nodeCount).toBe(41);
  expect(cache.wiped.map(([key]) => key)).toEqual([2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);
});

test("matches a Map kept in order of use, and reports evictions only", () => {
  const action = fc.constantFrom("put", "put", "put", "put", "put", "put", "get", "get", "remove", "clear");
  const steps = fc.array(fc.tuple(action, fc.nat(12), fc.nat()), { maxLength: 100, size: "max" });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 8 }), fc.nat(100), steps, (maxSize, cleanPercentage, steps) => {
      const cache = new Watched({ maxSize, cleanPercentage });
      const model = new Map();
      const wiped = [];
      for (const [action, key, value] of steps) {
        const old = model.get(key);
        expect(cache[action](key, value)).toBe(action === "get" || action === "remove" ? old : undefined);
        if (action === "put" && old === undefined && model.size === maxSize) {
          const coldest = [...model].slice(0, Math.floor((maxSize * cleanPercentage) / 100) || 1);
          for (const [cold] of coldest) model.delete(cold);
          wiped.push(...coldest);
        }
        model.delete(key);
        if (action === "put") model.set(key, value);
        if (action === "get" && old !== undefined) model.set(key, old);
        if (action === "clear") model.clear();
      }
      expect([cache.nodeCount, cache.wiped]).toEqual([model.size, wiped]);
    }),
    { seed: 2, numRuns: 60 },
  );
});

test("a subclass can bound the cache by bytes", () => {
  class ByBytes extends Cache {
    bytes = 0;
    put(key, text) {
      this.bytes += text.length;
      super.put(key, text);
    }
    shouldWipeMoreNodes() {
      return this.bytes > 10;
    }
    notifyWipingNode(text) {
      this.bytes -= text.length;
    }
  }
  const cache = new ByBytes();
  for (const key of "abc") cache.put(key, "1234");
  expect([cache.get("a"), cache.nodeCount, cache.bytes]).toEqual([undefined, 2, 8]);
  cache.put("large", "x".repeat(99));
  expect(cache.nodeCount).toBe(1);
});

test("an eviction hook may use the cache", () => {
  class Reentrant extends Cache {
    notifyWipingNode(_value, key) {
      if (key === "a") this.put("c", "from the hook");
    }
  }
  const cache = new Reentrant({ maxSize: 2 });
  for (const key of "abc") cache.put(key, key);
  expect([cache.nodeCount, cache.remove("c"), cache.nodeCount]).toEqual([1, "c", 0]);
});

test("reports statistics every 8,192 gets", () => {
  const cache = new Watched();
  cache.put(0, "hit");
  for (let count = 0; count < 3 * 8192 - 1; count++) cache.get(count % 4);
  expect(cache.reports).toEqual(Array(2).fill({ gets: 8192, hits: 2048, nodeCount: 1 }));
});

test.each([null, 7, { max: 9 }, { maxSize: 0 }, { maxSize: 1.5 }, { cleanPercentage: 101 }, { cleanPercentage: "5" }])(
  "refuses the options %j",
  (options) => expect(() => new Cache(options)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" })),
);
