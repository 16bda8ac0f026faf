// Updates and deletes by query. Each first lists the keys of its rows, so it never meets its own changes.
import { ByteBuffer } from "../../base/byte-buffer.js";
import { fault } from "../../base/faults.js";
import { ORIGIN } from "../execution/cursor.js";
import { parseOrigins } from "../execution/origins.js";
import { Run } from "../execution/run.js";
import { Spool } from "../execution/spool.js";
import type { Cell } from "../schema/cell.js";
import { keyAfter, type MasterTableDataSource, withChanges } from "../storage/master-table-data-source.js";
import { decodeCells, loadKey } from "../storage/row-keys.js";
import { differsIn, type StoredRows } from "../storage/stored-rows.js";
import { withCursor } from "./execute.js";
import type { Relation } from "./relation.js";

const scratchKey = new ByteBuffer();

/** Deletes the stored rows that `selection` consists of, and returns their number. */
export function deleteSelected(selection: Relation): number {
  return changeSelected(selection, (_source, table, keys) => {
    let count = 0;
    for (const key of keys) if (table.remove(key)) count++;
    return count;
  });
}

/** Updates the stored rows that `selection` consists of, and returns their number. */
export function updateSelected(selection: Relation, changes: unknown): number {
  return changeSelected(selection, (source, table, keys, run) => {
    const { state, format } = table;
    const unique = [format.primary, ...format.indexes].filter((order) => order.unique);
    const fixed = typeof changes === "function" ? undefined : source.changedCells(format, [], changes);
    const keyWidth = format.keyColumns.length;
    // Rows whose unique values change all leave before any comes back, so they may swap or shift those values.
    const moving = new Spool(run, keyWidth + format.columns.length);
    let count = 0;
    for (const key of keys) {
      const assigned = fixed ?? source.changedCells(format, key, changes);
      const before = source.unaltered(state, format).cellsAt(key);
      if (before === undefined) continue;
      const after = withChanges(before, assigned);
      if (unique.some((order) => differsIn(order, before, after))) {
        table.remove(key);
        moving.add([...keyAfter(format, key, after), ...after]);
      } else table.replace(key, before, key, after);
      count++;
    }
    for (const rows = moving.read(); rows.next(); ) {
      const key = rows.cells.slice(rows.at, rows.at + keyWidth);
      const cells = rows.cells.slice(rows.at + keyWidth, rows.at + keyWidth + format.columns.length);
      if (!table.insert(key, cells)) throw table.duplicate(format.primary, cells);
      if (format.generatedKey >= 0) source.noteKey(state, key[0]);
    }
    return count;
  });
}

type Change = (source: MasterTableDataSource, table: StoredRows, keys: Iterable<Cell[]>, run: Run) => number;

function changeSelected(selection: Relation, change: Change): number {
  const source = selection.selectsFrom;
  if (source === undefined) {
    throw fault("INVALID_ARGUMENT", selection.subject, "only a selection of one stored table's rows can be changed");
  }
  return source.scope.atomically((state) => {
    const run = new Run(selection, [source.scope], false);
    try {
      const origins = new Spool(run, 1);
      withCursor(selection, (cursor) => {
        const read = cursor.reader(ORIGIN);
        while (cursor.next()) origins.add([read()]);
      });
      return change(source, source.in(state), keysIn(origins), run);
    } finally {
      run.close();
    }
  });
}

function* keysIn(origins: Spool): Generator<Cell[]> {
  for (const rows = origins.read(); rows.next(); ) {
    const [{ key }] = parseOrigins(rows.cells[rows.at]);
    yield decodeCells(loadKey(key, scratchKey).region, 0, key.length);
  }
}
