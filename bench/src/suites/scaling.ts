import { STANDARD } from "../engines/map-engine.js";
import { promoteSurvivors, Stopwatch } from "../harness/measure.js";
import type { Contender, Suite } from "../harness/suite.js";
import { formatCount } from "../report/quantity.js";
import { JOBS, type Job } from "../scaling/jobs.js";

const GROWTH = 10;
const MOST_TIMES = 15;

const memory: Contender = {
  name: "memory",
  role: "keelstore",
  settings: "Keelstore on the memory backend, so that no disk hides how the engine's own costs grow",
  async start(_, entries) {
    const keelstore = await import("@keelstore/node");
    /** The mean time of `count` jobs, which are all set up before the first is run. */
    function nanoseconds(job: Job, size: number, count: number): number {
      const stores = Array.from({ length: count }, () => keelstore.open("memory:", { cacheSize: STANDARD.cacheBytes }));
      const works = stores.map((db) => job.prepare(db, size, keelstore));
      promoteSurvivors();
      const watch = new Stopwatch();
      for (const work of works) work();
      const time = watch.nanosecondsPer(count);
      for (const db of stores) db.close();
      return time;
    }
    return {
      run(id) {
        // Both sizes do as much work in as much memory. One small job alone would fit in the processor's cache and
        // end before the next garbage collection, which says nothing of how its cost grows.
        const small = nanoseconds(JOBS[id], entries, GROWTH);
        return { value: nanoseconds(JOBS[id], GROWTH * entries, 1) / small };
      },
      close() {},
    };
  },
};

/** Ten times the job should cost about ten times as much. */
export const suite: Suite = {
  title: (entries) => `The time for N = ${formatCount(GROWTH * entries)} over the time for N = ${formatCount(entries)}`,
  entries: [1000],
  contenders: [memory],
  workloads: Object.entries(JOBS).map(([id, { title }]) => ({
    id,
    title,
    unit: "times",
    goals: [{ ceiling: MOST_TIMES }],
  })),
};
