import { STANDARD } from "../engines/map-engine.js";
import { Stopwatch } from "../harness/measure.js";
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
    function nanoseconds(job: Job, size: number): number {
      const db = keelstore.open("memory:", { cacheSize: STANDARD.cacheBytes });
      const work = job.prepare(db, size, keelstore);
      const watch = new Stopwatch();
      work();
      const time = watch.nanosecondsPer(1);
      db.close();
      return time;
    }
    return {
      run(id) {
        // As much work at each size. One small job alone would mostly end before the next garbage collection.
        let small = 0;
        for (let done = 0; done < GROWTH; done++) small += nanoseconds(JOBS[id], entries) / GROWTH;
        return { value: nanoseconds(JOBS[id], GROWTH * entries) / small };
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
