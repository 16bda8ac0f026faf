import type { Suite } from "../harness/suite.js";
import { mapContenders, mapTitle, mapWorkload } from "../maps/map-suite.js";
import { OBJECTS } from "../maps/shapes.js";

/** Values that must be encoded and decoded. */
export const suite: Suite = {
  title: mapTitle(OBJECTS),
  entries: [250_000],
  contenders: mapContenders(OBJECTS),
  workloads: (["load", "size", "read", "scan", "range"] as const).map((id) => mapWorkload(id)),
};
