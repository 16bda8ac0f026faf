import type { Random } from "../random.js";
import type { Change, Fate } from "./change.js";
import type { Resource } from "./resource.js";

/**
 * What a power cut does to the disk's unsynced writes, resizes and creations.
 *
 * - `"random"`: each lands, vanishes, lands in part or leaves garbage, independently.
 * - `"all"`, `"none"`: all of them land, or none.
 * - `"last"`: only the newest lands.
 * - `"lose-one"`, `"damage-one"`: all land but one, which vanishes, or is torn or garbled.
 * - `"by-resource"`: each resource keeps all of its changes or none.
 * - `"garbage"`: every one leaves garbage.
 */
export type PowerCutOutcome = (typeof OUTCOMES)[number];

/** Every outcome. */
export const OUTCOMES = ["random", "all", "none", "last", "lose-one", "damage-one", "by-resource", "garbage"] as const;

/** Independent fates rarely spare all but one change, and those are the cuts that expose a missing sync. */
const MIX: readonly PowerCutOutcome[] = [...OUTCOMES, "random", "random", "lose-one", "damage-one"];
const FATES: readonly Fate[] = ["lands", "vanishes", "torn", "garbage"];

/** Settles everything unsynced in `resources`, removing those that vanish. Returns the outcome that it applied. */
export function losePower(resources: Map<string, Resource>, random: Random, wanted?: PowerCutOutcome): PowerCutOutcome {
  const outcome = wanted ?? random.pick(MIX);
  const fateOf = chooseFates(outcome, [...resources.values()], random);
  for (const [path, resource] of resources) {
    if (!resource.losePower(fateOf, random)) resources.delete(path);
  }
  return outcome;
}

function chooseFates(outcome: PowerCutOutcome, resources: Resource[], random: Random): (change: Change) => Fate {
  const changes = resources.flatMap((resource) => resource.unsynced);
  switch (outcome) {
    case "all":
      return () => "lands";
    case "none":
      return () => "vanishes";
    case "garbage":
      return () => "garbage";
    case "last": {
      const newest = changes.reduce((order, change) => Math.max(order, change.order), 0);
      const home = resources.find((resource) => resource.unsynced.at(-1)?.order === newest);
      const creation = home?.unsynced.find((change) => change.kind === "create");
      return (change) => (change.order === newest || change === creation ? "lands" : "vanishes");
    }
    case "lose-one": {
      const victim = random.pick(changes);
      return (change) => (change === victim ? "vanishes" : "lands");
    }
    case "damage-one": {
      const victim = random.pick(changes.filter((change) => change.kind !== "create"));
      return (change) => (change === victim ? random.pick<Fate>(["torn", "garbage"]) : "lands");
    }
    case "by-resource": {
      const kept = new Set(resources.flatMap((resource) => (random.oneIn(2) ? resource.unsynced : [])));
      return (change) => (kept.has(change) ? "lands" : "vanishes");
    }
    case "random": {
      const sparedInEight = random.pick([0, 4, 7]);
      return () => (random.below(8) < sparedInEight ? "lands" : random.pick(FATES));
    }
  }
}
