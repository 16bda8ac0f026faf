// Changes to a table's definition. Each but `createTable` runs inside `scope.atomically`.
import { fault, preview } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import {
  type AnyIndexSpec,
  columnsOf,
  indexedPart,
  isSameIndex,
  optionsOf,
  type TableDefinition,
} from "../schema/definition.js";
import { declarationsOf, edited, withColumnRenamed, withTableRenamed } from "../schema/definition-edits.js";
import type { ColumnDeclaration, UntypedRow } from "../schema/row-types.js";
import { violation } from "../schema/violation.js";
import { Catalog } from "../storage/catalog.js";
import { withColumn, withRenamedColumn } from "../storage/handle-view.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import { StoredRows } from "../storage/stored-rows.js";
import type { TableFormat } from "../storage/table-format.js";
import { requireAllParents } from "./references.js";
import { reshape } from "./reshape.js";
import { followRename, relink, requireFittingParents, requireUnreferenced } from "./table-links.js";

/** Adds a table whose name is free. It finishes its checks before its first write. */
export function createTable(scope: Scope, state: State, definition: TableDefinition): TableFormat {
  const catalog = Catalog.of(scope);
  requireFittingParents(catalog, state, ownerOf(scope, definition.name), definition);
  const format = catalog.create(scope.store, state, definition);
  relink(catalog, state, undefined, format);
  return format;
}

/** Deletes a table with its rows, indexes and sequences, unless another refers to it. */
export function dropTable(scope: Scope, table: StoredRows): void {
  const catalog = Catalog.of(scope);
  requireUnreferenced(catalog, table);
  table.clear();
  catalog.forget(scope.store, table);
  relink(catalog, table.state, table.format, undefined);
}

/** Makes a table in `target` with the rows, indexes and sequences of `original`, which is read through `source`. */
export function copyTable(source: Scope, original: StoredRows, target: Scope, state: State, name: string): TableFormat {
  const catalog = Catalog.of(target);
  const owner = ownerOf(target, name);
  const definition = withTableRenamed(owner.subject, original.format.definition, original.format.name, name);
  if (catalog.byName(state, name) !== undefined) throw violation("definition", owner, [], "the table exists already");
  const copy = new StoredRows(state, createTable(target, state, definition));
  const { format } = copy;
  copy.copyFrom(original);
  for (const reference of format.references) requireAllParents(catalog, copy, reference);
  const from = Catalog.of(source).sequences.of(original.state, original.format);
  const to = catalog.sequences.of(state, format);
  to.ids.moveTo(state, from.ids.last(original.state));
  to.rowNumbers.moveTo(state, from.rowNumbers.last(original.state));
  const { widened } = original.format;
  return widened.length === 0 ? format : catalog.redefine(state, format, { widened }).format;
}

/** Gives a table a name that is free. References to it follow. */
export function renameTable(scope: Scope, table: StoredRows, name: string): void {
  const catalog = Catalog.of(scope);
  const { state, format } = table;
  catalog.redefine(state, format, {
    definition: withTableRenamed(format.subject, format.definition, format.name, name),
  });
  followRename(catalog, table, name);
}

/** Adds a last column. The rows that exist get `fill`, or what that function makes of each, or else its default. */
export function addColumn(
  source: MasterTableDataSource,
  table: StoredRows,
  name: string,
  declared: ColumnDeclaration,
  fill: unknown,
): void {
  const { subject, definition: stored } = table.format;
  const definition = edited(subject, stored, { columns: [...declarationsOf(stored), [name, declared]] });
  reshape(source, table, definition, { fills: new Map([[name, fill]]) });
  source.view = withColumn(source.view, name, optionsOf(definition, name).default);
}

/** Replaces a column's type and rules. Its values must fit them, unless `convert` gives each row a new one. */
export function alterColumn(
  source: MasterTableDataSource,
  table: StoredRows,
  name: string,
  declared: ColumnDeclaration,
  convert: unknown,
): void {
  const { format } = table;
  const position = format.shownIn(source.view).input.positionOf(name);
  const columns: (readonly [string, ColumnDeclaration])[] = declarationsOf(format.definition);
  const definition = edited(format.subject, format.definition, { columns: columns.with(position, [name, declared]) });
  const [was, is] = [format.columns[position], columnsOf(definition)[position]];
  const isKey = format.primary.positions.includes(position);
  if (isKey && (convert !== undefined || was.kind !== is.kind)) {
    const problem = `column ${preview(name)} is part of the primary key; to change its type or values, copy the rows to a new table`;
    throw violation("definition", format, [name], problem);
  }
  const { oneOf, default: fallback } = optionsOf(definition, name);
  const allowed = optionsOf(format.definition, name).oneOf;
  const isNarrower =
    (was.nullable && !is.nullable) || (oneOf !== undefined && !allowed?.every((each) => oneOf.includes(each)));
  const fill = convert ?? (isNarrower || was.kind !== is.kind ? (row: UntypedRow) => row[name] : undefined);
  reshape(source, table, definition, { fills: new Map([[name, fill]]) });
  source.view = withColumn(source.view, name, fallback);
}

/** Gives a column a name that is free. No row or index entry holds a name, so none is written. */
export function renameColumn(source: MasterTableDataSource, table: StoredRows, from: string, to: string): void {
  const { format } = table;
  format.shownIn(source.view).input.positionOf(from);
  reshape(source, table, withColumnRenamed(format.subject, format.definition, from, to), {
    renamed: new Map([[to, from]]),
  });
  source.view = withRenamedColumn(source.view, from, to);
}

/** Removes a column that is in neither the primary key nor an index. */
export function dropColumn(source: MasterTableDataSource, table: StoredRows, name: string): void {
  const { format } = table;
  const { subject, definition } = format;
  const position = format.positionOf(name);
  const index = definition.indexes.find(({ columns }) => columns.includes(name));
  if (definition.primaryKey.includes(name) || index !== undefined) {
    const isKey = index === undefined || definition.primaryKey.includes(name);
    const what = isKey ? "the primary key" : `the index on ${indexedPart(index)}; drop that first`;
    throw violation("definition", format, [name], `column ${preview(name)} is part of ${what}`);
  }
  reshape(source, table, edited(subject, definition, { columns: declarationsOf(definition).toSpliced(position, 1) }));
}

/** Adds an index and builds it from the rows. */
export function addIndex(source: MasterTableDataSource, table: StoredRows, index: AnyIndexSpec): void {
  const { subject, definition } = table.format;
  reshape(source, table, edited(subject, definition, { indexes: [...definition.indexes, index] }));
}

/** Removes the index on exactly these columns, or on each member of one. */
export function dropIndex(
  source: MasterTableDataSource,
  table: StoredRows,
  named: readonly string[] | { readonly each: string },
): void {
  const { subject, definition } = table.format;
  const each = typeof named === "object" && named !== null && "each" in named ? named.each : undefined;
  const columns = each === undefined ? named : [each];
  if (!Array.isArray(columns)) {
    throw fault(
      "INVALID_ARGUMENT",
      subject,
      `an index is named by its columns, or as { each }, not by ${preview(named)}`,
    );
  }
  const wanted = each === undefined ? { columns } : { columns, each };
  const place = definition.indexes.findIndex((index) => isSameIndex(index, wanted));
  if (place < 0) throw fault("NOT_FOUND", subject, `there is no index on ${indexedPart(wanted)}`);
  reshape(source, table, edited(subject, definition, { indexes: definition.indexes.toSpliced(place, 1) }));
}

function ownerOf({ storeName }: Scope, name: string) {
  return { name, subject: `${storeName}, table ${preview(name)}` };
}
