// Changes to a table's definition. Each runs inside `scope.atomically`.
import { fault, preview } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import { checkedCell } from "../schema/cell.js";
import { buildDefinition, type IndexSpec, listNames, sameNames, type TableSpec } from "../schema/definition.js";
import type { ColumnSpec } from "../schema/row-types.js";
import { Catalog } from "./catalog.js";
import { StoredRows } from "./stored-rows.js";
import { columnsOf, type TableFormat } from "./table-format.js";

/** Deletes a table with its rows, indexes and sequences. */
export function dropTable(scope: Scope, catalog: Catalog, table: StoredRows): void {
  table.clear();
  catalog.forget(scope.store, table);
}

/** Makes a table in `target` with the rows, indexes and sequences of `original`, which is read through `source`. */
export function copyTable(source: Scope, original: StoredRows, target: Scope, state: State, name: string): TableFormat {
  const catalog = Catalog.of(target);
  const subject = `${target.storeName}, table ${preview(name)}`;
  const definition = buildDefinition(subject, name, original.format.definition);
  if (catalog.byName(state, name) !== undefined) throw fault("CONSTRAINT", subject, "the table exists already");
  const format = catalog.create(target.store, state, definition);
  new StoredRows(state, format).copyFrom(original);
  const from = Catalog.of(source).sequences.of(original.state, original.format);
  const to = catalog.sequences.of(state, format);
  to.ids.moveTo(state, from.ids.last(original.state));
  to.rowNumbers.moveTo(state, from.rowNumbers.last(original.state));
  return format;
}

/** Gives a table a name that is free. */
export function renameTable(catalog: Catalog, { state, format }: StoredRows, name: string): void {
  catalog.redefine(state, format, buildDefinition(format.subject, name, format.definition));
}

/** Adds a last column, which holds `value` in the rows that exist. */
export function addColumn(catalog: Catalog, table: StoredRows, name: string, type: ColumnSpec, value: unknown): void {
  const { state, format } = table;
  const definition = withColumns(format, [...columnPairs(format), [name, type]]);
  const added = columnsOf(definition)[format.columns.length];
  const needsValue = value !== undefined || table.rows.count(ALL_KEYS) > 0;
  const cell = needsValue ? checkedCell(added, value, format.subject) : null;
  catalog.redefine(state, format, definition).rewrite(format, (cells) => [...cells, cell]);
}

/** Removes a column that is in neither the primary key nor an index. */
export function dropColumn(catalog: Catalog, { state, format }: StoredRows, name: string): void {
  const position = format.positionOf(name);
  const user = [format.primary, ...format.indexes].find(({ positions }) => positions.includes(position));
  if (user !== undefined) {
    const what = user.primary ? "the primary key" : `the index on ${listNames(user.names)}; drop that first`;
    throw fault("CONSTRAINT", format.subject, `column ${preview(name)} is part of ${what}`);
  }
  const definition = withColumns(format, columnPairs(format).toSpliced(position, 1));
  catalog.redefine(state, format, definition).rewrite(format, (cells) => cells.toSpliced(position, 1));
}

/** Adds an index and builds it from the rows. */
export function addIndex(catalog: Catalog, { state, format }: StoredRows, index: IndexSpec): void {
  const { definition, indexNumbers } = format;
  const changed = changedDefinition(format, { indexes: [...definition.indexes, index] });
  const number = Math.max(-1, ...indexNumbers) + 1;
  catalog.redefine(state, format, changed, [...indexNumbers, number]).buildIndex(indexNumbers.length);
}

/** Removes the index on exactly these columns. */
export function dropIndex(catalog: Catalog, table: StoredRows, columns: readonly string[]): void {
  const { state, format } = table;
  if (!Array.isArray(columns)) {
    throw fault("INVALID_ARGUMENT", format.subject, `an index is named by its columns, not by ${preview(columns)}`);
  }
  const place = format.indexes.findIndex(({ names }) => sameNames(names, columns));
  if (place < 0) throw fault("NOT_FOUND", format.subject, `there is no index on ${listNames(columns)}`);
  table.indexes[place].drop();
  const changed = changedDefinition(format, { indexes: format.definition.indexes.toSpliced(place, 1) });
  catalog.redefine(state, format, changed, format.indexNumbers.toSpliced(place, 1));
}

function columnPairs({ definition }: TableFormat): [string, ColumnSpec][] {
  return definition.columnNames.map((name) => [name, definition.columns[name]]);
}

function withColumns(format: TableFormat, columns: [string, ColumnSpec][]) {
  return changedDefinition(format, { columns });
}

function changedDefinition({ subject, definition }: TableFormat, changes: Partial<TableSpec>) {
  return buildDefinition(subject, definition.name, { ...definition, ...changes });
}
