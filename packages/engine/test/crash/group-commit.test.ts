import { expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { groupOrdeal } from "./harness/group-ordeal.js";

// Every fourth seed has a backend of ten methods.
it.each(seeds(4))("every settled call survives a power cut, in order, and none hangs (seed %i)", async (seed) => {
  const { cuts, resolved, writeBacks } = await groupOrdeal(seed, 100);
  expect(cuts).toBeGreaterThan(50);
  expect(resolved).toBeGreaterThan(10);
  expect(writeBacks).toBeGreaterThan(0);
});
