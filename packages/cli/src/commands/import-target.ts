import {
  type ColumnSpec,
  type ColumnType,
  type Database,
  type DataTable,
  defineTable,
  KeelstoreError,
  type TableDefinition,
} from "@keelstore/node";
import type { ColumnPlanner } from "../infer/column-planner.js";
import type { ColumnPlan } from "../infer/typed-rows.js";
import type { RowSource } from "../input/row-source.js";
import { UsageError } from "../process/usage-error.js";
import { parseColumns } from "../query/column-lists.js";
import { columnsOf } from "../stores/tables.js";
import { findName, listNames } from "../values/column-names.js";
import { excerpt } from "../values/visible-text.js";

/** The flags that shape the table. */
export interface TargetOptions {
  readonly key?: readonly string[];
  readonly index?: readonly string[];
  readonly unique?: readonly string[];
  readonly type?: readonly (readonly [column: string, type: ColumnType])[];
  readonly replace?: boolean;
  readonly upsert?: boolean;
}

/** The table that an import fills, and how each of the file's columns goes into it. */
export interface Target {
  readonly table: DataTable;
  readonly plans: readonly ColumnPlan[];
  readonly isNew: boolean;
}

/** Creates the table for a file, or checks that the file fits the one that is there. Runs inside a transaction. */
export function prepareTarget(
  db: Database,
  name: string,
  source: RowSource,
  planner: ColumnPlanner,
  options: TargetOptions,
): Target {
  if (options.replace) db.dropTable(name);
  if (!db.hasTable(name)) return createTable(db, name, source, planner, options);
  const table = db.table(name);
  const refuse = (problem: string): never => {
    const fix = "--table imports into another table, and --replace replaces this one";
    throw new KeelstoreError(
      "CONSTRAINT",
      `${db.name}: cannot add ${source.name} to table ${excerpt(name)}: ${problem}; ${fix}`,
    );
  };
  const plans = matchColumns(table.definition, source, planner, options, refuse);
  const { columnNames, primaryKey, indexes } = table.definition;
  if (options.key && !isSameList(parseColumns("--key", options.key, columnNames), primaryKey)) {
    refuse(primaryKey.length === 0 ? "it has no key" : `its key is ${listNames(primaryKey)}`);
  }
  if (options.upsert && primaryKey.length === 0) refuse("it has no key for --upsert to match rows by");
  for (const index of wantedIndexes(options, columnNames)) {
    const present = indexes.find(({ columns, each }) => each === undefined && isSameList(columns, index.columns));
    if (present === undefined) table.addIndex(index);
    else if (index.unique && !present.unique) refuse(`its index on ${listNames(index.columns)} is not unique`);
  }
  return { table, plans, isNew: false };
}

function createTable(
  db: Database,
  name: string,
  source: RowSource,
  planner: ColumnPlanner,
  options: TargetOptions,
): Target {
  if (source.columns.length === 0) {
    throw new KeelstoreError("INVALID_ARGUMENT", `${source.name} has no columns to make a table from`);
  }
  const primaryKey: readonly string[] = parseColumns("--key", options.key ?? [], source.columns);
  if (options.upsert && primaryKey.length === 0) throw new UsageError("--upsert needs --key to make a new table");
  const indexes = wantedIndexes(options, source.columns);
  const declared = declaredTypes(options, source.columns);
  const plans = source.columns.map((column, at): ColumnPlan => {
    const type = declared.get(column) ?? planner.inferType(at);
    // That this file has no gaps in a column says nothing about the next file to be added.
    return { name: column, type, nullable: !primaryKey.includes(column), spelling: planner.spellingFor(at, type) };
  });
  const columns = plans.map((plan): [string, ColumnSpec] => [plan.name, plan.nullable ? `${plan.type}?` : plan.type]);
  return { table: db.table(defineTable(name, { columns, primaryKey, indexes })), plans, isNew: true };
}

function matchColumns(
  definition: TableDefinition,
  source: RowSource,
  planner: ColumnPlanner,
  options: TargetOptions,
  refuse: (problem: string) => never,
): ColumnPlan[] {
  const { columnNames, primaryKey } = definition;
  const unmatched = new Map(columnsOf(definition).map((column) => [column.name, column]));
  const isGenerated = (name: string) => isSameList([name], primaryKey) && definition.columns[name] === "integer";
  const declared = declaredTypes(options, source.columns);
  const plans = source.columns.map((written, at): ColumnPlan => {
    const name = findName(columnNames, written);
    const column = name === undefined ? undefined : unmatched.get(name);
    if (column === undefined)
      return refuse(`it has no column for ${excerpt(written)} (it has ${listNames(columnNames)})`);
    unmatched.delete(column.name);
    const { type } = column;
    if ((declared.get(written) ?? type) !== type)
      refuse(`its column ${excerpt(column.name)} is ${type}, which --type cannot change`);
    return { ...column, spelling: planner.spellingFor(at, type) };
  });
  // An upsert needs the key to find a row, and the other columns only for a row that turns out to be new.
  const needed = [...unmatched.values()].filter(({ name, nullable, default: fallback }) =>
    options.upsert ? primaryKey.includes(name) : !nullable && fallback === undefined && !isGenerated(name),
  );
  if (needed.length > 0 && plans.length > 0) refuse(`the file lacks ${listNames(needed.map(({ name }) => name))}`);
  return plans;
}

function wantedIndexes({ index = [], unique = [] }: TargetOptions, names: readonly string[]) {
  const wanted = [
    ...unique.map((text) => ({ columns: parseColumns("--unique", [text], names), unique: true })),
    ...index.map((text) => ({ columns: parseColumns("--index", [text], names), unique: false })),
  ];
  return wanted.filter(({ columns }, at) => wanted.findIndex((other) => isSameList(other.columns, columns)) === at);
}

function declaredTypes({ type = [] }: TargetOptions, names: readonly string[]): Map<string, ColumnType> {
  const types = new Map<string, ColumnType>();
  for (const [written, columnType] of type) {
    const name = findName(names, written);
    if (name !== undefined) types.set(name, columnType);
    else if (written !== "*")
      throw new UsageError(`--type: there is no column ${excerpt(written)}; the columns are ${listNames(names)}`);
    else for (const each of names) if (!types.has(each)) types.set(each, columnType);
  }
  return types;
}

function isSameList(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name, at) => name === b[at]);
}
