import type { ValueSet } from "../query/condition.js";
import { type Cell, cellBytes, type Reader } from "../schema/cell.js";
import { compareCells } from "../schema/cell-order.js";
import type { Cursor } from "./cursor.js";
import { type Extent, RowFile, type RowStream } from "./row-file.js";
import type { Run } from "./run.js";
import { ascending, Sorter } from "./sorter.js";

const ENTRY_BYTES = 32;
/** A `Set` holds no more than 2^24 values. */
const MAX_MEMBERS = 2 ** 23;
const VALUES_IN_BLOCK = 128;

/** The set of these comparable cells. */
export function valueSetOf(members: ReadonlySet<Cell>): ValueSet {
  return { size: members.size, has: (value) => members.has(value), members };
}

/** The values that `read` gives over the rows of `cursor`, and whether null was among them. */
export function collectValues(run: Run, cursor: Cursor, read: Reader): { values: ValueSet; hasNull: boolean } {
  const members = new Set<Cell>();
  let sorter: Sorter | undefined;
  let hasNull = false;
  let bytes = 0;
  while (cursor.next()) {
    const value = read();
    if (value === null) hasNull = true;
    else if (sorter !== undefined) sorter.add([value]);
    else if (!members.has(value)) {
      members.add(value);
      bytes += cellBytes(value) + ENTRY_BYTES;
      if (bytes <= run.memoryBudget && members.size < MAX_MEMBERS) continue;
      sorter = new Sorter(run, 1, ascending(1));
      for (const member of members) sorter.add([member]);
      members.clear();
    }
  }
  const values = sorter === undefined ? valueSetOf(members) : new SpilledValueSet(run, sorter.sorted());
  sorter?.close();
  return { values, hasNull };
}

/** Sorted values in a scratch file. Only the first of each block stays in memory. */
class SpilledValueSet implements ValueSet {
  size = 0;
  readonly members = undefined;
  private readonly file: RowFile;
  private readonly firsts: Cell[] = [];
  private readonly blocks: Extent[] = [];

  constructor(run: Run, sorted: RowStream) {
    this.file = new RowFile(run.createScratchFile(), 1);
    let previous: Cell = null;
    while (sorted.next()) {
      const value = sorted.cells[sorted.at];
      if (value === previous) continue;
      previous = value;
      if (this.size % VALUES_IN_BLOCK === 0) this.firsts.push(value);
      this.file.write(sorted.cells, sorted.at);
      if (++this.size % VALUES_IN_BLOCK === 0) this.blocks.push(this.file.endExtent());
    }
    this.blocks.push(this.file.endExtent());
  }

  has(value: Cell): boolean {
    let low = 0;
    for (let high = this.firsts.length; high - low > 1; ) {
      const middle = (low + high) >>> 1;
      if (compareCells(this.firsts[middle], value) <= 0) low = middle;
      else high = middle;
    }
    for (const block = this.file.read(this.blocks[low]); block.next(); ) {
      const order = compareCells(block.cells[0], value);
      if (order >= 0) return order === 0;
    }
    return false;
  }
}
