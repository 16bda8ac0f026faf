import { classicLevel, levelMap, levelOptions } from "../engines/classic-level.js";
import type { MapEngine, Tuning } from "../engines/map-engine.js";
import type { Suite } from "../harness/suite.js";
import { mapContender, mapTitle, mapWorkload, target } from "../maps/map-suite.js";
import { type Shape, VARYING } from "../maps/shapes.js";

const keelstoreLevel: MapEngine = {
  name: "adapter",
  role: "keelstore",
  settings: "`KeelstoreLevel` on the file backend, given the same options and calls as classic-level",
  async open<V>(directory: string, shape: Shape<V>, tuning: Tuning) {
    const { KeelstoreLevel } = await import("@keelstore/level");
    return levelMap<V>(new KeelstoreLevel<string, V>(directory, levelOptions(shape, tuning)), shape, tuning);
  },
};

/** The abstract-level adapter against the package that it replaces. */
export const suite: Suite = {
  title: (entries) => `The abstract-level interface: ${mapTitle(VARYING)(entries)}`,
  entries: [250_000],
  contenders: [keelstoreLevel, classicLevel].map((engine) => mapContender(engine, VARYING)),
  workloads: (["load", "read", "scan", "range", "commit", "relaxed", "mixed"] as const).map((id) =>
    mapWorkload(id, target(1)),
  ),
};
