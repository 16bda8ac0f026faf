// What a database, a snapshot or a transaction does with tables by name. Each reads the state once, and what it goes on
// to write it decides again inside that write, since others may have committed to a shared store in between.
import { fault, preview } from "../base/faults.js";
import { checkBoolean, checkOptions } from "../base/options.js";
import type { Scope, State } from "../transactions/scope.js";
import { createTable, dropTable, renameTable } from "./changes/alterations.js";
import { reshape } from "./changes/reshape.js";
import { DataTable } from "./data-table.js";
import { checkedDefinition, type TableDefinition } from "./schema/definition.js";
import { evolution } from "./schema/differences.js";
import { Catalog } from "./storage/catalog.js";
import { viewOf } from "./storage/handle-view.js";
import { MasterTableDataSource } from "./storage/master-table-data-source.js";
import type { StoredRows } from "./storage/stored-rows.js";
import type { TableFormat } from "./storage/table-format.js";

/** How a table is opened by its definition. */
export interface TableOptions {
  /** Adds to the stored table what only the definition has, and hides from the handle what only the store has. */
  readonly evolve?: boolean | undefined;
}

/** Opens a table by name, or by a definition, in which case it is created if it is missing. */
export function openTable(scope: Scope, table: string | TableDefinition<unknown>, options?: TableOptions): DataTable {
  const { storeName } = scope;
  // As the callback of `map`, this is given a position.
  const hasOptions = options !== undefined && typeof options !== "number";
  if (hasOptions) checkOptions(storeName, options, ["evolve"]);
  const evolve = hasOptions && checkBoolean(storeName, "evolve", options.evolve, false);
  if (typeof table !== "string") return new DataTable(declared(scope, checkedDefinition(storeName, table), evolve));
  if (evolve) throw fault("INVALID_ARGUMENT", storeName, `evolve needs a definition, not the name ${preview(table)}`);
  const state = scope.read();
  return new DataTable(new MasterTableDataSource(scope, state, existing(scope, state, table).format));
}

/** The names of the tables, in code point order. */
export function listTables(scope: Scope): string[] {
  return Catalog.of(scope)
    .list(scope.read())
    .map(({ format }) => format.name);
}

/** Whether there is a table of this name. */
export function tableExists(scope: Scope, name: string): boolean {
  return find(scope, scope.read(), name) !== undefined;
}

/** Deletes the table of this name, and returns whether there was one. */
export function dropNamedTable(scope: Scope, name: string): boolean {
  if (!tableExists(scope, name)) return false;
  return scope.atomically((state) => {
    const table = find(scope, state, name);
    if (table !== undefined) dropTable(scope, table);
    return table !== undefined;
  });
}

/** Renames the table of this name, which must exist. */
export function renameNamedTable(scope: Scope, name: string, newName: string): void {
  existing(scope, scope.read(), name);
  scope.atomically((state) => renameTable(scope, existing(scope, state, name), newName));
}

function find(scope: Scope, state: State, name: string): StoredRows | undefined {
  if (typeof name === "string") return Catalog.of(scope).byName(state, name);
  throw fault("INVALID_ARGUMENT", scope.storeName, `a table's name must be a string, not ${preview(name)}`);
}

function existing(scope: Scope, state: State, name: string): StoredRows {
  const table = find(scope, state, name);
  if (table === undefined) throw fault("NOT_FOUND", scope.storeName, `there is no table ${preview(name)}`);
  return table;
}

function declared(scope: Scope, definition: TableDefinition, evolve: boolean): MasterTableDataSource {
  const catalog = Catalog.of(scope);
  const { name } = definition;
  const handle = (state: State, format: TableFormat) =>
    new MasterTableDataSource(scope, state, format, viewOf(definition, format.definition, evolve));
  const seen = scope.read();
  if (!scope.writable || catalog.peekName(seen, name)) {
    const { format } = existing(scope, seen, name);
    if (neededFor(catalog, format, definition, evolve) === undefined) return handle(seen, format);
  }
  // The handle is made before the commit, whose listeners may rename the table.
  return scope.write((state) => {
    if (!catalog.peekName(state, name)) return handle(state, createTable(scope, state, definition));
    const table = existing(scope, state, name);
    const source = handle(state, table.format);
    const needed = neededFor(catalog, table.format, definition, evolve);
    if (needed !== undefined) source.format = scope.atomically(() => reshape(source, table, needed));
    return source;
  });
}

/** {@link evolution}, which is not worked out again for a definition and a format that are known to fit. */
function neededFor(
  catalog: Catalog,
  format: TableFormat,
  definition: TableDefinition,
  evolve: boolean,
): TableDefinition | undefined {
  const known = evolve ? catalog.covered : catalog.matched;
  if (known.get(definition) === format) return undefined;
  const needed = evolution(format, definition, evolve);
  if (needed === undefined) known.set(definition, format);
  return needed;
}
