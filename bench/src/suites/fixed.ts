import type { Suite } from "../harness/suite.js";
import { mapContenders, mapTitle, mapWorkload, target } from "../maps/map-suite.js";
import { FIXED } from "../maps/shapes.js";

/** The customary key-value benchmark: entries of one length. */
export const suite: Suite = {
  title: mapTitle(FIXED),
  entries: [1_000_000],
  contenders: mapContenders(FIXED),
  workloads: [
    mapWorkload("load", target(0.8)),
    mapWorkload("size"),
    mapWorkload("read", target(1)),
    mapWorkload("scan", target(1)),
    mapWorkload("range", target(0.8)),
    mapWorkload("commit", target(0.8)),
  ],
};
