// What the suites that outgrow a small cache have in common.
import { strictEqual } from "node:assert";
import { type Database, keelstore, openKeelstore } from "../engines/keelstore.js";
import { STANDARD } from "../engines/map-engine.js";
import { peakRssBytes, Stopwatch } from "../harness/measure.js";
import type { Contender, Sample, Suite, Workload } from "../harness/suite.js";
import { KIBIBYTE } from "./shapes.js";

/** One part of a story that is told once, in order. It returns its nanoseconds for each entry. */
export interface Step {
  readonly id: string;
  readonly title: string;
  run(db: Database, entries: number): number;
}

const CACHE_BYTES = 32 << 20;
const RSS_CEILING_BYTES = 300 << 20;

/** Puts `version` of the entries from `first` up to `end`, in one transaction. Returns its nanoseconds. */
export function writeEntries(db: Database, first: number, end: number, version: number): number {
  const map = db.map<string, string>("entries");
  const entry = (offset: number) => [KIBIBYTE.key(first + offset), KIBIBYTE.value(first + offset, version)];
  const watch = new Stopwatch();
  db.transaction(() => {
    for (const chunk of watch.chunks(end - first, entry)) for (const [key, value] of chunk) map.put(key, value);
  });
  return watch.nanosecondsPer(1);
}

/** Throws unless `found` is exactly `version` of every entry. Returns the nanoseconds for each, comparing included. */
export function verifyEntries(found: Iterable<readonly [string, string]>, entries: number, version: number): number {
  const watch = new Stopwatch();
  let index = 0;
  for (const [key, value] of found) {
    strictEqual(key, KIBIBYTE.key(index));
    strictEqual(value, KIBIBYTE.value(index++, version));
  }
  strictEqual(index, entries);
  return watch.nanosecondsPer(entries);
}

/** Runs `steps` on the file backend with a 32 MiB cache, and then holds the peak RSS to 300 MiB. */
export function boundedMemory(steps: readonly Step[]): Pick<Suite, "contenders" | "workloads"> {
  const contender: Contender = {
    ...keelstore("file"),
    async start(directory, entries) {
      const db = await openKeelstore("file", directory, { ...STANDARD, cacheBytes: CACHE_BYTES });
      const times = new Map<string, number>();
      function run(id: string): Sample {
        for (const step of steps) {
          const value = times.get(step.id) ?? step.run(db, entries);
          times.set(step.id, value);
          if (step.id === id) return { value };
        }
        return { value: peakRssBytes() };
      }
      return { run, close: () => db.close() };
    },
  };
  const once = { rounds: () => 1, cold: true };
  const workloads: Workload[] = [
    ...steps.map(({ id, title }): Workload => ({ id, title, unit: "ns", ...once })),
    { id: "rss", title: "peak RSS", unit: "bytes", goals: [{ ceiling: RSS_CEILING_BYTES }], ...once },
  ];
  return { contenders: [contender], workloads };
}
