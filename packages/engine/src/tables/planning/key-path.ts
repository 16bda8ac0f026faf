import type { SortKey } from "../execution/cursor.js";
import { intersectAll, intervalsOf, isPoint } from "../execution/intervals.js";
import type { Condition } from "../query/condition.js";
import type { Cell } from "../schema/cell.js";
import { EVERY_KEY, type Interval, rangeOf, type Span, type TreeSpans } from "../storage/key-spans.js";
import type { StoredRows } from "../storage/stored-rows.js";
import type { KeyOrder } from "../storage/table-format.js";

/** Lists of values on several columns are multiplied out up to this many spans. */
const MAX_COMBINED_SPANS = 4096;
/** Of more spans than this, an even sample is counted. */
const COUNTED_SPANS = 32;

/** What a path makes of one filter. */
const enum Use {
  None,
  Narrows,
  /** Every row on the path passes it. */
  Settled,
}

/** What a filter leaves of one of a table's trees. */
export interface KeyPath extends TreeSpans {
  /** The conditions that narrowed it. */
  readonly used: readonly Condition[];
  /** The conditions that its rows must still pass. */
  readonly residual: readonly Condition[];
  /** How many leading columns have the same value in all of it. */
  readonly fixed: number;
  /** False if long text has widened a span. */
  readonly exact: boolean;
  /** Its entries, by the tree's counts. */
  readonly rows: number;
}

/** Narrows a tree by conditions on its leading columns. If there are none, the path is the whole tree. */
export function keyPath(table: StoredRows, order: KeyOrder, filters: readonly Condition[], total: number): KeyPath {
  const used: Condition[] = [];
  const uses = filters.map((): Use => Use.None);
  let spans = EVERY_KEY;
  let fixed = 0;
  for (let place = 0; place < order.positions.length; place++) {
    const narrowings = filters.map((filter) => intervalsOf(filter, order.positions[place], order.kinds[place]));
    const lists: (readonly Interval[])[] = [];
    for (const intervals of narrowings) if (intervals !== undefined) lists.push(intervals.list);
    if (lists.length === 0) break;
    const list = intersectAll(lists);
    if (spans.length > 1 && spans.length * list.length > MAX_COMBINED_SPANS) break;
    for (let at = 0; at < filters.length; at++) {
      const intervals = narrowings[at];
      if (intervals === undefined) continue;
      if (uses[at] === Use.None) used.push(filters[at]);
      if (uses[at] !== Use.Settled) uses[at] = intervals.exact ? Use.Settled : Use.Narrows;
    }
    const points = list.every(isPoint);
    spans = narrowed(spans, list);
    if (!points) break;
    if (spans.length === 1) fixed++;
  }
  const tree = table.treeOf(order);
  if (used.length === 0) return { tree, order, spans, used, residual: filters, fixed, exact: true, rows: total };
  const exact = order.primary || spans.every((span) => rangeOf(order, span).exact);
  const residual = exact ? filters.filter((_, at) => uses[at] !== Use.Settled) : filters;
  return { tree, order, spans, used, residual, fixed, exact, rows: estimate({ tree, order, spans }) };
}

/** The entries of an `each` index for the rarest member that a filter asks for, if any does. Each row is among them once. */
export function memberPath(table: StoredRows, order: KeyOrder, filters: readonly Condition[]): KeyPath | undefined {
  const tree = table.treeOf(order);
  let best: KeyPath | undefined;
  for (const filter of filters) {
    if (filter.form !== "contains" || filter.negated || filter.column !== order.positions[0]) continue;
    const spans = [{ equal: [filter.member], interval: undefined }];
    const rows = estimate({ tree, order, spans });
    if (best !== undefined && best.rows <= rows) continue;
    const { exact } = rangeOf(order, spans[0]);
    const residual = exact ? filters.filter((other) => other !== filter) : filters;
    best = { tree, order, spans, used: [filter], residual, fixed: 1, exact, rows };
  }
  return best;
}

function narrowed(spans: readonly Span[], list: readonly Interval[]): Span[] {
  const result: Span[] = [];
  for (const { equal } of spans) {
    for (const interval of list) {
      result.push(
        isPoint(interval) ? { equal: appended(equal, interval.low), interval: undefined } : { equal, interval },
      );
    }
  }
  return result;
}

function appended(cells: readonly Cell[], cell: Cell): Cell[] {
  return cells.length === 0 ? [cell] : [...cells, cell];
}

function estimate({ tree, order, spans }: TreeSpans): number {
  const step = Math.ceil(spans.length / COUNTED_SPANS);
  let rows = 0;
  for (let place = 0; place < spans.length; place += step) rows += tree.estimate(rangeOf(order, spans[place]));
  return step > 1 ? (rows * spans.length) / Math.ceil(spans.length / step) : rows;
}

/** How far walking a path gives a wanted order. */
export interface PathOrder {
  /** How many leading sort keys it gives. */
  readonly keys: number;
  /** How many of the tree's columns that takes. */
  readonly depth: number;
  readonly reverse: boolean;
}

/** Compares a tree's columns, of which the first `fixed` have one value, with a wanted order. */
export function orderOf({ positions, primary }: KeyOrder, fixed: number, wanted: readonly SortKey[]): PathOrder {
  let keys = 0;
  let depth = fixed;
  let reverse = false;
  for (const { column, descending } of wanted) {
    // A whole primary key leaves no ties for later keys to break.
    if (primary && depth > 0 && depth === positions.length) return { keys: wanted.length, depth, reverse };
    const place = positions.indexOf(column);
    if (place < 0 || place > depth || (place === depth && depth > fixed && descending !== reverse)) break;
    if (place === depth) {
      reverse = descending;
      depth++;
    }
    keys++;
  }
  // Walking the rows backwards would reverse the ties.
  return primary && reverse && depth < positions.length
    ? { keys: 0, depth: fixed, reverse: false }
    : { keys, depth, reverse };
}
