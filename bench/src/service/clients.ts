import { fold, percentile, Stopwatch } from "../harness/measure.js";
import type { MapFixture } from "../maps/map-fixture.js";
import { digestOfFound } from "../maps/reads.js";

/** Reading the size of the process takes a system call, so it is not done at every tick. */
const RSS_INTERVAL_MS = 50;

/** What a run of clients cost. */
export interface Served {
  readonly nanosecondsPerPut: number;
  /** The times between the ticks of a 1 ms timer. */
  readonly longestWaitNs: number;
  readonly p99WaitNs: number;
  /** During this run alone, so the load before it does not count. */
  readonly peakRssBytes: number;
  /** A digest of what was put, read back afterwards. */
  readonly answer: number;
}

/** As many as warm up the commits of maps. */
const WARM_UP_PUTS = 8000;

/** Notes how long a 1 ms timer waits, and how large the process gets, from its construction until `stop`. */
class LoopWatch {
  private readonly waitsNs: number[] = [];
  private lastTickMs = performance.now();
  private lastRssMs = this.lastTickMs;
  private peakRssBytes = 0;
  private readonly timer = setInterval(() => this.tick(), 1);

  stop(): Pick<Served, "longestWaitNs" | "p99WaitNs" | "peakRssBytes"> {
    clearInterval(this.timer);
    // A loop that has been blocked until now has a wait that no tick has counted.
    this.tick();
    this.noteRss();
    const { waitsNs, peakRssBytes } = this;
    return { longestWaitNs: percentile(waitsNs, 1), p99WaitNs: percentile(waitsNs, 0.99), peakRssBytes };
  }

  private tick(): void {
    const nowMs = performance.now();
    this.waitsNs.push((nowMs - this.lastTickMs) * 1e6);
    this.lastTickMs = nowMs;
    if (nowMs - this.lastRssMs >= RSS_INTERVAL_MS) this.noteRss();
  }

  private noteRss(): void {
    this.peakRssBytes = Math.max(this.peakRssBytes, process.memoryUsage.rss());
    this.lastRssMs = this.lastTickMs;
  }
}

/** Clients of one store. Each awaits one durable put after another, and every put adds a key at a random place. */
export class Clients<V> {
  private nextIndex: number;

  constructor(private readonly fixture: MapFixture<V>) {
    this.nextIndex = fixture.entries;
  }

  /** Has `clients` clients make `puts` puts between them. */
  async run(clients: number, puts: number): Promise<Served> {
    const { shape, entries } = this.fixture;
    const store = await this.fixture.store();
    if (this.nextIndex === entries) {
      // A server that has been running has its store in memory, and its code compiled.
      await store.scan();
      for (const last = entries + Math.min(WARM_UP_PUTS, entries); this.nextIndex < last; this.nextIndex++) {
        await store.put(shape.key(this.nextIndex), shape.value(this.nextIndex, 0));
      }
    }
    const first = this.nextIndex;
    const end = first + puts;

    const loop = new LoopWatch();
    const watch = new Stopwatch();
    const client = async () => {
      while (this.nextIndex < end) {
        const index = this.nextIndex++;
        await store.put(shape.key(index), shape.value(index, 0));
      }
    };
    await Promise.all(Array.from({ length: clients }, client));
    const nanosecondsPerPut = watch.nanosecondsPer(puts);
    const watched = loop.stop();

    let answer = 0;
    for (let index = first; index < end; index++)
      answer = fold(answer, digestOfFound(shape, store.get(shape.key(index))));
    return { nanosecondsPerPut, ...watched, answer };
  }
}
