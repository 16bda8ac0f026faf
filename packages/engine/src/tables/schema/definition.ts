import { fault, preview } from "../../base/faults.js";
import { COLUMN_TYPES, parseType } from "./column.js";
import type { ColumnSpec, ColumnSpecs, DeclaredRow, Uninferred, UntypedRow } from "./row-types.js";

/** The most columns that a table may have. */
export const MAX_COLUMNS = 4096;

/** An index on one or more columns. A unique one refuses equal values, unless one of them is null. */
export interface IndexSpec<Column extends string = string> {
  readonly columns: readonly Column[];
  readonly unique?: boolean | undefined;
}

/** What {@link defineTable} takes. */
export interface TableSpec<Specs extends ColumnSpecs = ColumnSpecs, Key extends readonly string[] = readonly string[]> {
  readonly columns: Specs;
  /** The order of `columns`, where they are an object. */
  readonly columnNames?: readonly string[] | undefined;
  /** Without one, rows keep the order of their insertion. */
  readonly primaryKey?: Key | undefined;
  readonly indexes?: readonly IndexSpec<NoInfer<keyof DeclaredRow<Specs> & string>>[] | undefined;
}

/** A table's name, columns, key and indexes. It is frozen, and survives `JSON.stringify`. */
export interface TableDefinition<
  Row = UntypedRow,
  Name extends string = string,
  Key extends readonly string[] = readonly string[],
> {
  readonly name: Name;
  readonly columns: Readonly<Record<string, ColumnSpec>>;
  /** The columns in their order, which an object does not keep for names such as `"2020"`. */
  readonly columnNames: readonly string[];
  readonly primaryKey: Key;
  readonly indexes: readonly { readonly columns: readonly string[]; readonly unique: boolean }[];
  /** Carries the row type for the compiler. It has no value. */
  readonly "~row"?: Row;
}

/** The row type of a definition or a table: `RowOf<typeof Flights>`. */
export type RowOf<Source> =
  Source extends Iterable<infer Row> ? Row : Source extends TableDefinition<infer Row> ? Row : never;

const checked = new WeakSet<object>();

/** Describes a table, for `db.table` or a `TemporaryTable`. The row type follows from the columns. */
export function defineTable<
  const Name extends string,
  const Specs extends ColumnSpecs,
  const Key extends readonly (keyof DeclaredRow<Specs> & string)[] = readonly [],
>(name: Name, spec: TableSpec<Specs, Key>): TableDefinition<DeclaredRow<Specs>, Name, Uninferred<Key>>;
export function defineTable(name: string, spec: TableSpec): TableDefinition {
  return buildDefinition(`table ${preview(name)}`, name, spec);
}

/** `definition` itself if it has been checked, or else a checked copy, such as of one that was read from JSON. */
export function checkedDefinition(store: string, definition: TableDefinition<unknown>): TableDefinition {
  if (checked.has(definition)) return definition as TableDefinition;
  if (typeof definition !== "object" || definition === null) {
    throw fault("INVALID_ARGUMENT", store, `expected a table's name or definition, not ${preview(definition)}`);
  }
  return buildDefinition(`${store}, table ${preview(definition.name)}`, definition.name, definition);
}

/** Checks and freezes a definition. Errors are about `subject`. */
export function buildDefinition(subject: string, name: string, spec: TableSpec): TableDefinition {
  const refuse = (problem: string) => fault("INVALID_ARGUMENT", subject, problem);
  if (typeof name !== "string") throw refuse("a table's name must be a string");
  if (typeof spec?.columns !== "object" || spec.columns === null) throw refuse("the definition has no columns");
  refuseUnknown(spec, ["name", "columns", "columnNames", "primaryKey", "indexes"], refuse);
  const pairs = columnPairs(spec, refuse);
  if (pairs.length > MAX_COLUMNS) throw fault("LIMIT", subject, `a table has at most ${MAX_COLUMNS} columns`);
  const columns = columnTypes(pairs, refuse);

  const primaryKey = columnList(spec.primaryKey ?? [], "the primary key", columns, refuse);
  const nullable = primaryKey.find((column) => columns.get(column)?.endsWith("?"));
  if (nullable !== undefined) throw refuse(`the primary key's column ${preview(nullable)} cannot allow null`);

  const definition = Object.freeze({
    name,
    columns: Object.freeze(Object.fromEntries(columns)),
    columnNames: Object.freeze([...columns.keys()]),
    primaryKey,
    indexes: indexList(spec.indexes ?? [], columns, refuse),
  });
  checked.add(definition);
  return definition;
}

type Refuse = (problem: string) => Error;

function refuseUnknown(options: object, known: readonly string[], refuse: Refuse): void {
  const unknown = Object.keys(options).find((option) => !known.includes(option));
  if (unknown !== undefined) throw refuse(`${preview(unknown)} is not one of ${known.join(", ")}`);
}

function columnPairs({ columns, columnNames }: TableSpec, refuse: Refuse): readonly unknown[] {
  if (Array.isArray(columns)) return columns;
  const types = new Map(Object.entries(columns));
  if (columnNames === undefined) return [...types];
  if (!Array.isArray(columnNames) || columnNames.length !== types.size) {
    throw refuse("columnNames must list each column once");
  }
  return columnNames.map((name) => [name, types.get(name)]);
}

function columnTypes(pairs: readonly unknown[], refuse: Refuse): Map<string, ColumnSpec> {
  if (pairs.length === 0) throw refuse("a table needs at least one column");
  const columns = new Map<string, ColumnSpec>();
  for (const pair of pairs) {
    if (!Array.isArray(pair) || typeof pair[0] !== "string") throw refuse(`${preview(pair)} is no [name, type] pair`);
    const [name, type] = pair;
    if (columns.has(name)) throw refuse(`there are two columns named ${preview(name)}`);
    if (parseType(type) === undefined) {
      throw refuse(`column ${preview(name)} has the type ${preview(type)}; the types are ${COLUMN_TYPES.join(", ")}`);
    }
    columns.set(name, type);
  }
  return columns;
}

function columnList(
  names: readonly string[],
  owner: string,
  columns: ReadonlyMap<string, ColumnSpec>,
  refuse: Refuse,
): readonly string[] {
  if (!Array.isArray(names)) throw refuse(`the columns of ${owner} must be an array, not ${preview(names)}`);
  for (const [place, name] of names.entries()) {
    if (!columns.has(name)) throw refuse(`${owner} names the unknown column ${preview(name)}`);
    if (names.indexOf(name) !== place) throw refuse(`${owner} names the column ${preview(name)} twice`);
  }
  return Object.freeze([...names]);
}

function indexList(
  specs: readonly IndexSpec[],
  columns: ReadonlyMap<string, ColumnSpec>,
  refuse: Refuse,
): TableDefinition["indexes"] {
  if (!Array.isArray(specs)) throw refuse(`indexes must be an array, not ${preview(specs)}`);
  const indexes: TableDefinition["indexes"][number][] = [];
  for (const spec of specs) {
    const names = columnList(spec?.columns, "an index", columns, refuse);
    refuseUnknown(spec, ["columns", "unique"], refuse);
    const unique = spec.unique ?? false;
    if (names.length === 0) throw refuse("an index needs at least one column");
    if (typeof unique !== "boolean") throw refuse(`unique must be true or false, not ${preview(unique)}`);
    if (indexes.some((other) => sameNames(other.columns, names))) {
      throw refuse(`there is already an index on ${listNames(names)}`);
    }
    indexes.push(Object.freeze({ columns: names, unique }));
  }
  return Object.freeze(indexes);
}

/** Whether two lists hold the same names in the same order. */
export function sameNames(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name, place) => name === b[place]);
}

/** Names for a message: `("origin", "delay")`. */
export function listNames(names: readonly string[]): string {
  return `(${names.map((name) => preview(name)).join(", ")})`;
}
