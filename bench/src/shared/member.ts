import { setImmediate, setTimeout } from "node:timers/promises";
import { fold, Stopwatch, scatter } from "../harness/measure.js";
import { digestOfFound } from "../maps/reads.js";
import { VARYING } from "../maps/shapes.js";
import type { SharedStore } from "./engines.js";

/** The loop turns after this many reads, as a server's would, so that each engine's timers get to run. */
const READS_IN_A_TURN = 1000;
/** The writer goes round this many keys, which lie among the others and are never read. */
const WRITTEN_KEYS = 10_000;
const COUNTER_KEY = "the counter";

/** Milliseconds on a clock that all the processes of a machine share. */
export const machineMs = (): number => Number(process.hrtime.bigint()) / 1e6;

/** What one process does with the store. Arguments and results go between processes, so they are plain data. */
export class Member {
  private keys: string[] = [];
  private isWriting = false;
  private written = 0;

  constructor(
    private readonly store: SharedStore,
    private readonly entries: number,
  ) {}

  async load(): Promise<void> {
    const entry = (index: number): [string, string] => [VARYING.key(index), VARYING.value(index, 0)];
    await this.store.load(new Stopwatch().chunks(this.entries, entry));
  }

  /** Brings every page into this process. */
  async warmUp(): Promise<void> {
    await this.store.scan();
  }

  /** Picks the keys for `read`. Each `stream` is another sequence. */
  chooseKeys(count: number, stream: number): void {
    this.keys = Array.from({ length: count }, (_, choice) => VARYING.key(scatter(choice, stream) % this.entries));
  }

  async read(): Promise<{ startMs: number; endMs: number; answer: number }> {
    const { keys, store } = this;
    const startMs = machineMs();
    let answer = 0;
    for (let at = 0; at < keys.length; at++) {
      answer = fold(answer, digestOfFound(VARYING, store.get(keys[at])));
      if ((at + 1) % READS_IN_A_TURN === 0) await setImmediate();
    }
    return { startMs, endMs: machineMs(), answer };
  }

  /** Commits a put every `intervalMs`, catching up when it is late, until `stopWriting`. Returns the ns for each. */
  async write(intervalMs: number): Promise<number> {
    const startMs = machineMs();
    let commits = 0;
    for (this.isWriting = true; this.isWriting; ) {
      const index = this.entries + (this.written++ % WRITTEN_KEYS);
      this.store.put(VARYING.key(index), VARYING.value(index, this.written));
      const earlyMs = startMs + ++commits * intervalMs - machineMs();
      await (earlyMs > 0 ? setTimeout(earlyMs) : setImmediate());
    }
    return ((machineMs() - startMs) * 1e6) / commits;
  }

  stopWriting(): void {
    this.isWriting = false;
  }

  /** Adds one to the counter again and again. `inTime` leaves out a last commit that ended after `endMs`. */
  async increment(startMs: number, endMs: number): Promise<{ commits: number; inTime: number }> {
    const { store } = this;
    const addOne = () => void store.put(COUNTER_KEY, String(Number(store.get(COUNTER_KEY) ?? 0) + 1));
    await setTimeout(Math.max(0, startMs - machineMs()));
    let commits = 0;
    do {
      store.transaction(addOne);
      commits++;
    } while (machineMs() < endMs);
    return { commits, inTime: commits - 1 };
  }

  /** Read in a transaction, so that no engine answers from an old snapshot. */
  counter(): number {
    let value = 0;
    this.store.transaction(() => {
      value = Number(this.store.get(COUNTER_KEY) ?? 0);
    });
    return value;
  }
}
