import { FILES } from "./model.js";
import { Random, someText } from "./seeded.js";

/** The workloads' sizes suit this cache: a bulk commit adds more than half of it, and a spilled one changes more. */
export const CACHE_PAGES = 16;

/** With this cache, a few "scattered" steps leave more pages unwritten than one step of write-back takes. */
export const ROOMY_CACHE_PAGES = 384;

/** Each kind of step once, in an order in which each has something to work on. */
export const TOUR = [
  "small",
  "bulk",
  "small",
  "spilled",
  "publish",
  "replay",
  "flush",
  "files",
  "rollback",
  "reopen",
  "small",
  "shrink",
  "small",
];

const MIX = [...TOUR, "small", "small", "small", "small", "files", "shrink"];
const ROWS = 18;

const put = (random, group, name, length) => ({ type: "put", group, name, text: someText(random, length) });
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function smallEdit(random, group = random.pick(["a", "b"])) {
  const name = random.below(ROWS);
  if (random.oneIn(5)) return { type: "delete", group, name };
  return put(random, group, name, random.between(1, random.pick([20, 300, 3000])));
}

function fileEdit(random) {
  const type = random.pick(["write", "write", "insert", "insert", "resize", "delete"]);
  const text = someText(random, random.between(1, random.pick([50, 6000])));
  return { type, group: FILES, name: random.below(3), position: random.between(1, 6000), text };
}

const bulkEdits = (random, group) => times(ROWS, (name) => put(random, group, name, random.between(3800, 4600)));

/** The edits of each commit that a step makes. Every commit ends with a put, so that it changes something. */
const COMMITS = {
  small: (random) => [[...times(random.below(3), () => smallEdit(random)), put(random, "a", 0, 12)]],
  bulk: (random) => [bulkEdits(random, "c")],
  spilled: (random) => [bulkEdits(random, "c")],
  huge: (random) => [[put(random, "b", 1, 300_000)]],
  publish: (random) => [[smallEdit(random), fileEdit(random), put(random, "b", 0, 12)]],
  replay: (random) => [[put(random, "a", 0, 12)], [smallEdit(random, "b"), put(random, "b", 0, 12)]],
  scattered: (random) => times(16, () => [put(random, random.pick(["a", "b", "c"]), random.below(32), 4000)]),
  files: (random) => [[...times(3, () => fileEdit(random)), put(random, "a", 0, 12)]],
  shrink: (random) => [
    [
      { type: random.pick(["drop", "clear"]), group: "c" },
      { type: "drop", group: random.pick(["b", FILES]) },
      put(random, "a", 0, 12),
    ],
  ],
};

/** A step is plain data, so that another process can make the same one. */
export function stepOf(kind, random) {
  const commits = COMMITS[kind]?.(random) ?? [];
  return { kind, commits, discarded: kind === "rollback" ? bulkEdits(random, "b") : [], variant: random.below(6) };
}

export function stepsOf(kinds, seed) {
  const random = new Random(seed);
  return kinds.map((kind) => stepOf(kind, random));
}

/** An endless seeded mix of steps. */
export function* randomSteps(seed) {
  const random = new Random(seed);
  for (;;) yield stepOf(random.oneIn(150) ? "huge" : random.pick(MIX), random);
}
