import { fault } from "../../base/faults.js";
import { decodeKey } from "../../encoding/key-reader.js";
import type { Scope, State } from "../../transactions/scope.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { StoredRows } from "./stored-rows.js";

const sequences = new WeakMap<object, Map<string, Sequence>>();

/**
 * Rising numbers for one table. All transactions of a store draw from the same memory, so they never get the same one
 * and never conflict. A number that a rolled-back transaction used is skipped until the store is opened again.
 */
export class Sequence {
  /** The highest number that any transaction has used since the store was opened. */
  used = 0;

  private constructor(private readonly counter: string) {}

  /** The sequence behind `nextUniqueId` and generated keys. */
  static ofIds(scope: Scope, tableId: string): Sequence {
    return Sequence.named(scope, tableId);
  }

  /** The sequence that orders the rows of a table without a primary key. */
  static ofRowNumbers(scope: Scope, tableId: string): Sequence {
    return Sequence.named(scope, `${tableId}#`);
  }

  private static named(scope: Scope, counter: string): Sequence {
    const known = sequences.get(scope.store) ?? new Map<string, Sequence>();
    const sequence = known.get(counter) ?? new Sequence(counter);
    sequences.set(scope.store, known.set(counter, sequence));
    return sequence;
  }

  /** The highest number used, as far as `state` or memory knows. */
  last(state: State): number {
    return Math.max(this.used, state.counter(this.counter));
  }

  /** The number after `last`. It is not taken until it is passed to {@link use}. */
  after(last: number, subject: string): number {
    if (last >= Number.MAX_SAFE_INTEGER) throw fault("LIMIT", subject, "the id sequence has run out");
    return last + 1;
  }

  use(state: State, number: number): void {
    if (number > this.used) this.used = number;
    state.raiseCounter(this.counter, number);
  }

  /** Makes `last` the highest number used, even if that is a step back. Lower numbers stay used if this is rolled back. */
  moveTo(state: State, last: number): void {
    state.setCounter(this.counter, last);
    this.used = Math.min(this.used, last);
  }
}

/** The highest key of a table whose keys are integers, or zero if that is higher. */
export function highestKey({ rows }: StoredRows): number {
  const scan = rows.scan(ALL_KEYS, { reverse: true, keysOnly: true });
  const key = scan.next() ? decodeKey(scan.leaf, scan.keyStart, scan.keyEnd) : 0;
  scan.close();
  return typeof key === "number" ? Math.max(key, 0) : 0;
}
