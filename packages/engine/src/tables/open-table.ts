// What a database, a snapshot or a transaction does with tables by name.
import { fault, preview } from "../base/faults.js";
import type { Scope } from "../transactions/scope.js";
import { DataTable } from "./data-table.js";
import { checkedDefinition, type TableDefinition } from "./schema/definition.js";
import { differences } from "./schema/differences.js";
import { Catalog } from "./storage/catalog.js";
import { MasterTableDataSource } from "./storage/master-table-data-source.js";
import type { TableFormat } from "./storage/table-format.js";

/** For each definition that a user gave, the stored one that it was last found to equal. */
const matched = new WeakMap<TableDefinition, TableFormat>();

/** Opens a table by name, or by a definition, in which case it is created if it is missing. */
export function openTable(scope: Scope, table: string | TableDefinition<unknown>): DataTable {
  const format =
    typeof table === "string" ? existing(scope, table) : declared(scope, checkedDefinition(scope.storeName, table));
  return new DataTable(new MasterTableDataSource(scope, format));
}

/** The names of the tables, in code point order. */
export function listTables(scope: Scope): string[] {
  return Catalog.of(scope)
    .list(scope.read())
    .map(({ format }) => format.definition.name);
}

/** Whether there is a table of this name. */
export function tableExists(scope: Scope, name: string): boolean {
  if (typeof name === "string") return Catalog.of(scope).byName(scope.read(), name) !== undefined;
  throw fault("INVALID_ARGUMENT", scope.storeName, `a table's name must be a string, not ${preview(name)}`);
}

function existing(scope: Scope, name: string): TableFormat {
  const table = Catalog.of(scope).byName(scope.read(), name);
  if (table === undefined) throw fault("NOT_FOUND", scope.storeName, `there is no table ${preview(name)}`);
  return table.format;
}

function declared(scope: Scope, definition: TableDefinition): TableFormat {
  const catalog = Catalog.of(scope);
  if (scope.writable && !catalog.peekName(scope.read(), definition.name)) {
    return scope.write((state) => catalog.create(state, definition));
  }
  const format = existing(scope, definition.name);
  if (matched.get(definition) === format) return format;
  const found = differences(format.definition, definition);
  if (found.length > 0) {
    throw fault("CONSTRAINT", format.subject, `the definition differs from the stored one: ${found.join("; ")}`);
  }
  matched.set(definition, format);
  return format;
}
