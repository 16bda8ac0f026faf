// Reading and changing rows by key. Each checks what the user gave, and runs the user's code, before it writes.
import { fault, preview } from "../../base/faults.js";
import type { State } from "../../transactions/scope.js";
import type { Cell } from "../schema/cell.js";
import type { UntypedRow } from "../schema/row-types.js";
import type { MasterTableDataSource } from "./master-table-data-source.js";
import { highestKey, type Sequence } from "./sequence.js";
import type { StoredRows } from "./stored-rows.js";
import { keyCellsIn, type TableFormat } from "./table-format.js";

/** The row with these key cells, if there is one, with its columns in the order of `source`. */
export function readRow(
  source: MasterTableDataSource,
  table: StoredRows,
  key: readonly Cell[],
): UntypedRow | undefined {
  const { format } = table;
  const row = table.find(key) > 0 ? format.shownIn(source.order).viewedRow() : undefined;
  // The view would keep a large row alive, or the cache of a closed store.
  format.view.release();
  return row;
}

/** Returns the row's key. With `replacing`, a row that has the key already gives way. */
export function putRow(source: MasterTableDataSource, row: unknown, replacing: boolean): unknown {
  const { format } = source.current();
  const cells = format.cellsOf(row);
  return source.scope.write((state) => {
    const key = add(source.unaltered(state, format), source.keysIn(state), cells, replacing);
    if (format.hasIntegerKey) source.noteKey(state, key[0]);
    return format.keyValue(key);
  });
}

/** {@link putRow} for all the rows or none. Returns their number. */
export function putRows(source: MasterTableDataSource, rows: Iterable<unknown>, replacing: boolean): number {
  if (typeof rows?.[Symbol.iterator] !== "function") {
    throw fault("INVALID_ARGUMENT", source.format.subject, `expected an iterable of rows, not ${preview(rows)}`);
  }
  return source.scope.atomically((state) =>
    source.keysIn(state).tentatively(() => addAll(source, state, rows, replacing)),
  );
}

/** Returns whether the row exists. */
export function updateRow(source: MasterTableDataSource, key: unknown, changes: unknown): boolean {
  const { format } = source.current();
  const keyCells = format.keyCellsOf(key);
  const assigned: Cell[] = [];
  if (typeof changes !== "function") format.assign(changes, assigned);
  else {
    const row = readRow(source, source.unaltered(source.scope.read(), format), keyCells);
    if (row !== undefined) format.assign(changes(row), assigned);
  }
  return source.scope.write((state) => {
    const table = source.unaltered(state, format);
    const before = table.cellsAt(keyCells);
    if (before === undefined) return false;
    const after = withChanges(before, assigned);
    const newKey = keyAfter(format, keyCells, after);
    table.replace(keyCells, before, newKey, after);
    if (format.generatedKey >= 0) source.noteKey(state, newKey[0]);
    return true;
  });
}

/** Returns whether the row existed. */
export function deleteRow(source: MasterTableDataSource, key: unknown): boolean {
  const { format } = source.current();
  const keyCells = format.keyCellsOf(key);
  return source.scope.write((state) => source.unaltered(state, format).remove(keyCells));
}

/** `cells` with those of `assigned` that are not holes. */
export function withChanges(cells: readonly Cell[], assigned: readonly (Cell | undefined)[]): Cell[] {
  return cells.map((cell, position) => (assigned[position] === undefined ? cell : assigned[position]));
}

/** The key of the row at `key` once it holds `cells`. A row number never changes. */
export function keyAfter({ primary }: TableFormat, key: readonly Cell[], cells: readonly Cell[]): readonly Cell[] {
  return primary.positions.length === 0 ? key : keyCellsIn(primary, cells);
}

function addAll(source: MasterTableDataSource, state: State, rows: Iterable<unknown>, replacing: boolean): number {
  let { format } = source.in(state);
  let keys = source.keysIn(state);
  let count = 0;
  let highest = 0;
  for (const row of rows) {
    const cells = format.cellsOf(row);
    const table = source.unaltered(state, format);
    if (table.format !== format) [format, keys] = [table.format, source.keysIn(state)];
    const first = add(table, keys, cells, replacing)[0];
    if (format.hasIntegerKey && typeof first === "number" && first > highest) {
      highest = first;
      keys.reserve(first);
    }
    count++;
  }
  // After its last row, a generator may yet have replaced the table.
  if (highest > 0 && source.in(state).format.isSameTable(format)) keys.store(state, highest);
  return count;
}

/** Returns the key cells. */
function add(table: StoredRows, keys: Sequence, cells: Cell[], replacing: boolean): Cell[] {
  const { primary, generatedKey, subject } = table.format;
  if (primary.positions.length === 0 || (generatedKey >= 0 && cells[generatedKey] === null)) {
    // The sequence is behind the rows only after `setUniqueId` has set it back.
    const key =
      addAt(keys.after(keys.last(table.state), subject), table, cells) ??
      addAt(keys.after(highestKey(table), subject), table, cells);
    if (key === undefined) throw fault("CORRUPT", subject, "a row lies beyond the last key");
    return key;
  }
  const key = keyCellsIn(primary, cells);
  const before = replacing ? table.cellsAt(key) : undefined;
  if (before !== undefined) table.replace(key, before, key, cells);
  else if (!table.insert(key, cells)) throw table.duplicate(primary, cells);
  return key;
}

function addAt(generated: number, table: StoredRows, cells: Cell[]): Cell[] | undefined {
  const { generatedKey } = table.format;
  const key = [generated];
  if (generatedKey >= 0) cells[generatedKey] = generated;
  return table.insert(key, cells) ? key : undefined;
}
