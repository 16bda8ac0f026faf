import { ByteBuffer } from "../base/byte-buffer.js";
import type { BTree } from "../tree/btree.js";
import { Hint, type StoredValue } from "../tree/ordered-tree.js";
import { nameKey } from "./catalog.js";
import type { Recorder } from "./recorder.js";
import { Operation } from "./write-log.js";

/** The number in a counter's entry, or `undefined` if the entry is malformed. */
export function counterIn({ valueRegion, valueStart, valueEnd }: StoredValue): number | undefined {
  const value = valueEnd - valueStart === 8 ? valueRegion.view.getFloat64(valueStart, true) : undefined;
  return Number.isSafeInteger(value) ? value : undefined;
}

/** Named numbers, outside validation. A counter that rises with every insert is written once, by `flush`. */
export class StateCounters {
  private readonly known = new Map<string, number>();
  private readonly raised = new Set<string>();

  constructor(
    private readonly tree: BTree,
    private readonly recorder: Recorder | undefined,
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

  set(name: string, value: number): void {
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
    this.recorder?.log.add({ operation, name, numbers: [number] });
  }
}
