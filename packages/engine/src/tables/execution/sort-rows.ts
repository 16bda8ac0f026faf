import type { Cell } from "../schema/cell.js";
import { compareCells } from "../schema/cell-order.js";

/** Fewer rows than this are sorted by comparing alone. */
const MIN_BUCKETED_ROWS = 48;
/** A bucket and a row's number share the 53 bits of a double. */
const BUCKETS = 2 ** 28;
const MAX_BUCKETED_ROWS = 2 ** 24;
const BUCKET_CHARACTERS = 4;
const CHARACTER_VALUES = 128;

/** Orders two rows by their leading cells, each multiplied by its sign. */
export function compareRows(
  signs: readonly number[],
  a: readonly Cell[],
  aAt: number,
  b: readonly Cell[],
  bAt: number,
): number {
  for (let key = 0; key < signs.length; key++) {
    const order = compareCells(a[aAt + key], b[bAt + key]);
    if (order !== 0) return order * signs[key];
  }
  return 0;
}

/**
 * Where each row starts in `cells`, in a stable order. The first key is boiled down to a bucket that rises with it, and a
 * typed array sorts those without a comparator. Only the rows of one bucket are then compared.
 */
export function sortRows(cells: readonly Cell[], width: number, signs: readonly number[]): number[] {
  const rows = cells.length / width;
  const compare = (a: number, b: number) => compareRows(signs, cells, a, cells, b);
  const starts: number[] = [];
  if (rows < MIN_BUCKETED_ROWS || rows > MAX_BUCKETED_ROWS || signs.length === 0) {
    for (let at = 0; at < cells.length; at += width) starts.push(at);
    return starts.sort(compare);
  }
  const bucketOf = textBuckets(cells, width) ?? numberBuckets(cells, width);
  const order = new Float64Array(rows);
  for (let row = 0; row < rows; row++) {
    const cell = cells[row * width];
    const bucket = cell === null ? 0 : bucketOf(cell);
    order[row] = (signs[0] > 0 ? bucket : BUCKETS - bucket) * MAX_BUCKETED_ROWS + row;
  }
  order.sort();
  for (let first = 0; first < rows; first = starts.length) {
    const base = Math.floor(order[first] / MAX_BUCKETED_ROWS) * MAX_BUCKETED_ROWS;
    for (let at = first; at < rows && order[at] - base < MAX_BUCKETED_ROWS; at++)
      starts.push((order[at] - base) * width);
    if (starts.length - first === 1) continue;
    const tied = starts.slice(first).sort(compare);
    for (let at = 0; at < tied.length; at++) starts[first + at] = tied[at];
  }
  return starts;
}

/** Spreads the finite numbers evenly over the buckets. */
function numberBuckets(cells: readonly Cell[], width: number): (cell: Cell) => number {
  let [lowest, highest] = [Number.MAX_VALUE, -Number.MAX_VALUE];
  for (let at = 0; at < cells.length; at += width) {
    const value = Number(cells[at]);
    if (cells[at] === null || !Number.isFinite(value)) continue;
    lowest = Math.min(lowest, value);
    highest = Math.max(highest, value);
  }
  const scale = BUCKETS / (highest - lowest);
  if (!(scale > 0 && Number.isFinite(scale))) return () => 0;
  return (cell) => Math.max(0, Math.min(BUCKETS, Math.floor((Number(cell) - lowest) * scale)));
}

/** Goes by the first characters after those that all share. `undefined` if the cells are not text. */
function textBuckets(cells: readonly Cell[], width: number): ((cell: Cell) => number) | undefined {
  let sample: string | undefined;
  let shared = 0;
  for (let at = 0; at < cells.length; at += width) {
    const cell = cells[at];
    if (cell === null) continue;
    if (typeof cell !== "string") return undefined;
    if (sample === undefined) [sample, shared] = [cell, cell.length];
    let same = 0;
    // Half of a surrogate pair does not order its string, so what is shared stops before one.
    while (same < shared && cell.charCodeAt(same) === sample.charCodeAt(same) && cell.charCodeAt(same) < 0xd800) same++;
    shared = same;
  }
  return (cell) => {
    const text = String(cell);
    let bucket = 0;
    let unit = 0;
    for (let at = shared; at < shared + BUCKET_CHARACTERS; at++) {
      // After a character that is too high to tell apart, the later ones say nothing.
      if (unit < CHARACTER_VALUES - 1)
        unit = at < text.length ? Math.min(text.charCodeAt(at), CHARACTER_VALUES - 1) : 0;
      bucket = bucket * CHARACTER_VALUES + unit;
    }
    return bucket;
  };
}
