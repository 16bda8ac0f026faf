import { foldCase } from "./case-fold.js";
import type { Cell, Reader } from "./cell.js";
import { Kind } from "./column.js";
import { canonicalJson } from "./json-text.js";

/** The outcomes of a comparison. An operator is the set of outcomes that satisfy it. */
export const enum Outcome {
  Less = 1,
  Equal = 2,
  Greater = 4,
  NotGreater = Less | Equal,
  NotEqual = Less | Greater,
  NotLess = Equal | Greater,
  Any = Less | Equal | Greater,
}

/** The outcome that a comparator's result stands for. */
export function outcomeOf(order: number): Outcome {
  return order < 0 ? Outcome.Less : order > 0 ? Outcome.Greater : Outcome.Equal;
}

/** The form of a cell in which equal values are `===`: see {@link keyCell}, and a bigint is a number if one equals it. */
export function comparable(kind: Kind, cell: Cell): Cell {
  if (typeof cell === "bigint") {
    const number = Number(cell);
    return Number.isFinite(number) && BigInt(number) === cell ? number : cell;
  }
  return keyCell(kind, cell);
}

/** A cell as it is written into keys, where equal values must give equal bytes: JSON is canonical, and case is folded. */
export function keyCell(kind: Kind, cell: Cell): Cell {
  if (kind < Kind.Json || typeof cell !== "string") return cell;
  return kind === Kind.Json ? canonicalJson(cell) : foldCase(cell);
}

/** Whether {@link comparable} leaves every cell of this kind as it is. */
export function isComparableAsStored(kind: Kind): boolean {
  return kind !== Kind.Bigint && kind < Kind.Json;
}

/** Reads the {@link comparable} form of what `read` does. */
export function comparableReader(kind: Kind, read: Reader): Reader {
  return isComparableAsStored(kind) ? read : () => comparable(kind, read());
}

/** Orders two comparable cells: null first, numbers by value, strings by code point. */
export function compareCells(a: Cell, b: Cell): number {
  if (typeof a === "number" && typeof b === "number") return a < b ? -1 : a > b ? 1 : 0;
  if (a === b) return 0;
  if (a === null) return -1;
  if (b === null) return 1;
  if (typeof a === "string" && typeof b === "string") return compareText(a, b);
  return a < b ? -1 : a > b ? 1 : 0;
}

const FIRST_SURROGATE = 0xd800;

function compareText(a: string, b: string): number {
  const shorter = Math.min(a.length, b.length);
  let at = 0;
  while (at < shorter && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  if (at === shorter) return a.length - b.length;
  const unitA = a.charCodeAt(at);
  const unitB = b.charCodeAt(at);
  if (unitA < FIRST_SURROGATE && unitB < FIRST_SURROGATE) return unitA - unitB;
  // The unit before may start a pair in one string or both.
  const before = (a.codePointAt(at - 1) ?? 0) - (b.codePointAt(at - 1) ?? 0);
  return before !== 0 ? before : (a.codePointAt(at) ?? 0) - (b.codePointAt(at) ?? 0);
}
