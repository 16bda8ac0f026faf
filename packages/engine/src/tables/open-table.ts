// What a database, a snapshot or a transaction does with tables by name.
import { fault, preview } from "../base/faults.js";
import type { Scope } from "../transactions/scope.js";
import { DataTable } from "./data-table.js";
import { checkedDefinition, sameNames, type TableDefinition } from "./schema/definition.js";
import { differences } from "./schema/differences.js";
import { Catalog } from "./storage/catalog.js";
import { MasterTableDataSource } from "./storage/master-table-data-source.js";
import type { TableFormat } from "./storage/table-format.js";

/** Opens a table by name, or by a definition, in which case it is created if it is missing. */
export function openTable(scope: Scope, table: string | TableDefinition<unknown>): DataTable {
  if (typeof table === "string") return new DataTable(new MasterTableDataSource(scope, existing(scope, table)));
  return new DataTable(declared(scope, checkedDefinition(scope.storeName, table)));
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

function declared(scope: Scope, definition: TableDefinition): MasterTableDataSource {
  const catalog = Catalog.of(scope);
  const { name, columnNames } = definition;
  if (scope.writable && !catalog.peekName(scope.read(), name)) {
    // The handle is made before the commit, whose listeners may rename the table.
    return scope.write((state) => new MasterTableDataSource(scope, catalog.create(scope.store, state, definition)));
  }
  const format = existing(scope, name);
  if (catalog.matched.get(definition) !== format) {
    const found = differences(format.definition, definition);
    if (found.length > 0) {
      throw fault("CONSTRAINT", format.subject, `the definition differs from the stored one: ${found.join("; ")}`);
    }
    catalog.matched.set(definition, format);
  }
  const order = sameNames(columnNames, format.definition.columnNames) ? undefined : columnNames;
  return new MasterTableDataSource(scope, format, order);
}
