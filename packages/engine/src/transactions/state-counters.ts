import { ByteBuffer } from "../base/byte-buffer.js";
import type { BTree } from "../tree/btree.js";
import { Hint, type StoredValue } from "../tree/ordered-tree.js";
import { nameKey, TreeName } from "./catalog.js";
import type { KeySet } from "./key-set.js";
import type { Recorder } from "./recorder.js";
import { Operation } from "./write-log.js";

/** The number in a counter's entry, or `undefined` if the entry is malformed. */
export function counterIn({ valueRegion, valueStart, valueEnd }: StoredValue): number | undefined {
  const value = valueEnd - valueStart === 8 ? valueRegion.view.getFloat64(valueStart, true) : undefined;
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Sets numbers aside where other processes draw from the same counters. */
export interface IdSource {
  /** A number above `after` that no other transaction anywhere gets, or `undefined` if none can be set aside now. */
  reserve(counter: string, after: number): number | undefined;
}

/** What the counters need of their state. */
export interface CounterLedger {
  readonly recorder: Recorder | undefined;
  readonly writes: KeySet | undefined;
  /** Set in a shared store. */
  readonly counterSharing: IdSource | undefined;
}

/** Named numbers, outside validation. A counter that rises with every insert is written once, by `flush`. */
export class StateCounters {
  private readonly known = new Map<string, number>();
  private readonly raised = new Set<string>();
  /** The counters that a concurrent transaction has set, and so draws from by itself. */
  private setHere: Set<string> | undefined = undefined;

  constructor(
    private readonly tree: BTree,
    private readonly ledger: CounterLedger,
  ) {}

  get(name: string): number {
    let value = this.known.get(name);
    if (value === undefined) {
      value = this.read(name);
      this.known.set(name, value);
    }
    return value;
  }

  raise(name: string, value: number): void {
    if (value <= this.get(name)) return;
    this.known.set(name, value);
    this.raised.add(name);
  }

  /** The number to draw after `last`. Where none can be set aside, any other change of the counter is a conflict. */
  next(name: string, last: number): number {
    const { recorder, counterSharing } = this.ledger;
    if (recorder === undefined || counterSharing === undefined) return last + 1;
    const reserved = this.setHere?.has(name) ? undefined : counterSharing.reserve(name, last);
    if (reserved === undefined) recorder.readKey(TreeName.Counters, nameKey(name));
    return reserved ?? last + 1;
  }

  set(name: string, value: number): void {
    if (this.ledger.recorder !== undefined) this.setHere = (this.setHere ?? new Set()).add(name);
    this.raised.delete(name);
    this.known.set(name, value);
    this.write(Operation.SetCounter, name);
    if (value === 0) this.known.delete(name);
  }

  flush(): void {
    if (this.raised.size === 0) return;
    for (const name of this.raised) this.write(Operation.RaiseCounter, name);
    this.raised.clear();
  }

  /** Drops what has not been flushed, and what has been read. */
  forget(): void {
    this.known.clear();
    this.raised.clear();
  }

  private read(name: string): number {
    const stored = this.tree.get(nameKey(name));
    if (stored === undefined) return 0;
    const value = counterIn(stored);
    if (value !== undefined) return value;
    throw this.tree.nodes.pages.damage(this.tree.nodes.root, "is the root of a tree with a malformed counter");
  }

  private write(operation: Operation, name: string): void {
    const number = this.get(name);
    const value = new ByteBuffer(8);
    value.region.view.setFloat64(0, number, true);
    value.length = 8;
    if (number === 0) this.tree.delete(nameKey(name));
    else this.tree.put(nameKey(name), value, Hint.None, true);
    if (this.ledger.counterSharing !== undefined) this.ledger.writes?.addKey(TreeName.Counters, nameKey(name));
    this.ledger.recorder?.log.add({ operation, name, numbers: [number] });
  }
}
