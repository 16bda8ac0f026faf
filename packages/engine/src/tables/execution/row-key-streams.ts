// Ways to get row keys out of indexes. Whichever is used, rows that an order does not tell apart come in the order of
// their keys, as they do in a scan. So an index never changes the result of a filter or a sort, only its speed.
import { ByteBuffer } from "../../base/byte-buffer.js";
import { decodeLatin1 } from "../../base/platform.js";
import { commonPrefixLength } from "../../base/region.js";
import { decodeKey } from "../../encoding/key-reader.js";
import { loadKey } from "../../encoding/key-text.js";
import { appendKeyElement } from "../../encoding/key-writer.js";
import type { Scan } from "../../tree/ordered-tree.js";
import { type Cell, cellBytes } from "../schema/cell.js";
import { compareCells } from "../schema/cell-order.js";
import { SpanScan, type TreeSpans } from "../storage/key-spans.js";
import { rowKeyStart, skipCells } from "../storage/row-keys.js";
import type { RowStream } from "./row-file.js";
import type { Run } from "./run.js";
import { ascending, Sorter } from "./sorter.js";

/** Row keys, one at a time. */
export interface KeyStream {
  /** Replaces the content of `into` with the next key. */
  next(into: ByteBuffer): boolean;
  /** Passes over keys before the first `next`, where that is quicker than reading them. */
  skip?(keys: number): void;
  close(): void;
}

/** The keys as an index has them: right for spans in which all of its columns are fixed or sorted on. */
export class IndexKeys implements KeyStream {
  private readonly entries: SpanScan;
  private readonly columns: number;

  constructor(source: TreeSpans, reverse = false) {
    this.entries = new SpanScan(source, reverse);
    this.columns = source.order.positions.length;
  }

  skip(keys: number): void {
    this.entries.skip(keys);
  }

  next(into: ByteBuffer): boolean {
    const scan = this.entries.next();
    if (scan !== undefined) into.reset().appendRange(scan.leaf, rowKeyStart(scan, this.columns), scan.keyEnd);
    return scan !== undefined;
  }

  close(): void {
    this.entries.close();
  }
}

/** Up to this many integer keys are sorted by insertion, as calling any other sort costs more. */
const FEW_KEYS = 16;

const fewIntegers = new Int32Array(4096);

function sortIntegers(keys: Cell[]): void {
  if (keys.length <= FEW_KEYS) {
    for (let sorted = 1; sorted < keys.length; sorted++) {
      const key = keys[sorted];
      let at = sorted;
      for (; at > 0 && compareCells(keys[at - 1], key) > 0; at--) keys[at] = keys[at - 1];
      keys[at] = key;
    }
    return;
  }
  // A typed array sorts without calling a comparator, and fastest if it holds 32-bit integers.
  const small = keys.length <= fewIntegers.length && keys.every((key) => typeof key === "number" && (key | 0) === key);
  const numbers = small ? fewIntegers.subarray(0, keys.length) : new Float64Array(keys.length);
  for (let place = 0; place < keys.length; place++) numbers[place] = Number(keys[place]);
  numbers.sort();
  for (let place = 0; place < keys.length; place++) keys[place] = numbers[place];
}

/** Gathers row keys, and gives them back in order and without repeats. */
class KeyCollector {
  /** Numbers for a table with integer keys, and otherwise `keyText`. */
  private keys: Cell[] = [];
  private bytes = 0;
  private sorter: Sorter | undefined = undefined;
  private spilled: RowStream | undefined = undefined;
  private place = 0;
  private last: Cell = null;

  constructor(
    private readonly run: Run,
    private readonly integers: boolean,
  ) {}

  /** Leaves out the keys up to the one that `scan` is on in the row tree. */
  startAfter(scan: Scan): void {
    this.last = this.keyIn(scan, scan.keyStart);
  }

  add(scan: Scan, start: number): void {
    const key = this.keyIn(scan, start);
    this.keys.push(key);
    this.bytes += cellBytes(key);
    if (this.bytes > this.run.memoryBudget) this.spill();
  }

  sort(): void {
    const { keys } = this;
    if (this.sorter !== undefined) this.spilled = this.spill().sorted();
    else if (this.integers) sortIntegers(keys);
    else keys.sort();
  }

  next(into: ByteBuffer): boolean {
    const { spilled, keys } = this;
    while (spilled === undefined ? this.place < keys.length : spilled.next()) {
      const key = spilled === undefined ? keys[this.place++] : spilled.cells[spilled.at];
      if (compareCells(key, this.last) <= 0) continue;
      this.last = key;
      if (typeof key === "string") loadKey(key, into);
      else appendKeyElement(key, into.reset());
      return true;
    }
    return false;
  }

  clear(): void {
    this.sorter?.close();
    this.sorter = undefined;
    this.spilled = undefined;
    this.keys = [];
    this.bytes = 0;
    this.place = 0;
    this.last = null;
  }

  private keyIn(scan: Scan, start: number): Cell {
    return this.integers
      ? Number(decodeKey(scan.leaf, start, scan.keyEnd))
      : decodeLatin1(scan.leaf.bytes, start, scan.keyEnd);
  }

  private spill(): Sorter {
    this.sorter ??= new Sorter(this.run, 1, ascending(1));
    for (let at = 0; at < this.keys.length; at++) this.sorter.add(this.keys, at);
    this.keys = [];
    this.bytes = 0;
    return this.sorter;
  }
}

/** The keys in any of several spans, of any of a table's trees, in order. */
export class SortedKeys implements KeyStream {
  private readonly collector: KeyCollector;
  private collected = false;

  constructor(
    run: Run,
    integers: boolean,
    private readonly sources: readonly TreeSpans[],
  ) {
    this.collector = new KeyCollector(run, integers);
  }

  /** Leaves out the keys up to the one that `scan` is on in the row tree. */
  startAfter(scan: Scan): void {
    this.collector.startAfter(scan);
  }

  next(into: ByteBuffer): boolean {
    if (!this.collected) this.collect();
    return this.collector.next(into);
  }

  close(): void {
    this.collector.clear();
  }

  private collect(): void {
    for (const source of this.sources) {
      const { primary, positions } = source.order;
      const entries = new SpanScan(source, false, primary);
      for (let scan = entries.next(); scan !== undefined; scan = entries.next()) {
        this.collector.add(scan, primary ? scan.keyStart : rowKeyStart(scan, positions.length));
      }
    }
    this.collector.sort();
    this.collected = true;
  }
}

/** The keys in the order of an index's first `depth` columns, either way, with each run of equals in key order. */
export class RunKeys implements KeyStream {
  private readonly entries: SpanScan;
  private readonly collector: KeyCollector;
  private readonly prefix = new ByteBuffer(64);
  /** The scan that is on the first entry of the next run; `null` before the start. */
  private ahead: Scan | undefined | null = null;

  constructor(
    run: Run,
    integers: boolean,
    private readonly source: TreeSpans,
    private readonly depth: number,
    reverse: boolean,
  ) {
    this.entries = new SpanScan(source, reverse);
    this.collector = new KeyCollector(run, integers);
  }

  next(into: ByteBuffer): boolean {
    while (!this.collector.next(into)) if (!this.collectRun()) return false;
    return true;
  }

  close(): void {
    this.entries.close();
    this.collector.clear();
  }

  private collectRun(): boolean {
    const { prefix, collector } = this;
    let scan = this.ahead === null ? this.entries.next() : this.ahead;
    if (scan === undefined) return false;
    const { leaf, keyStart, keyEnd } = scan;
    prefix.reset().appendRange(leaf, keyStart, Math.min(skipCells(this.depth, leaf, keyStart, keyEnd), keyEnd));
    collector.clear();
    do {
      collector.add(scan, rowKeyStart(scan, this.source.order.positions.length));
      scan = this.entries.next();
    } while (scan !== undefined && startsWith(scan, prefix));
    collector.sort();
    this.ahead = scan;
    return true;
  }
}

function startsWith({ leaf, keyStart, keyEnd }: Scan, { region, length }: ByteBuffer): boolean {
  return keyEnd - keyStart > length && commonPrefixLength(leaf.view, keyStart, region.view, 0, length) === length;
}
