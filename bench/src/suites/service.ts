import { type MapEngine, STANDARD } from "../engines/map-engine.js";
import { remembered } from "../harness/measure.js";
import type { Contender, Goal, Sample, Suite, Workload } from "../harness/suite.js";
import { MapFixture } from "../maps/map-fixture.js";
import { VARYING } from "../maps/shapes.js";
import { formatCount } from "../report/quantity.js";
import { Clients, type Served } from "../service/clients.js";
import { LMDBS, NON_BLOCKING_PEERS, SERVICE_ENGINES } from "../service/engines.js";

const LONG_RUN_CLIENTS = 64;
/** What Node itself and the queued callbacks may take beside the cache. */
const RUNTIME_BYTES = 96 << 20;

interface Runs {
  short(clients: number, puts: number): Promise<Served>;
  long(): Promise<Served>;
}

interface ServiceWorkload extends Workload {
  run(runs: Runs): Promise<Sample>;
}

const namesOf = (engines: readonly MapEngine[]) => engines.map(({ name }) => name);

function throughput(clients: number, puts: number, goal: Goal = {}): ServiceWorkload {
  return {
    id: `clients-${clients}`,
    title: `durable put, ${clients === 1 ? "1 client" : `${clients} clients`}`,
    unit: "ns",
    goals: [goal],
    async run(runs) {
      const { nanosecondsPerPut, answer } = await runs.short(clients, puts);
      return { value: nanosecondsPerPut, answer };
    },
  };
}

function ofLongRun(id: string, title: string, figure: keyof Served, goal: Goal): ServiceWorkload {
  return {
    id,
    title,
    unit: figure === "peakRssBytes" ? "bytes" : "ns",
    goals: [goal],
    rounds: (asked) => Math.max(1, Math.floor(asked / 2)),
    cold: true,
    async run(runs) {
      const served = await runs.long();
      return { value: served[figure], answer: served.answer };
    },
  };
}

const WORKLOADS = [
  throughput(1, 1000, { against: namesOf(NON_BLOCKING_PEERS), ratio: 1 }),
  throughput(8, 3200),
  throughput(64, 6400, { ratio: 2 }),
  throughput(512, 10_240),
  ofLongRun("long-run", "durable put in a long run of 64 clients, with write-back", "nanosecondsPerPut", { ratio: 2 }),
  ofLongRun("wait-worst", "longest wait of a 1 ms timer in that run", "longestWaitNs", {
    against: namesOf(LMDBS),
    ratio: 1 / 3,
  }),
  ofLongRun("wait-p99", "p99 of its waits", "p99WaitNs", { ceiling: 5e6 }),
  ofLongRun("rss", "peak RSS in that run", "peakRssBytes", { ceiling: STANDARD.cacheBytes + RUNTIME_BYTES }),
];

function contender(engine: MapEngine): Contender {
  const { name, role, settings } = engine;
  return {
    name,
    role,
    settings,
    start(directory, entries) {
      const fixture = new MapFixture(engine, VARYING, directory, entries);
      const clients = new Clients(fixture);
      const longRuns = remembered<Served>();
      const short = (count: number, puts: number) => clients.run(count, Math.min(puts, entries));
      return {
        run(id, round) {
          // Doubling the store takes several write-backs, whatever its size.
          const long = () => longRuns(round, () => clients.run(LONG_RUN_CLIENTS, entries));
          const [workload] = WORKLOADS.filter((one) => one.id === id);
          return workload.run({ short, long });
        },
        close: () => fixture.close(),
      };
    },
  };
}

/** A server's view: many clients that each await their own durable writes, and a loop that has to keep turning. */
export const suite: Suite = {
  title: (entries) => `Clients that await durable puts, over ${formatCount(entries)} entries`,
  entries: [450_000],
  contenders: SERVICE_ENGINES.map(contender),
  workloads: WORKLOADS,
};
