import { Random, withSeed } from "../crash/harness/seeded.js";
import { seeds } from "../support/random.js";
import { capped } from "./caps.js";

/** Runs `count` seeded cases under the caps, and returns how many ended in each way. A failure names its seed. */
export function fuzz(count, runCase) {
  const outcomes = {};
  for (const seed of seeds(count)) {
    const outcome = withSeed(seed, () => capped(() => runCase(new Random(seed))));
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
  }
  return outcomes;
}
