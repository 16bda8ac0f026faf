import { expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { temporaryDirectory } from "../support/stores.js";
import { sharedOrdeal } from "./harness/shared-ordeal.js";
import { signalMembers } from "./harness/signals.js";

it.each(seeds(12))("members that are stopped, killed and failed at any call keep to one history (seed %i)", (seed) => {
  const { stops, cuts, commits } = sharedOrdeal(seed);
  expect(Math.min(stops, cuts, commits)).toBeGreaterThan(0);
});

it("real processes that are killed and stopped harm nobody, and block no read", async () => {
  const place = { directory: temporaryDirectory(), backend: "mapped", durability: "full" };
  expect(await signalMembers(place, 1, 10)).toBeGreaterThan(20);
});
