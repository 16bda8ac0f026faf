import type { Suite } from "../harness/suite.js";
import { mapContenders, mapTitle, mapWorkload } from "../maps/map-suite.js";
import { UNICODE } from "../maps/shapes.js";

/** Text that no engine can treat as ASCII. */
export const suite: Suite = {
  title: mapTitle(UNICODE),
  entries: [250_000],
  contenders: mapContenders(UNICODE),
  workloads: (["load", "size", "read", "scan", "range"] as const).map((id) => mapWorkload(id)),
};
