import { type ColumnType, type Database, KeelstoreError, type Table, type TableDefinition } from "@keelstore/node";
import type { ResultSet } from "../output/result-set.js";
import { listNames } from "../values/column-names.js";
import { excerpt } from "../values/visible-text.js";

/** A column of a stored table. */
export interface ColumnInfo {
  readonly name: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
}

/** A definition's columns, in their order. */
export function columnsOf({ columnNames, columns }: TableDefinition<unknown>): ColumnInfo[] {
  return columnNames.map((name) => ({
    name,
    type: columns[name].replace("?", "") as ColumnType,
    nullable: columns[name].endsWith("?"),
  }));
}

/** The rows of a stored or derived table, for a writer. */
export function tableResult(table: Table): ResultSet {
  const columns = table.definition.columnNames;
  return {
    columns,
    *rows() {
      for (const row of table) yield columns.map((name) => row[name]);
    },
  };
}

/** The error for a name that the store does not have, with the names that it does. */
export function notInStore(db: Database, what: string, name: string): KeelstoreError {
  const tables = db.listTables();
  const maps = db.listMaps().map((map) => map.name);
  const present = [
    ...(tables.length > 0 ? [`its tables are ${listNames(tables)}`] : []),
    ...(maps.length > 0 ? [`its maps are ${listNames(maps)}`] : []),
  ];
  return new KeelstoreError("NOT_FOUND", [`${db.name}: there is no ${what} ${excerpt(name)}`, ...present].join("; "));
}
