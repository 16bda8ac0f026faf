import type { Condition } from "../query/condition.js";
import { type Cell, isStorableBigint } from "../schema/cell.js";
import { compareCells, Outcome } from "../schema/cell-order.js";
import { Kind } from "../schema/column.js";
import type { Interval } from "../storage/key-spans.js";

/** The cells of one column that a condition can pass, as ascending intervals that do not touch. */
export interface Intervals {
  readonly list: readonly Interval[];
  /** Whether the condition passes all of them, and so need not be tested again. */
  readonly exact: boolean;
}

/** The key cell of a column of this kind that equals a comparable value, or `undefined` if there can be none. */
export function asKeyCell(kind: Kind, value: Cell): Cell | undefined {
  if (kind !== Kind.Bigint) return typeof value === "bigint" ? undefined : value;
  if (typeof value === "number") return Number.isInteger(value) ? BigInt(value) : undefined;
  return typeof value === "bigint" && !isStorableBigint(value) ? undefined : value;
}

/** Whether an interval holds one cell only. */
export function isPoint({ low, high }: Interval): boolean {
  return low === high;
}

/** What a condition leaves of a column, or `undefined` if an index on that column would not help. */
export function intervalsOf(condition: Condition, column: number, kind: Kind): Intervals | undefined {
  if ("parts" in condition) {
    const parts = condition.parts.map((part) => intervalsOf(part, column, kind));
    const known = parts.filter((part) => part !== undefined);
    const exact = known.length === parts.length && known.every((part) => part.exact);
    if (condition.form === "and") {
      return known.length === 0 ? undefined : { list: intersectAll(known.map(({ list }) => list)), exact };
    }
    return known.length < parts.length ? undefined : { list: unite(known.flatMap(({ list }) => list)), exact };
  }
  if (condition.form === "call" || condition.form === "columns" || condition.column !== column) return undefined;
  switch (condition.form) {
    case "compare": {
      const value = asKeyCell(kind, condition.value);
      return value === undefined ? undefined : { list: around(value, condition.accepts), exact: true };
    }
    case "null":
      return { list: [condition.negated ? between(null, true, undefined, true) : point(null)], exact: true };
    case "in": {
      const { members } = condition.values;
      if (members === undefined || condition.negated) return undefined;
      const cells = [...members].map((member) => asKeyCell(kind, member)).filter((cell) => cell !== undefined);
      return { list: cells.sort(compareCells).map(point), exact: true };
    }
    case "contains":
      return undefined;
    case "text":
      return condition.prefix === "" ? undefined : { list: [startingWithText(condition.prefix)], exact: false };
  }
}

/** The cells in all of one or more lists. It works by halves, as each `!=` of a long list adds an interval. */
export function intersectAll(lists: readonly (readonly Interval[])[]): readonly Interval[] {
  if (lists.length === 1) return lists[0];
  const half = lists.length >> 1;
  return intersect(intersectAll(lists.slice(0, half)), intersectAll(lists.slice(half)));
}

function intersect(a: readonly Interval[], b: readonly Interval[]): readonly Interval[] {
  const both: Interval[] = [];
  for (let inA = 0, inB = 0; inA < a.length && inB < b.length; ) {
    const start = compareLows(a[inA], b[inB]) > 0 ? a[inA] : b[inB];
    const end = compareHighs(a[inA], b[inB]) < 0 ? a[inA++] : b[inB++];
    const order = end.high === undefined ? -1 : compareCells(start.low, end.high);
    if (order < 0 || (order === 0 && !start.lowOpen && !end.highOpen)) {
      both.push(between(start.low, start.lowOpen, end.high, end.highOpen));
    }
  }
  return both;
}

function unite(intervals: Interval[]): Interval[] {
  const united: Interval[] = [];
  for (const next of intervals.sort(compareLows)) {
    const last = united.at(-1);
    const gap = last === undefined ? 1 : last.high === undefined ? -1 : compareCells(next.low, last.high);
    if (last === undefined || gap > 0 || (gap === 0 && next.lowOpen && last.highOpen)) united.push(next);
    else if (compareHighs(next, last) > 0) {
      united[united.length - 1] = between(last.low, last.lowOpen, next.high, next.highOpen);
    }
  }
  return united;
}

function between(low: Cell, lowOpen: boolean, high: Cell | undefined, highOpen: boolean): Interval {
  return { low, lowOpen, high, highOpen };
}

function point(value: Cell): Interval {
  return between(value, false, value, false);
}

function around(value: Cell, accepts: Outcome): Interval[] {
  if (accepts === Outcome.Equal) return [point(value)];
  const open = (accepts & Outcome.Equal) === 0;
  const list: Interval[] = [];
  if (accepts & Outcome.Less) list.push(between(null, true, value, open));
  if (accepts & Outcome.Greater) list.push(between(value, open, undefined, true));
  return list;
}

function startingWithText(prefix: string): Interval {
  const characters = [...prefix];
  const last = characters.pop()?.codePointAt(0) ?? 0;
  const high = last === 0x10ffff ? undefined : characters.join("") + String.fromCodePoint(last + 1);
  return between(prefix, false, high, true);
}

function compareLows(a: Interval, b: Interval): number {
  return compareCells(a.low, b.low) || Number(a.lowOpen) - Number(b.lowOpen);
}

function compareHighs(a: Interval, b: Interval): number {
  if (a.high === undefined || b.high === undefined) return Number(a.high === undefined) - Number(b.high === undefined);
  return compareCells(a.high, b.high) || Number(b.highOpen) - Number(a.highOpen);
}
