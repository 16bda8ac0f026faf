import type { ByteBuffer } from "../../base/byte-buffer.js";
import type { NamedTree } from "../../transactions/scope.js";
import { ALL_KEYS, type KeyRange, type Scan } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import { AFTER_CELLS, appendCell, encodeCells, encodeShortened, KeyBytes, startingWith } from "./row-keys.js";
import type { KeyOrder } from "./table-format.js";

/** The cells between two bounds. Null is the lowest cell, and a missing `high` is beyond them all. */
export interface Interval {
  readonly low: Cell;
  readonly lowOpen: boolean;
  readonly high: Cell | undefined;
  readonly highOpen: boolean;
}

/** The keys that start with the key cells `equal`, and whose next cell is in `interval` if there is one. */
export interface Span {
  readonly equal: readonly Cell[];
  readonly interval: Interval | undefined;
}

/** Every key. */
export const EVERY_KEY: readonly Span[] = [{ equal: [], interval: undefined }];

/** A range that is valid until its store makes the next. It is not `exact` if it takes in more shortened keys than it should. */
export interface SpanRange extends KeyRange {
  readonly exact: boolean;
}

const EVERY_ROW: SpanRange = { ...ALL_KEYS, exact: true };

/** The bytes of a span in one of a table's trees. */
export function rangeOf(order: KeyOrder, { equal, interval }: Span): SpanRange {
  if (order.primary && equal.length === 0 && interval === undefined) return EVERY_ROW;
  const { low, high } = order.buffers;
  if (!order.primary && equal.length === order.positions.length) {
    const shortened = encodeShortened(equal, low);
    startingWith(low, high);
    return { low, high, exact: !shortened };
  }
  encodeCells(equal, low);
  high.reset().appendRange(low.region, 0, low.length);
  if (interval !== undefined) appendCell(interval.low, low);
  if (interval?.high !== undefined) appendCell(interval.high, high);
  const lowTooLong = !order.primary && low.length >= KeyBytes.Shortened;
  const highTooLong = !order.primary && high.length >= KeyBytes.Shortened;
  if (lowTooLong) low.length = KeyBytes.Shortened - 1;
  else if (interval?.lowOpen) low.appendByte(AFTER_CELLS);
  if (highTooLong) roundUp(high);
  else if (interval?.high === undefined || !interval.highOpen) high.appendByte(AFTER_CELLS);
  return { low, high, exact: !lowTooLong && !highTooLong };
}

/** Raises a long bound to the least one above all the shortened keys that share its start. */
function roundUp(bound: ByteBuffer): void {
  const { bytes } = bound.region;
  bound.length = KeyBytes.Shortened - 1;
  while (bytes[bound.length - 1] === 0xff) bound.length--;
  bytes[bound.length - 1]++;
}

/** Some spans of one tree, in ascending order and apart from each other. */
export interface TreeSpans {
  readonly tree: NamedTree;
  readonly order: KeyOrder;
  readonly spans: readonly Span[];
}

/** Counts the entries in the spans. */
export function countSpans({ tree, order, spans }: TreeSpans): number {
  return spans.reduce((sum, span) => sum + tree.count(rangeOf(order, span)), 0);
}

/** Steps through the entries of one span after another. */
export class SpanScan {
  private scan: Scan | undefined = undefined;
  private opened = 0;
  private offset = 0;

  constructor(
    private readonly source: TreeSpans,
    private readonly reverse = false,
    private readonly keysOnly = false,
  ) {}

  /** Skips entries before the first `next`, in logarithmic time for each span. */
  skip(entries: number): void {
    this.offset = entries;
  }

  /** The scan that is on the next entry, or `undefined` at the end. */
  next(): Scan | undefined {
    const { scan } = this;
    return scan?.next() ? scan : this.nextSpan();
  }

  close(): void {
    this.scan?.close();
    this.scan = undefined;
    this.opened = this.source.spans.length;
  }

  private nextSpan(): Scan | undefined {
    const { tree, order, spans } = this.source;
    const { reverse, keysOnly } = this;
    this.scan = undefined;
    while (this.opened < spans.length) {
      const range = rangeOf(order, spans[reverse ? spans.length - 1 - this.opened : this.opened]);
      const { offset } = this;
      this.opened++;
      this.offset = offset > 0 && this.opened < spans.length ? Math.max(0, offset - tree.count(range)) : 0;
      if (this.offset > 0) continue;
      const scan = tree.scan(range, { reverse, offset, keysOnly });
      if (!scan.next()) continue;
      this.scan = scan;
      return scan;
    }
    return undefined;
  }
}
