import { bareDisk } from "../engines/bare-disk.js";
import type { Suite } from "../harness/suite.js";
import { mapContenders, mapTitle, mapWorkload, target } from "../maps/map-suite.js";
import { VARYING } from "../maps/shapes.js";
import { durableCommits } from "../maps/workloads.js";

const contenders = [...mapContenders(VARYING), bareDisk(durableCommits)];

/** Every map workload, on entries of varying length. */
export const suite: Suite = {
  title: mapTitle(VARYING),
  entries: [250_000, 1_000_000],
  contenders,
  workloads: [
    mapWorkload("load", target(1.2)),
    mapWorkload("size", { goals: [{ against: "sqlite", ratio: 1 / 1.3 }] }),
    mapWorkload("read", target(1.3)),
    mapWorkload("scan", target(2.5)),
    mapWorkload("range", target(2)),
    mapWorkload("rss"),
    mapWorkload("open"),
    mapWorkload("small-mapped", { goals: [{ against: "lmdb", ratio: 1 }] }),
    mapWorkload("small-file", { goals: [{ against: "sqlite", ratio: 1 }] }),
    mapWorkload("commit", {
      contenders: contenders.map(({ name }) => name),
      goals: [{ ratio: 1 }, { against: "bare", ratio: 1 / 1.15 }],
    }),
    mapWorkload("tail"),
    mapWorkload("relaxed", target(1)),
    mapWorkload("sustained"),
    mapWorkload("relaxed-tail"),
    mapWorkload("relaxed-worst", { goals: [{ against: "lmdb", ratio: 1 / 2 }] }),
    mapWorkload("mixed"),
  ],
};
