import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { collectGarbage, Stopwatch, scatter } from "../harness/measure.js";
import type { Contender, Sample, Session, Suite, Workload } from "../harness/suite.js";
import { describePackage } from "../report/machine.js";
import { formatCount } from "../report/quantity.js";
import { DEPARTS_PER_ROW, digestOf, type FlightStore, flight, type Layout, type Question } from "../tables/flights.js";
import { keelstoreFlights } from "../tables/keelstore-flights.js";
import { sqliteFlights } from "../tables/sqlite-flights.js";

const GETS = 200_000;
/** Each round of ranges returns about this many rows. */
const RANGE_ROWS = 200_000;

type Open = (directory: string, layout: Layout) => Promise<FlightStore>;

class FlightSession implements Session {
  private store: FlightStore | undefined;

  constructor(
    private readonly open: Open,
    private readonly directory: string,
    private readonly rows: number,
  ) {}

  async run(workload: string, round: number): Promise<Sample> {
    if (workload === "insert") return this.load("indexed");
    if (workload === "insert-reference") return this.load("referring");
    const store = this.store ?? (await this.loaded());
    if (workload === "get") return this.gets(store, round);
    if (workload.startsWith("range")) return this.ranges(store, workload === "range" ? 100 : 5, round);
    const watch = new Stopwatch();
    const answer = sumOfDigests(store.ask(workload as Question));
    return { value: watch.nanosecondsPer(1), answer };
  }

  close(): void {
    this.store?.close();
    this.store = undefined;
  }

  /** Timed until the store is closed, so that no write-back is left over. */
  private async load(layout: Layout): Promise<Sample> {
    this.close();
    collectGarbage();
    rmSync(this.directory, { recursive: true, force: true });
    mkdirSync(this.directory);
    const store = await this.open(this.directory, layout);
    const watch = new Stopwatch();
    store.load(watch.chunks(this.rows, (index) => flight(index, this.rows)));
    store.close();
    const value = watch.nanosecondsPer(this.rows);
    if (layout === "indexed") this.store = await this.open(this.directory, layout);
    return { value };
  }

  private async loaded(): Promise<FlightStore> {
    await this.load("indexed");
    return this.store ?? this.open(this.directory, "indexed");
  }

  private gets(store: FlightStore, round: number): Sample {
    const watch = new Stopwatch();
    let answer = 0;
    for (let done = 0; done < GETS; done++) answer += digestOf(store.get(1 + (scatter(done, round) % this.rows)));
    return { value: watch.nanosecondsPer(GETS), answer };
  }

  private ranges(store: FlightStore, length: number, round: number): Sample {
    const count = RANGE_ROWS / length;
    const watch = new Stopwatch();
    let answer = 0;
    for (let done = 0; done < count; done++) {
      const from = scatter(done, round) % (this.rows * DEPARTS_PER_ROW);
      answer += sumOfDigests(store.departing(from, from + length * DEPARTS_PER_ROW - 1));
    }
    return { value: watch.nanosecondsPer(count), answer };
  }
}

function sumOfDigests(rows: readonly object[]): number {
  let sum = 0;
  for (const row of rows) sum += digestOf(row);
  return sum;
}

function contender(name: string, role: Contender["role"], settings: string, open: Open): Contender {
  return { name, role, settings, start: (directory, rows) => new FlightSession(open, join(directory, "store"), rows) };
}

function workload(
  id: Question | "insert" | "insert-reference" | "get" | "range" | "range-5",
  title: string,
  ratio?: number,
): Workload {
  return { id, title, unit: "ns", goals: [ratio === undefined ? {} : { ratio }] };
}

/** Tables against SQLite: flights of seven columns with one secondary index, and 3,000 airports. */
export const suite: Suite = {
  title: (rows) => `Tables of ${formatCount(rows)} rows`,
  entries: [250_000, 1_000_000],
  contenders: [
    ...(["file", "mapped"] as const).map((backend) =>
      contender(
        backend,
        "keelstore",
        `Keelstore on the ${backend} backend, after other tables have run in the process; each query is planned anew`,
        (directory, layout) => keelstoreFlights(backend, directory, layout),
      ),
    ),
    contender(
      "sqlite",
      "peer",
      `${describePackage("better-sqlite3")}: WAL, \`synchronous = FULL\`, exclusive locking, \`mmap_size\` of 2 GiB, \`temp_store = MEMORY\`, \`foreign_keys = ON\`, \`INTEGER PRIMARY KEY\`, prepared statements that return objects`,
      sqliteFlights,
    ),
  ],
  workloads: [
    {
      ...workload("insert-reference", "insert with a foreign key and its index", 1),
      cold: true,
      rounds: (asked) => Math.ceil(asked / 2),
    },
    {
      ...workload("insert", "insert with one secondary index", 1.2),
      cold: true,
      rounds: (asked) => Math.ceil(asked / 2),
    },
    workload("get", "primary-key get", 2),
    workload("range", "index range of 100 rows", 2),
    workload("range-5", "index range of 5 rows"),
    workload("filter", "unindexed filter that passes 1%", 1),
    workload("group", "group by, into 3,000 groups", 2),
    workload("join", "join every row, then group", 1.5),
    workload("join-rows", "join a tenth of the rows and return them", 1.5),
    workload("except", "EXCEPT", 1),
    workload("intersect", "INTERSECT", 1),
    workload("union", "UNION", 1),
    workload("top", "top 10, unindexed", 1),
  ],
};
