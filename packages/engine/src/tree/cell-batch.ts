import { ByteBuffer } from "../base/byte-buffer.js";
import { commonPrefixLength, type Region } from "../base/region.js";
import { type NewCell, newCellBytes, writeCell } from "./node-edit.js";
import { Cell, cellBytesOf, compareCells, headOf, keyLengthOf } from "./node-layout.js";

/** The memory that is kept between transactions. */
const KEPT_BYTES = 4096;
const GROWTH = 32;
/** On average, sorting moves a cell of a shuffled batch by a third of the batch. One in order moves by less than this. */
const ORDERLY_DISPLACEMENT = 1 / 8;

/** Leaf cells in key order, one at a time. Of two with one key, the later put comes later. */
export interface SortedCells {
  readonly region: Region;
  /** Where the current cell is in `region`, until the next step. */
  readonly cell: number;
  /** Whether the keys were put in about this order. */
  readonly cameInOrder: boolean;
  /** Moves to the next cell, the first at the first call. Returns false at the end. */
  next(): boolean;
}

/** Leaf cells, end to end in the order that they came. */
export class CellBatch {
  count = 0;
  private cells = new ByteBuffer(KEPT_BYTES);

  get usedBytes(): number {
    return this.cells.length;
  }

  /** `maxBytes` is the size that the batch may come to. */
  add(entry: NewCell, maxBytes: number): void {
    const { cells } = this;
    const size = newCellBytes(entry);
    const room = cells.region.bytes.length;
    // In a few large steps, since each one copies to memory that has never been touched.
    if (cells.length + size > room) cells.reserve(Math.max(size, Math.min(room * GROWTH, maxBytes) - cells.length));
    writeCell(cells.region, cells.length, entry);
    cells.length += size;
    this.count++;
  }

  /** Valid until the batch changes. */
  sorted(): SortedCells {
    const { region, length } = this.cells;
    const places = new Int32Array(this.count);
    for (let index = 0, cell = 0; cell < length; cell += cellBytesOf(region.view, cell)) places[index++] = cell;
    const order = sortCells(region.view, places);
    let displacement = 0;
    for (let index = 0; index < order.length; index++) displacement += Math.abs(order[index] - index);
    return new SortedBatch(region, places, order, displacement <= order.length ** 2 * ORDERLY_DISPLACEMENT);
  }

  /** Forgets the cells, and gives back their memory if it is more than `keptBytes`. */
  clear(keptBytes = KEPT_BYTES): void {
    if (this.cells.region.bytes.length > keptBytes) this.cells = new ByteBuffer(KEPT_BYTES);
    this.count = this.cells.length = 0;
  }
}

class SortedBatch implements SortedCells {
  cell = 0;
  private taken = 0;

  constructor(
    readonly region: Region,
    private readonly places: Int32Array,
    private readonly order: Int32Array,
    readonly cameInOrder: boolean,
  ) {}

  next(): boolean {
    if (this.taken === this.order.length) return false;
    this.cell = this.places[this.order[this.taken++]];
    return true;
  }
}

/** The indexes of `places` in key order: a stable merge sort that, like a node, compares heads before it reads cells. */
function sortCells(view: DataView, places: Int32Array): Int32Array {
  const count = places.length;
  const heads = headsOf(view, places);
  const precedes = (a: number, b: number) =>
    heads[a] === heads[b] ? compareCells(view, places[a], view, places[b]) < 0 : heads[a] < heads[b];
  let from = new Int32Array(count);
  let to = new Int32Array(count);
  let isSorted = true;
  for (let index = 1; index < count; index++) {
    from[index] = index;
    isSorted &&= !precedes(index, index - 1);
  }
  for (let width = 1; width < count && !isSorted; width *= 2) {
    for (let start = 0; start < count; start += 2 * width) {
      const middle = Math.min(start + width, count);
      const end = Math.min(middle + width, count);
      for (let at = start, left = start, right = middle; at < end; at++) {
        const takesRight = right < end && (left === middle || precedes(from[right], from[left]));
        to[at] = takesRight ? from[right++] : from[left++];
      }
    }
    [from, to] = [to, from];
  }
  return from;
}

/** For each cell, the head of what follows the prefix that all their keys share. */
function headsOf(view: DataView, places: Int32Array): Int32Array {
  let shared = keyLengthOf(view, 0);
  for (let index = 1; index < places.length && shared > 0; index++) {
    const cell = places[index];
    shared = commonPrefixLength(view, Cell.Key, view, cell + Cell.Key, Math.min(shared, keyLengthOf(view, cell)));
  }
  return places.map((cell) => headOf(view, cell + Cell.Key + shared, keyLengthOf(view, cell) - shared));
}
