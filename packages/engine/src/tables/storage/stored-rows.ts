import { ByteBuffer } from "../../base/byte-buffer.js";
import { about, fault, preview } from "../../base/faults.js";
import type { NamedTree, State } from "../../transactions/scope.js";
import { ALL_KEYS, type Hint } from "../../tree/ordered-tree.js";
import { type Cell, fromCell } from "../schema/cell.js";
import { listNames } from "../schema/definition.js";
import { AFTER_CELLS, encodeCells, encodeShortened, KeyBytes, rowKeyStart, startingWith } from "./row-keys.js";
import { RowView } from "./row-view.js";
import { type KeyOrder, keyCellsIn, type TableFormat } from "./table-format.js";

/** An index entry is all key. */
const NO_VALUE = new ByteBuffer(0);

/**
 * One table's rows and indexes in one state, kept in step. A method that throws has changed nothing, unless it says so.
 * Cells have been checked already, and a `key` is a row's key cells.
 */
export class StoredRows {
  readonly rows: NamedTree;
  readonly indexes: readonly NamedTree[];

  constructor(
    readonly state: State,
    readonly format: TableFormat,
  ) {
    this.rows = state.tree(format.id);
    this.indexes = format.indexes.map(({ treeName }) => state.tree(treeName));
  }

  treeOf(order: KeyOrder): NamedTree {
    return order.primary ? this.rows : this.indexes[this.format.indexes.indexOf(order)];
  }

  /** Points the format's view at a row, and returns the bytes that the row takes with its key; 0 if there is none. */
  find(key: readonly Cell[]): number {
    const { rowKey } = this.format.buffers;
    const value = this.rows.get(encodeCells(key, rowKey));
    if (value === undefined) return 0;
    this.format.view.point(value, rowKey);
    return rowKey.length + value.valueEnd - value.valueStart;
  }

  /** The bytes that a row takes with its key, if there is one. */
  rowSize(key: readonly Cell[]): number | undefined {
    const size = this.find(key);
    this.format.view.release();
    return size || undefined;
  }

  /** The bytes that all rows take with their keys. */
  storedBytes(): number {
    const scan = this.rows.scan(ALL_KEYS);
    let total = 0;
    while (scan.next()) total += scan.keyEnd - scan.keyStart + scan.valueEnd - scan.valueStart;
    return total;
  }

  has(key: readonly Cell[]): boolean {
    const { rowKey } = this.format.buffers;
    return this.rows.has(encodeCells(key, rowKey));
  }

  cellsAt(key: readonly Cell[]): Cell[] | undefined {
    const { view } = this.format;
    const cells = this.find(key) > 0 ? view.cells() : undefined;
    view.release();
    return cells;
  }

  /** Adds a row, or returns false if its key is taken. */
  insert(key: readonly Cell[], cells: readonly Cell[]): boolean {
    const { rowKey, rowValue } = this.format.buffers;
    const { indexes } = this.format;
    for (let place = 0; place < indexes.length; place++) {
      if (!indexes[place].unique || this.holders(place, cells) === 0) continue;
      if (this.has(key)) return false;
      throw this.duplicate(indexes[place], cells);
    }
    if (!this.rows.insert(rowKey, rowValue, this.encode(key, cells))) return false;
    for (let place = 0; place < indexes.length; place++) this.addEntry(place, cells);
    return true;
  }

  /** Changes the row at `key` from `before` to `after`. It moves to `newKey`. */
  replace(key: readonly Cell[], before: readonly Cell[], newKey: readonly Cell[], after: readonly Cell[]): void {
    const { rowKey, rowValue } = this.format.buffers;
    const { indexes, primary } = this.format;
    const moves = !sameCells(key, newKey);
    if (moves && this.has(newKey)) throw this.duplicate(primary, after);
    const changed = indexes.map((index) => differsIn(index, before, after));
    for (const [place, index] of indexes.entries()) {
      if (index.unique && changed[place] && this.holders(place, after) > 0) throw this.duplicate(index, after);
    }
    const hint = this.encode(newKey, after);
    encodeCells(key, rowKey);
    if (moves) this.rows.delete(rowKey);
    for (let place = 0; place < indexes.length; place++) if (moves || changed[place]) this.removeEntry(place, before);
    this.rows.put(encodeCells(newKey, rowKey), rowValue, hint);
    for (let place = 0; place < indexes.length; place++) if (moves || changed[place]) this.addEntry(place, after);
  }

  /** Deletes a row, and returns whether it was there. */
  remove(key: readonly Cell[]): boolean {
    const { rowKey } = this.format.buffers;
    if (this.indexes.length === 0) return this.rows.delete(encodeCells(key, rowKey));
    const cells = this.cellsAt(key);
    if (cells === undefined) return false;
    this.rows.delete(rowKey);
    for (let place = 0; place < this.indexes.length; place++) this.removeEntry(place, cells);
    return true;
  }

  /** Deletes every row, and returns their number. Not atomic. */
  clear(): number {
    const count = this.rows.count(ALL_KEYS);
    for (const tree of [this.rows, ...this.indexes]) tree.drop();
    return count;
  }

  /** Fills an empty table from one with the same definition, in any store. Not atomic. */
  copyFrom(source: StoredRows): void {
    const { rowKey, rowValue } = this.format.buffers;
    for (const [place, tree] of [this.rows, ...this.indexes].entries()) {
      for (const scan = [source.rows, ...source.indexes][place].scan(ALL_KEYS); scan.next(); ) {
        rowKey.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
        rowValue.reset().appendRange(scan.valueRegion, scan.valueStart, scan.valueEnd);
        tree.put(rowKey, rowValue, scan.hints);
      }
    }
  }

  /** Writes every row again in this format. It was stored in `old`, and `convert` gives its cells. Not atomic. */
  rewrite(old: TableFormat, convert: (cells: Cell[]) => Cell[]): void {
    const { rowKey, rowValue } = this.format.buffers;
    this.eachRow(old, (view) => this.rows.put(rowKey, rowValue, this.encodeValue(convert(view.cells()))));
  }

  /** Empties an index and fills it from the rows. Not atomic. */
  buildIndex(place: number): void {
    const index = this.format.indexes[place];
    const cells = new Array<Cell>(this.format.columns.length).fill(null);
    this.indexes[place].drop();
    this.eachRow(this.format, (view) => {
      for (const position of index.positions) cells[position] = view.cellAt(position);
      if (index.unique && this.holders(place, cells) > 0) throw this.duplicate(index, cells);
      this.addEntry(place, cells);
    });
  }

  /** How many stored rows have the same values in an index; none, if one is null. A concurrent transaction records this. */
  holders(place: number, cells: readonly Cell[]): number {
    const { entryKey, bound } = this.format.buffers;
    const index = this.format.indexes[place];
    const key = keyCellsIn(index, cells);
    if (key.includes(null)) return 0;
    const shortened = encodeShortened(key, entryKey);
    const range = startingWith(entryKey, bound);
    if (!shortened) return this.indexes[place].count(range);
    const { view } = this.format;
    let holders = 0;
    for (const scan = this.indexes[place].scan(range); scan.next(); ) {
      const other = this.rows.get(bound.reset().appendRange(scan.leaf, rowKeyStart(scan, key.length), scan.keyEnd));
      if (other === undefined) continue;
      view.point(other, bound);
      if (!differsIn(index, cells, view.cells())) holders++;
    }
    view.release();
    return holders;
  }

  /** The error for a row that repeats the values of a primary key or unique index. */
  duplicate({ names, positions, kinds, primary }: KeyOrder, cells: readonly Cell[]): Error {
    const values = positions.map((position, place) => preview(fromCell(kinds[place], cells[position])));
    const what = `${primary ? "the primary key" : "the unique index on"} ${listNames(names)}`;
    return fault("CONSTRAINT", this.format.subject, `${what} already holds ${values.join(", ")}`);
  }

  /** Visits each row, with its key in `rowKey`. */
  private eachRow(format: TableFormat, visit: (view: RowView) => void): void {
    const { rowKey } = this.format.buffers;
    const view = new RowView(format.layout, format.subject);
    const scan = this.rows.scan(ALL_KEYS);
    while (scan.next()) {
      view.pointAtEntry(scan);
      rowKey.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
      visit(view);
    }
  }

  /** Fills `rowKey` and `rowValue`. */
  private encode(key: readonly Cell[], cells: readonly Cell[]): Hint {
    const { rowKey } = this.format.buffers;
    if (encodeCells(key, rowKey).length <= KeyBytes.MaxRowKey) return this.encodeValue(cells);
    const problem = `the key ${preview(this.format.keyValue(key))} is longer than ${KeyBytes.MaxRowKey} bytes`;
    throw fault("LIMIT", this.format.subject, `${problem}, the limit for ${listNames(this.format.primary.names)}`);
  }

  private encodeValue(cells: readonly Cell[]): Hint {
    const { rowValue } = this.format.buffers;
    try {
      return this.format.layout.encode(cells, rowValue);
    } catch (error) {
      throw about(this.format.subject, error);
    }
  }

  private addEntry(place: number, cells: readonly Cell[]): void {
    const { rowKey, entryKey } = this.format.buffers;
    const shortened = encodeEntry(this.format.indexes[place], cells, rowKey, entryKey);
    this.indexes[place].putLater(entryKey, NO_VALUE);
    if (shortened) this.indexes[place].putLater(encodeMark(rowKey, entryKey), NO_VALUE);
  }

  private removeEntry(place: number, cells: readonly Cell[]): void {
    const { rowKey, entryKey } = this.format.buffers;
    const shortened = encodeEntry(this.format.indexes[place], cells, rowKey, entryKey);
    this.indexes[place].delete(entryKey);
    if (shortened) this.indexes[place].delete(encodeMark(rowKey, entryKey));
  }
}

/** Writes the key of a row's entry in an index. Returns whether it is shortened, and so comes with a mark. */
export function encodeEntry(index: KeyOrder, cells: readonly Cell[], key: ByteBuffer, into: ByteBuffer): boolean {
  const shortened = encodeShortened(keyCellsIn(index, cells), into);
  into.appendRange(key.region, 0, key.length);
  return shortened;
}

/** Writes the key of the mark that comes with a shortened entry. */
export function encodeMark(key: ByteBuffer, into: ByteBuffer): ByteBuffer {
  return into.reset().appendByte(AFTER_CELLS).appendRange(key.region, 0, key.length);
}

/** Whether two rows have different keys in a tree. */
export function differsIn(order: KeyOrder, a: readonly Cell[], b: readonly Cell[]): boolean {
  return !sameCells(keyCellsIn(order, a), keyCellsIn(order, b));
}

function sameCells(a: readonly Cell[], b: readonly Cell[]): boolean {
  return a.every((cell, place) => cell === b[place]);
}
