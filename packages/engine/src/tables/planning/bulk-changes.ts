// Updates and deletes by query. Each lists its rows and works out their new cells before its first write, so neither
// the query nor the user's function meets the statement's own changes.

import { fault } from "../../base/faults.js";
import { keepingReferences, type LooseEnds, requireParents } from "../changes/references.js";
import { keyAfter, readRow, withChanges } from "../changes/row-statements.js";
import { ORIGIN } from "../execution/cursor.js";
import { parseOrigins } from "../execution/origins.js";
import { Run } from "../execution/run.js";
import { Spool } from "../execution/spool.js";
import type { Cell } from "../schema/cell.js";
import type { UntypedRow } from "../schema/row-types.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import { rowBuilder } from "../storage/row-builder.js";
import { differsIn, type StoredRows } from "../storage/stored-rows.js";
import { withCursor } from "./execute.js";
import { Computed } from "./function-relations.js";
import type { Relation } from "./relation.js";

/** One statement while it runs. */
interface Statement {
  readonly selection: Relation;
  readonly source: MasterTableDataSource;
  readonly table: StoredRows;
  readonly run: Run;
  readonly loose: LooseEnds;
}

/** A row's key, and its new cells with holes for the rest. */
type Update = readonly [key: readonly Cell[], assigned: readonly (Cell | undefined)[]];

/** Deletes the stored rows that `selection` consists of, and returns their number. */
export function deleteSelected(selection: Relation): number {
  return runStatement(selection, (statement) => {
    const rows = listRows(statement, []);
    const table = statement.source.unaltered(statement.table.state, statement.table.format);
    let count = 0;
    for (const [origin] of rows) {
      const key = keyOf(statement, origin);
      if (!table.remove(key)) continue;
      statement.loose.deleted(table, key);
      count++;
    }
    return count;
  });
}

/** Updates the stored rows that `selection` consists of, and returns their number. */
export function updateSelected(selection: Relation, changes: unknown): number {
  return runStatement(selection, (statement) => {
    const updates =
      typeof changes === "function"
        ? computedUpdates(statement, (row) => changes(row))
        : equalUpdates(statement, changes);
    return apply(statement, updates);
  });
}

function runStatement(selection: Relation, work: (statement: Statement) => number): number {
  const source = selection.selectsFrom;
  if (source === undefined) {
    throw fault("INVALID_ARGUMENT", selection.subject, "only a selection of one stored table's rows can be changed");
  }
  return source.scope.atomically((state) => {
    const run = new Run(selection, [source.scope], false);
    try {
      return keepingReferences(source, state, (loose) =>
        work({ selection, source, table: source.in(state), run, loose }),
      );
    } finally {
      run.close();
    }
  });
}

/** The origin of each selected row, and then its cells at `positions`. */
function listRows({ selection, table, run }: Statement, positions: readonly number[]): Spool {
  const rows = new Spool(run, 1 + positions.length);
  withCursor(selection, (cursor, { traced }) => {
    const readers = [ORIGIN, ...positions].map((position) => cursor.reader(position));
    // The keys that a locked query finds in a dropped table mean nothing in the one that has taken its name.
    if (!traced.every((format) => format.isSameTable(table.format))) {
      throw fault("CONFLICT", table.format.subject, "the table has been replaced since the query was locked");
    }
    while (cursor.next()) rows.add(readers.map((read) => read()));
  });
  return rows;
}

function* equalUpdates(statement: Statement, changes: unknown): Generator<Update> {
  const assigned: Cell[] = [];
  statement.table.format.shownIn(statement.source.view).input.assign(changes, assigned);
  for (const [origin] of listRows(statement, [])) yield [keyOf(statement, origin), assigned];
}

/** The function gets the whole stored row, and any columns that the selection computes. */
function* computedUpdates(statement: Statement, change: (row: UntypedRow) => unknown): Generator<Update> {
  const { selection, source, run } = statement;
  const { state, format } = statement.table;
  const computes = [...selection.descendants()].some((relation) => relation instanceof Computed);
  const shown = computes ? selection.columns : [];
  let listed: Cell[] = [];
  const shownRow = rowBuilder(shown, (position) => () => listed[1 + position]);
  // A spool holds no holes, so each row has a mask that tells them from nulls.
  const updates = new Spool(run, 2 + format.columns.length);
  for (listed of listRows(statement, [...shown.keys()])) {
    const row = readRow(source, source.unaltered(state, format), keyOf(statement, listed[0]));
    if (row === undefined) continue;
    const assigned: Cell[] = [];
    format.shownIn(source.view).input.assign(change(computes ? { ...row, ...shownRow() } : row), assigned);
    const mask = format.columns.map((_, position) => (assigned[position] === undefined ? "0" : "1")).join("");
    updates.add([listed[0], mask, ...format.columns.map((_, position) => assigned[position] ?? null)]);
  }
  for (const [origin, mask, ...cells] of updates) {
    yield [
      keyOf(statement, origin),
      cells.map((cell, position) => (String(mask)[position] === "1" ? cell : undefined)),
    ];
  }
}

function apply({ source, table, run, loose }: Statement, updates: Iterable<Update>): number {
  const { state, format } = table;
  const unique = [format.primary, ...format.indexes].filter((order) => order.unique);
  const keyWidth = format.keyColumns.length;
  // Rows whose unique values change all leave before any comes back, so they may swap or shift those values.
  const moving = new Spool(run, keyWidth + format.columns.length);
  let count = 0;
  for (const [key, assigned] of updates) {
    const current = source.unaltered(state, format);
    const before = current.cellsAt(key);
    if (before === undefined) continue;
    const after = withChanges(before, assigned);
    requireParents(source.catalog, current, after, before, loose);
    if (differsIn(format.primary, before, after)) loose.vacated(current, key);
    if (unique.some((order) => differsIn(order, before, after))) {
      table.remove(key);
      moving.add([...keyAfter(format, key, after), ...after]);
    } else table.replace(key, before, key, after);
    count++;
  }
  for (const row of moving) {
    const [key, cells] = [row.slice(0, keyWidth), row.slice(keyWidth)];
    if (!table.insert(key, cells)) throw table.duplicate(format.primary, cells);
    if (format.generatedKey >= 0) source.noteKey(state, key[0]);
  }
  return count;
}

function keyOf({ table }: Statement, origin: Cell): Cell[] {
  const [{ key }] = parseOrigins(origin);
  return table.format.keyCellsFromText(key);
}
