import fc from "fast-check";
import { expect, test } from "vitest";
import { LruList } from "../../src/cache/lru-list.js";

test("evicts in the order that an array of frames predicts", () => {
  const frame = fc.oneof(fc.nat(6), fc.nat(6), fc.constantFrom(125, 126, 127, 5000));
  const step = fc.tuple(fc.constantFrom("add", "add", "touch", "remove", "evict"), frame);
  fc.assert(
    fc.property(fc.array(step, { maxLength: 120, size: "max" }), (steps) => {
      const list = new LruList();
      let coldestFirst = [];
      for (const [action, frame] of steps) {
        if (action === "evict") {
          if (coldestFirst.length > 0) expect(list.evict()).toBe(coldestFirst.shift());
          continue;
        }
        list[action](frame);
        const stays = action === "add" || (action === "touch" && coldestFirst.includes(frame));
        coldestFirst = coldestFirst.filter((other) => other !== frame);
        if (stays) coldestFirst.push(frame);
      }
      expect(coldestFirst.map(() => list.evict())).toEqual(coldestFirst);
      expect(() => list.evict()).toThrow(expect.objectContaining({ code: "NOT_FOUND" }));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test("keeps its order while it grows", () => {
  const list = new LruList();
  const frames = Array.from({ length: 5000 }, (_, frame) => frame);
  for (const frame of frames) list.add(frame);
  list.touch(0);
  expect(frames.map(() => list.evict())).toEqual([...frames.slice(1), 0]);
});
