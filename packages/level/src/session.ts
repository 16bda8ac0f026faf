import type { Database, OrderedMap, Snapshot } from "@keelstore/node";
import { translated, translating } from "./errors.js";
import type { Data } from "./formats.js";
import type { WriteOptions } from "./options.js";

/** The map that holds a level database. */
export type Entries = OrderedMap<string, Data>;

/** The entries as they were at one commit. */
export interface Frozen {
  readonly entries: Entries;
  readonly snapshot: Snapshot;
}

const MAP_NAME = "level";
const CALLS_PER_TURN = 4096;

/** An open store, and the timing of the promises that wrap its synchronous calls. */
export class Session {
  readonly entries: Entries;
  private callsLeft = CALLS_PER_TURN;
  private nextTurn: Promise<void> | undefined = undefined;
  private nextFlush: Promise<void> | undefined = undefined;

  /** The database must have relaxed durability: only a write that asks for it is flushed. */
  constructor(readonly database: Database) {
    this.entries = database.map(MAP_NAME, { values: "msgpack" });
  }

  /** The caller closes the snapshot. */
  freeze(): Frozen {
    const snapshot = this.database.snapshot();
    return { snapshot, entries: snapshot.map(MAP_NAME) };
  }

  /** Runs `changes`, which number `count`, as one commit. The result is that of {@link Session.write}. */
  transact(count: number, options: WriteOptions, changes: (entries: Entries) => void): Promise<void> | undefined {
    this.callsLeft -= count;
    return this.write(options, (entries) => this.database.transaction(() => changes(entries)));
  }

  /** Runs `change` now. The result settles once it is as durable as `options` ask. */
  write(options: WriteOptions, change: (entries: Entries) => unknown): Promise<void> | undefined {
    try {
      change(this.entries);
    } catch (error) {
      throw translated(error);
    }
    if (!options.sync) return this.paced(undefined);
    // The writes that arrive before this runs share its one sync.
    this.nextFlush ??= Promise.resolve().then(() => this.flush());
    return this.nextFlush;
  }

  /**
   * Returns `result`, now and then only after a turn of the event loop. Without that, a loop of awaited calls would
   * keep timers and sockets waiting for as long as it ran.
   */
  paced<T>(result: T, calls = 1): T | Promise<T> {
    this.callsLeft -= calls;
    if (this.callsLeft > 0) return result;
    this.nextTurn ??= new Promise((resume) => {
      setImmediate(() => {
        this.callsLeft = CALLS_PER_TURN;
        this.nextTurn = undefined;
        resume();
      });
    });
    return this.nextTurn.then(() => result);
  }

  async close(): Promise<void> {
    // A failed flush is reported to the writes that asked for it.
    await Promise.allSettled([this.nextFlush]);
    translating(() => this.database.close());
  }

  private flush(): Promise<void> | undefined {
    this.nextFlush = undefined;
    translating(() => this.database.flush());
    // A sync takes as long as hundreds of other calls.
    return this.paced(undefined, CALLS_PER_TURN / 16);
  }
}
