import { ByteBuffer } from "../../base/byte-buffer.js";
import { about, fault, preview } from "../../base/faults.js";
import type { NamedTree, State } from "../../transactions/scope.js";
import { ALL_KEYS, type Hint } from "../../tree/ordered-tree.js";
import { type Cell, fromCell } from "../schema/cell.js";
import { keyCell } from "../schema/cell-order.js";
import { Kind } from "../schema/column.js";
import { listNames } from "../schema/definition.js";
import { violation } from "../schema/violation.js";
import { rangeOf } from "./key-spans.js";
import {
  AFTER_CELLS,
  decodeCells,
  encodeCells,
  encodeShortened,
  KeyBytes,
  rowKeyStart,
  startingWith,
} from "./row-keys.js";
import { RowView } from "./row-view.js";
import { type KeyOrder, keysIn, type TableFormat } from "./table-format.js";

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
    return order.primary ? this.rows : this.indexes[order.place];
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
      const taken = this.takenIn(indexes[place], cells);
      if (taken === undefined) continue;
      if (this.has(key)) return false;
      throw this.duplicate(indexes[place], cells, taken);
    }
    if (!this.rows.insert(rowKey, rowValue, this.encode(key, cells))) return false;
    for (let place = 0; place < indexes.length; place++) this.addEntries(place, cells);
    return true;
  }

  /** Changes the row at `key` from `before` to `after`. It moves to `newKey`. */
  replace(key: readonly Cell[], before: readonly Cell[], newKey: readonly Cell[], after: readonly Cell[]): void {
    const { rowKey, rowValue } = this.format.buffers;
    const { indexes, primary } = this.format;
    const moves = !sameCells(key, newKey);
    if (moves && this.has(newKey)) throw this.duplicate(primary, after);
    const changed = indexes.map((index) => differsIn(index, before, after));
    for (let place = 0; place < indexes.length; place++) {
      const taken = changed[place] ? this.takenIn(indexes[place], after, before) : undefined;
      if (taken !== undefined) throw this.duplicate(indexes[place], after, taken);
    }
    const hint = this.encode(newKey, after);
    encodeCells(key, rowKey);
    if (moves) this.rows.delete(rowKey);
    for (let place = 0; place < indexes.length; place++) if (moves || changed[place]) this.removeEntries(place, before);
    this.rows.put(encodeCells(newKey, rowKey), rowValue, hint);
    for (let place = 0; place < indexes.length; place++) if (moves || changed[place]) this.addEntries(place, after);
  }

  /** Deletes a row, and returns whether it was there. */
  remove(key: readonly Cell[]): boolean {
    const { rowKey } = this.format.buffers;
    if (this.indexes.length === 0) return this.rows.delete(encodeCells(key, rowKey));
    const cells = this.cellsAt(key);
    if (cells === undefined) return false;
    this.rows.delete(rowKey);
    for (let place = 0; place < this.indexes.length; place++) this.removeEntries(place, cells);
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
  rewrite(old: TableFormat, convert: (cells: Cell[], key: ByteBuffer) => Cell[]): void {
    const { rowKey, rowValue } = this.format.buffers;
    this.eachRow(old, (view) => this.rows.put(rowKey, rowValue, this.encodeValue(convert(view.cells(), rowKey))));
  }

  /** Empties an index and fills it from the rows. Not atomic. */
  buildIndex(place: number): void {
    const index = this.format.indexes[place];
    const cells = new Array<Cell>(this.format.columns.length).fill(null);
    this.indexes[place].drop();
    this.eachRow(this.format, (view) => {
      for (const position of index.positions) cells[position] = view.cellAt(position);
      const taken = this.takenIn(index, cells);
      if (taken !== undefined) throw this.duplicate(index, cells, taken, this.format.inRow(this.visitedKey()));
      this.addEntries(place, cells);
    });
  }

  /** How many stored rows have an entry with these key cells; none, if one is null. A concurrent transaction records this. */
  holders(index: KeyOrder, key: readonly Cell[]): number {
    const { entryKey, bound } = this.format.buffers;
    if (key.includes(null)) return 0;
    const shortened = encodeShortened(key, entryKey);
    return shortened
      ? [...this.rowsWith(index, key)].length
      : this.indexes[index.place].count(startingWith(entryKey, bound));
  }

  /** The key of the first row whose entry in a tree starts with these key cells, if there is one. */
  firstWith(order: KeyOrder, leading: readonly Cell[]): Cell[] | undefined {
    const [key] = this.rowsWith(order, leading);
    return key;
  }

  /** The error for a row that repeats the values of a primary key or unique index. `taken` is the entry's key cells. */
  duplicate(order: KeyOrder, cells: readonly Cell[], taken: readonly Cell[] = [], context = ""): Error {
    const { names, positions, kinds, primary, each, title } = order;
    const values = positions.map((position, place) =>
      preview(fromCell(kinds[place], each ? taken[place] : cells[position])),
    );
    const what = `${primary ? "the primary key" : "the unique index on"} ${title}`;
    const caseless = kinds.includes(Kind.Caseless) ? ", whatever its case" : "";
    return violation("unique", this.format, names, `${what} already holds ${values.join(", ")}${caseless}${context}`);
  }

  /** The key cells of the row that {@link eachRow} is on. */
  visitedKey(): Cell[] {
    const { rowKey } = this.format.buffers;
    return decodeCells(rowKey.region, 0, rowKey.length);
  }

  /** Visits each row, which is stored in `format`, with its key in `rowKey`. */
  eachRow(format: TableFormat, visit: (view: RowView) => void): void {
    const { rowKey } = this.format.buffers;
    const view = new RowView(format.layout, format.subject);
    const scan = this.rows.scan(ALL_KEYS);
    while (scan.next()) {
      view.pointAtEntry(scan);
      rowKey.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
      visit(view);
    }
  }

  /** If the index is unique: the first entry that `cells` would have, that `before` has not, and that a stored row has. */
  private takenIn(index: KeyOrder, cells: readonly Cell[], before?: readonly Cell[]): Cell[] | undefined {
    if (!index.unique) return undefined;
    const kept = index.each && before !== undefined ? new Set(keysIn(index, before).flat()) : undefined;
    for (const key of keysIn(index, cells)) if (!kept?.has(key[0]) && this.holders(index, key) > 0) return key;
    return undefined;
  }

  /** The keys of the rows with an entry that starts with `leading`. Where entries are shortened, the rows decide. */
  private *rowsWith(order: KeyOrder, leading: readonly Cell[]): Generator<Cell[]> {
    const { view, buffers } = this.format;
    const range = rangeOf(order, { equal: leading, interval: undefined });
    const scan = this.treeOf(order).scan(range, { keysOnly: true });
    try {
      while (scan.next()) {
        const start = order.primary ? scan.keyStart : rowKeyStart(scan, order.positions.length);
        if (!range.exact) {
          const row = this.rows.get(buffers.bound.reset().appendRange(scan.leaf, start, scan.keyEnd));
          if (row === undefined) continue;
          view.point(row, buffers.bound);
          if (!keysIn(order, view.cells()).some((key) => sameCells(leading, key))) continue;
        }
        yield decodeCells(scan.leaf, start, scan.keyEnd);
      }
    } finally {
      scan.close();
      view.release();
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

  private addEntries(place: number, cells: readonly Cell[]): void {
    const { rowKey, entryKey } = this.format.buffers;
    const keys = keysIn(this.format.indexes[place], cells);
    for (let at = 0; at < keys.length; at++) {
      const shortened = encodeEntry(keys[at], rowKey, entryKey);
      this.indexes[place].putLater(entryKey, NO_VALUE);
      if (shortened) this.indexes[place].putLater(encodeMark(rowKey, entryKey), NO_VALUE);
    }
  }

  private removeEntries(place: number, cells: readonly Cell[]): void {
    const { rowKey, entryKey } = this.format.buffers;
    const keys = keysIn(this.format.indexes[place], cells);
    for (let at = 0; at < keys.length; at++) {
      const shortened = encodeEntry(keys[at], rowKey, entryKey);
      this.indexes[place].delete(entryKey);
      if (shortened) this.indexes[place].delete(encodeMark(rowKey, entryKey));
    }
  }
}

/** Writes the key of an index entry. Returns whether it is shortened, so that its row has a mark. */
export function encodeEntry(cells: readonly Cell[], rowKey: ByteBuffer, into: ByteBuffer): boolean {
  const shortened = encodeShortened(cells, into);
  into.appendRange(rowKey.region, 0, rowKey.length);
  return shortened;
}

/** Writes the key of the mark that comes with a shortened entry. */
export function encodeMark(key: ByteBuffer, into: ByteBuffer): ByteBuffer {
  return into.reset().appendByte(AFTER_CELLS).appendRange(key.region, 0, key.length);
}

/** Whether two rows have different keys in a tree. */
export function differsIn({ positions, kinds }: KeyOrder, a: readonly Cell[], b: readonly Cell[]): boolean {
  for (let place = 0; place < positions.length; place++) {
    const at = positions[place];
    if (a[at] !== b[at] && keyCell(kinds[place], a[at]) !== keyCell(kinds[place], b[at])) return true;
  }
  return false;
}

/** Whether `b` starts with the cells of `a`. */
export function sameCells(a: readonly Cell[], b: readonly Cell[]): boolean {
  for (let place = 0; place < a.length; place++) if (a[place] !== b[place]) return false;
  return true;
}
