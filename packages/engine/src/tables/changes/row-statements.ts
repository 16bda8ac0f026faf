// Reading and changing rows by key. Each checks what the user gave, and runs the user's code, before it writes.
import { fault, preview } from "../../base/faults.js";
import { needsOwnTurn } from "../../transactions/own-turn.js";
import type { State } from "../../transactions/scope.js";
import type { Cell } from "../schema/cell.js";
import { listNames } from "../schema/definition.js";
import type { UntypedRow } from "../schema/row-types.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import { highestKey, type Sequence } from "../storage/sequence.js";
import { type StoredRows, sameCells } from "../storage/stored-rows.js";
import { type KeyOrder, keyCellsIn, type TableFormat } from "../storage/table-format.js";
import { keepingReferences, type LooseEnds, requireParents } from "./references.js";

/** Which row gives way to a new one: none, the one with its primary key, or the one with its values in some columns. */
export type Replacing = boolean | readonly string[];

/** The row with these key cells, if there is one, as `source` shows it. */
export function readRow(
  source: MasterTableDataSource,
  table: StoredRows,
  key: readonly Cell[],
): UntypedRow | undefined {
  const { format } = table;
  const row = table.find(key) > 0 ? format.shownIn(source.view).viewedRow() : undefined;
  // The view would keep a large row alive, or the cache of a closed store.
  format.view.release();
  return row;
}

/** Returns the row's key. */
export function putRow(source: MasterTableDataSource, row: unknown, replacing: Replacing): unknown {
  const { scope } = source;
  if (needsOwnTurn(scope)) return scope.write(() => putRow(source, row, replacing));
  const { format } = source.current();
  const on = matchingOrder(source, format, replacing);
  const cells = format.shownIn(source.view).input.cellsOf(row);
  return scope.write((state) => {
    const key = add(source, source.unaltered(state, format), source.keysIn(state), cells, on, undefined);
    if (format.hasIntegerKey) source.noteKey(state, key[0]);
    return format.keyOfRow(key, cells);
  });
}

/** {@link putRow} for all the rows or none. Returns their number. */
export function putRows(source: MasterTableDataSource, rows: Iterable<unknown>, replacing: Replacing): number {
  if (typeof rows?.[Symbol.iterator] !== "function") {
    throw fault("INVALID_ARGUMENT", source.format.subject, `expected an iterable of rows, not ${preview(rows)}`);
  }
  return source.scope.atomically((state) =>
    source
      .keysIn(state)
      .tentatively(() => keepingReferences(source, state, (loose) => addAll(source, state, rows, replacing, loose))),
  );
}

/** Returns whether the row exists. */
export function updateRow(source: MasterTableDataSource, key: unknown, changes: unknown): boolean {
  const { scope } = source;
  if (needsOwnTurn(scope)) return scope.write(() => updateRow(source, key, changes));
  const { format } = source.current();
  const { input } = format.shownIn(source.view);
  const keyCells = format.keyCellsOf(key);
  const assigned: Cell[] = [];
  if (typeof changes !== "function") input.assign(changes, assigned);
  else {
    const row = readRow(source, source.unaltered(scope.read(), format), keyCells);
    if (row !== undefined) input.assign(changes(row), assigned);
  }
  return scope.write((state) => {
    const table = source.unaltered(state, format);
    const before = table.cellsAt(keyCells);
    if (before === undefined) return false;
    const after = withChanges(before, assigned);
    const newKey = keyAfter(format, keyCells, after);
    requireParents(source.catalog, table, after, before);
    if (table.format.isReferenced && !sameCells(keyCells, newKey))
      moveReferenced(source, table, keyCells, before, after);
    else table.replace(keyCells, before, newKey, after);
    if (format.generatedKey >= 0) source.noteKey(state, newKey[0]);
    return true;
  });
}

/** Returns whether the row existed. */
export function deleteRow(source: MasterTableDataSource, key: unknown): boolean {
  const { scope } = source;
  if (needsOwnTurn(scope)) return scope.write(() => deleteRow(source, key));
  const { format } = source.current();
  const keyCells = format.keyCellsOf(key);
  return scope.write((state) => {
    const table = source.unaltered(state, format);
    return table.format.isReferenced ? deleteReferenced(source, table, keyCells) : table.remove(keyCells);
  });
}

/** Deletes every row, and returns their number. */
export function clearRows(source: MasterTableDataSource): number {
  return source.scope.atomically((state) =>
    keepingReferences(source, state, (loose) => {
      const table = source.in(state);
      if (table.format.referrers.length > 0)
        table.eachRow(table.format, () => loose.deleted(table, table.visitedKey()));
      return table.clear();
    }),
  );
}

/** `cells` with those of `assigned` that are not holes. */
export function withChanges(cells: readonly Cell[], assigned: readonly (Cell | undefined)[]): Cell[] {
  return cells.map((cell, position) => (assigned[position] === undefined ? cell : assigned[position]));
}

/** The key of the row at `key` once it holds `cells`. A row number never changes. */
export function keyAfter({ primary }: TableFormat, key: readonly Cell[], cells: readonly Cell[]): readonly Cell[] {
  return primary.positions.length === 0 ? key : keyCellsIn(primary, cells);
}

/** A statement that takes a key away from other rows can be refused after its first write, so it needs a savepoint. */
function inSavepoint<T>(source: MasterTableDataSource, statement: (loose: LooseEnds) => T): T {
  return source.scope.atomically((state) => keepingReferences(source, state, statement));
}

function moveReferenced(
  source: MasterTableDataSource,
  table: StoredRows,
  key: readonly Cell[],
  before: readonly Cell[],
  after: readonly Cell[],
): void {
  inSavepoint(source, (loose) => {
    table.replace(key, before, keyAfter(table.format, key, after), after);
    loose.vacated(table, key);
  });
}

function deleteReferenced(source: MasterTableDataSource, table: StoredRows, key: readonly Cell[]): boolean {
  return inSavepoint(source, (loose) => {
    const existed = table.remove(key);
    if (existed) loose.deleted(table, key);
    return existed;
  });
}

/** The tree in which a new row meets the one that it replaces. */
function matchingOrder(source: MasterTableDataSource, format: TableFormat, replacing: Replacing): KeyOrder | undefined {
  if (typeof replacing === "boolean") return replacing ? format.primary : undefined;
  const { input } = format.shownIn(source.view);
  const wanted = new Set(replacing.map((name) => input.positionOf(name)));
  const order = [format.primary, ...format.indexes].find(
    ({ positions, unique, each }) =>
      unique && !each && positions.length === wanted.size && positions.every((at) => wanted.has(at)),
  );
  if (order !== undefined) return order;
  throw fault(
    "INVALID_ARGUMENT",
    format.subject,
    `upsert needs a primary key or a unique index on ${listNames(replacing)}`,
  );
}

function addAll(
  source: MasterTableDataSource,
  state: State,
  rows: Iterable<unknown>,
  replacing: Replacing,
  loose: LooseEnds,
): number {
  let { format } = source.in(state);
  let keys = source.keysIn(state);
  const on = matchingOrder(source, format, replacing);
  let count = 0;
  let highest = 0;
  for (const row of rows) {
    const cells = format.shownIn(source.view).input.cellsOf(row);
    const table = source.unaltered(state, format);
    if (table.format !== format) [format, keys] = [table.format, source.keysIn(state)];
    const first = add(source, table, keys, cells, on, loose)[0];
    if (format.hasIntegerKey && typeof first === "number" && first > highest) {
      highest = first;
      keys.reserve(state, first);
    }
    count++;
  }
  // After its last row, a generator may yet have replaced the table.
  if (highest > 0 && source.in(state).format.isSameTable(format)) keys.store(state, highest);
  return count;
}

/** Returns the key cells. */
function add(
  source: MasterTableDataSource,
  table: StoredRows,
  keys: Sequence,
  cells: Cell[],
  on: KeyOrder | undefined,
  loose: LooseEnds | undefined,
): Cell[] {
  const { format } = table;
  const { primary, generatedKey, subject } = format;
  const replaced = on && replace(source, table, cells, on, loose);
  if (replaced !== undefined) return replaced;
  format.shownIn(source.view).input.fillHidden(cells, undefined);
  if (primary.positions.length === 0 || (generatedKey >= 0 && cells[generatedKey] === null)) {
    // The sequence is behind the rows only after `setUniqueId` has set it back.
    const key =
      addAt(keys.after(table.state, keys.last(table.state), subject), source, table, cells, loose) ??
      addAt(keys.after(table.state, highestKey(table), subject), source, table, cells, loose);
    if (key === undefined) throw fault("CORRUPT", subject, "a row lies beyond the last key");
    return key;
  }
  const key = keyCellsIn(primary, cells);
  requireParents(source.catalog, table, cells, undefined, loose);
  if (!table.insert(key, cells)) throw table.duplicate(primary, cells);
  return key;
}

/** Puts `cells` in the place of the row that has their values in `on`, if there is one. That keeps its key, which is returned. */
function replace(
  source: MasterTableDataSource,
  table: StoredRows,
  cells: Cell[],
  on: KeyOrder,
  loose: LooseEnds | undefined,
): Cell[] | undefined {
  const { format } = table;
  const values = keyCellsIn(on, cells);
  if (values.length === 0 || values.includes(null)) return undefined;
  const key = on.primary ? values : table.firstWith(on, values);
  const before = key && table.cellsAt(key);
  if (key === undefined || before === undefined) return undefined;
  format.shownIn(source.view).input.fillHidden(cells, before);
  if (!on.primary) for (const position of format.primary.positions) cells[position] = before[position];
  requireParents(source.catalog, table, cells, before, loose);
  table.replace(key, before, key, cells);
  return key;
}

function addAt(
  generated: number,
  source: MasterTableDataSource,
  table: StoredRows,
  cells: Cell[],
  loose: LooseEnds | undefined,
): Cell[] | undefined {
  const { generatedKey } = table.format;
  const key = [generated];
  if (generatedKey >= 0) cells[generatedKey] = generated;
  requireParents(source.catalog, table, cells, undefined, loose);
  return table.insert(key, cells) ? key : undefined;
}
