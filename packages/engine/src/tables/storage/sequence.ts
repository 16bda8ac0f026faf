import { fault } from "../../base/faults.js";
import { decodeKey } from "../../encoding/key-reader.js";
import type { State } from "../../transactions/scope.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { StoredRows } from "./stored-rows.js";

/**
 * Rising numbers over a stored counter, and the one place where they are drawn. All transactions of a store share the
 * mark in memory, so they never get the same number and never conflict. A number that a rolled-back transaction used is
 * skipped until the store is opened again. A shared store has no such mark: its counter alone speaks for all openers.
 */
export class Sequence {
  /** The highest number that any transaction has used. */
  private used = 0;
  /** Counts the steps that may have shown their numbers to the user. */
  private turns = 0;

  /** `earlier` is the sequence that a rollback would bring back. It skips this one's numbers too. */
  constructor(
    private readonly counter: string,
    private readonly isShared: boolean,
    public earlier?: Sequence | undefined,
  ) {}

  /** The highest number used, as far as `state` or memory knows. */
  last(state: State): number {
    return Math.max(this.used, state.counter(this.counter));
  }

  /** The number after `last`. It is not taken until it is passed to {@link use}. */
  after(state: State, last: number, subject: string): number {
    if (last >= Number.MAX_SAFE_INTEGER) throw fault("LIMIT", subject, "the id sequence has run out");
    return state.nextInCounter(this.counter, last);
  }

  /** Takes the next number. */
  draw(state: State, subject: string): number {
    const number = this.after(state, this.last(state), subject);
    this.use(state, number);
    return number;
  }

  /** Takes every number up to this one. */
  use(state: State, number: number): void {
    this.reserve(state, number);
    this.store(state, number);
    this.confirm();
  }

  /** Runs a statement that calls `reserve`. If it throws, its numbers are free again, unless others were used meanwhile. */
  tentatively<T>(statement: () => T): T {
    const { used, turns } = this;
    try {
      const result = statement();
      this.confirm();
      return result;
    } catch (error) {
      if (this.turns === turns) this.used = used;
      throw error;
    }
  }

  /** The half of `use` that keeps other callers off a number. It runs inside {@link tentatively}. */
  reserve(state: State, number: number): void {
    if (this.isShared) this.store(state, number);
    else if (number > this.used) this.used = number;
  }

  /** The half of `use` that lasts, which a statement needs only for its highest number. */
  store(state: State, number: number): void {
    state.raiseCounter(this.counter, number);
  }

  /** Makes `state` go on after `last`. Stepping back takes a new sequence, as this one remembers what it has given. */
  moveTo(state: State, last: number): void {
    if (last < state.counter(this.counter)) state.setCounter(this.counter, last);
    else this.store(state, last);
  }

  /** Removes the counter, whatever other transactions have raised it to. */
  remove(state: State): void {
    state.setCounter(this.counter, 0);
  }

  private confirm(): void {
    const { used } = this;
    this.turns++;
    for (let { earlier } = this; earlier !== undefined && earlier.used < used; { earlier } = earlier) {
      earlier.used = used;
      earlier.turns++;
    }
  }
}

/** The highest key of a table whose keys are integers, or zero if that is higher. */
export function highestKey({ rows }: StoredRows): number {
  const scan = rows.scan(ALL_KEYS, { reverse: true, keysOnly: true });
  const key = scan.next() ? decodeKey(scan.leaf, scan.keyStart, scan.keyEnd) : 0;
  scan.close();
  return typeof key === "number" ? Math.max(key, 0) : 0;
}
