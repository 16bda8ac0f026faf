// Tests a row against a long `or` or `and` by looking up the few parts that its cells could matter to.
import { ALWAYS, type Condition } from "../query/condition.js";
import type { Cell, Reader } from "../schema/cell.js";
import { comparable, comparableReader, compareCells, Outcome } from "../schema/cell-order.js";
import type { Column } from "../schema/column.js";
import type { Interval } from "../storage/key-spans.js";
import type { Cursor } from "./cursor.js";
import { intervalsOf, isPoint } from "./intervals.js";

/** Up to this many parts are simply tried in turn. */
export const SHORT_LIST = 8;

type Test = () => boolean;

/** A part that can decide its list: an `or` by passing, an `and` by failing. */
interface Part {
  readonly decides: Test;
  /** It decides only rows whose cells are in this condition's intervals, or in an `and` are null. */
  readonly where: Condition;
}

interface Range extends Interval {
  readonly decides: Test;
}

/** The test of a whole list, given the test of each of its parts. */
export function longListTest(
  form: "and" | "or",
  conditions: readonly Condition[],
  tests: readonly Test[],
  cursor: Cursor,
  columns: readonly Column[],
): Test {
  const mentioned = new Set<number>();
  for (const condition of conditions) addColumns(condition, mentioned);
  const parts = tests.map((test, at): Part => {
    return form === "or"
      ? { decides: test, where: conditions[at] }
      : { decides: () => !test(), where: opposite(conditions[at]) };
  });
  const readers = new Map<number, Reader>();
  const readerOf = (column: number): Reader => {
    const read = readers.get(column) ?? comparableReader(columns[column].kind, cursor.reader(column));
    readers.set(column, read);
    return read;
  };

  /** Whether any part decides. Parts that want one value of the best column are sorted further by the other columns. */
  function search(parts: readonly Part[], candidates: readonly number[]): Test {
    const best = parts.length > SHORT_LIST ? mostTelling(parts, candidates, columns) : undefined;
    if (best === undefined) return anyOf(parts);
    const { column, lists } = best;
    const byValue = new Map<Cell, Part[]>();
    const ranges: Range[] = [];
    const unbounded: Part[] = [];
    parts.forEach((part, at) => {
      const list = lists[at];
      if (list === undefined) unbounded.push(part);
      else if (list.length === 1 && isPoint(list[0]))
        append(byValue, comparable(columns[column].kind, list[0].low), part);
      else for (const interval of list) ranges.push({ ...interval, decides: part.decides });
    });
    const others = candidates.filter((other) => other !== column);
    const atValue = new Map<Cell, Test>();
    for (const [value, group] of byValue) atValue.set(value, search(group, others));
    const inRanges = rangeSearch(ranges);
    const elsewhere = search(unbounded, others);
    const atNull = form === "and" ? anyOf(parts) : undefined;
    const read = readerOf(column);
    return () => {
      const cell = read();
      if (cell === null && atNull !== undefined) return atNull();
      return atValue.get(cell)?.() || inRanges(cell) || elsewhere();
    };
  }

  const isDecided = search(parts, [...mentioned]);
  return form === "or" ? isDecided : () => !isDecided();
}

function anyOf(parts: readonly Part[]): Test {
  if (parts.length === 1) return parts[0].decides;
  return () => {
    for (let place = 0; place < parts.length; place++) if (parts[place].decides()) return true;
    return false;
  };
}

/** The column on which the parts have the most different bounds, with each part's intervals on it. */
function mostTelling(parts: readonly Part[], candidates: readonly number[], columns: readonly Column[]) {
  let best: { column: number; lists: (readonly Interval[] | undefined)[] } | undefined;
  let mostBounds = 0;
  for (const column of candidates) {
    const lists = parts.map(({ where }) => intervalsOf(where, column, columns[column].kind)?.list);
    const bounds = new Set<Cell | undefined>();
    for (const list of lists) for (const { low, high } of list ?? []) bounds.add(low).add(high);
    if (bounds.size > mostBounds) [best, mostBounds] = [{ column, lists }, bounds.size];
    if (mostBounds >= parts.length) break;
  }
  return best;
}

/** Tries the ranges that hold a cell, ends included. Sorted, they are a search tree with each root in the middle. */
function rangeSearch(ranges: Range[]): (cell: Cell) => boolean {
  ranges.sort((a, b) => compareCells(a.low, b.low));
  /** For each root, the highest cell in its subtree; `undefined` is beyond them all. */
  const reach = ranges.map(({ high }) => high);
  const measure = (from: number, to: number): Cell | undefined => {
    if (from === to) return null;
    const root = (from + to) >> 1;
    reach[root] = higher(reach[root], higher(measure(from, root), measure(root + 1, to)));
    return reach[root];
  };
  measure(0, ranges.length);
  const visit = (cell: Cell, from: number, to: number): boolean => {
    const root = (from + to) >> 1;
    if (from === to || isAbove(cell, reach[root])) return false;
    if (visit(cell, from, root)) return true;
    const { low, high, decides } = ranges[root];
    return compareCells(low, cell) <= 0 && ((!isAbove(cell, high) && decides()) || visit(cell, root + 1, to));
  };
  return (cell) => visit(cell, 0, ranges.length);
}

function isAbove(cell: Cell, high: Cell | undefined): boolean {
  return high !== undefined && compareCells(cell, high) > 0;
}

function higher(a: Cell | undefined, b: Cell | undefined): Cell | undefined {
  return a === undefined || isAbove(a, b) ? a : b;
}

/** A condition whose intervals on any column hold every cell, null apart, with which `condition` can fail. */
function opposite(condition: Condition): Condition {
  switch (condition.form) {
    case "and":
    case "or":
      return { form: condition.form === "and" ? "or" : "and", parts: condition.parts.map(opposite) };
    case "compare":
      return { ...condition, accepts: condition.accepts ^ Outcome.Any };
    case "in":
    case "null":
      return { ...condition, negated: !condition.negated };
    default:
      return ALWAYS;
  }
}

function addColumns(condition: Condition, columns: Set<number>): void {
  if ("parts" in condition) for (const part of condition.parts) addColumns(part, columns);
  else if (condition.form !== "call") columns.add(condition.column);
}

function append(groups: Map<Cell, Part[]>, value: Cell, part: Part): void {
  const group = groups.get(value);
  if (group === undefined) groups.set(value, [part]);
  else group.push(part);
}
