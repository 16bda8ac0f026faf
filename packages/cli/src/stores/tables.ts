import { types } from "node:util";
import {
  type ColumnOptions,
  type ColumnType,
  type Database,
  KeelstoreError,
  type Table,
  type TableDefinition,
} from "@keelstore/node";
import type { ResultSet } from "../output/result-set.js";
import { listNames } from "../values/column-names.js";
import { excerpt } from "../values/visible-text.js";

/** A column of a stored table, with those rules that it has. Its default is in a form that JSON can hold. */
export interface ColumnInfo extends ColumnOptions {
  readonly name: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
}

/** A definition's columns, in their order. */
export function columnsOf({ columnNames, columns, columnOptions = {} }: TableDefinition<unknown>): ColumnInfo[] {
  return columnNames.map((name) => ({
    name,
    type: columns[name].replace("?", "") as ColumnType,
    nullable: columns[name].endsWith("?"),
    ...(Object.hasOwn(columnOptions, name) && forJson(columnOptions[name])),
  }));
}

/** A phrase for each of a column's rules. */
export function describeRules({ default: value, oneOf, ignoreCase, references, onDelete }: ColumnInfo): string[] {
  return [
    ...(value === undefined ? [] : [`default ${JSON.stringify(value)}`]),
    ...(oneOf === undefined ? [] : [`one of ${oneOf.map((each) => JSON.stringify(each)).join(", ")}`]),
    ...(ignoreCase ? ["ignores case"] : []),
    ...(references === undefined ? [] : [`references ${references}, on delete ${onDelete}`]),
  ];
}

/** An index, as `info` names it. */
export function describeIndex({ columns, unique, each }: TableDefinition["indexes"][number]): string {
  return `${unique ? "unique " : ""}index (${each === undefined ? "" : "each of "}${columns.join(", ")})`;
}

function forJson(options: ColumnOptions): ColumnOptions {
  const { default: value } = options;
  if (types.isDate(value)) return { ...options, default: value.toISOString() };
  if (types.isUint8Array(value)) return { ...options, default: Buffer.from(value).toString("base64") };
  const isBeyondJson = typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value));
  return isBeyondJson ? { ...options, default: String(value) } : options;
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
