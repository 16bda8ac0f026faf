import { fault, preview } from "../../base/faults.js";
import { checkBoolean, checkOptions } from "../../base/options.js";
import { COLUMN_TYPES, type Column, column, Kind, parseType } from "./column.js";
import { checkedOptions, type Refuse, refuseUnknown } from "./column-options.js";
import type {
  AllFitting,
  ColumnDeclaration,
  ColumnOptions,
  ColumnSpec,
  ColumnSpecs,
  DeclaredRow,
  DefaultedIn,
  InferredDeclaration,
  JsonSpec,
  JsonValue,
  Uninferred,
  UntypedRow,
} from "./row-types.js";

/** The most columns that a table may have. */
export const MAX_COLUMNS = 4096;

/** An index on one or more columns. A unique one refuses equal values, unless one of them is null. */
export interface IndexSpec<Column extends string = string> {
  readonly columns: readonly Column[];
  readonly unique?: boolean | undefined;
}

/** An index with an entry for each member of the array in a `json` column. A unique one lets no two rows share a member. */
export interface EachIndexSpec<Column extends string = string> {
  readonly each: Column;
  readonly unique?: boolean | undefined;
}

/** An index of a checked definition. */
export interface IndexDefinition {
  readonly columns: readonly string[];
  readonly unique: boolean;
  /** Its one column again, if it indexes the members of that. */
  readonly each?: string;
}

/** What {@link defineTable} takes. */
export interface TableSpec<
  Specs extends ColumnSpecs<ColumnDeclaration> = ColumnSpecs,
  Key extends readonly string[] = readonly string[],
  Index = IndexSpec<NoInfer<keyof DeclaredRow<Specs> & string>>,
> {
  readonly columns: Specs;
  /** The order of `columns`, where they are an object. */
  readonly columnNames?: readonly string[] | undefined;
  /** The rules of columns that `columns` gives only a type, as a definition has them. */
  readonly columnOptions?: Readonly<Record<string, ColumnOptions>> | undefined;
  /** Without one, rows keep the order of their insertion. */
  readonly primaryKey?: Key | undefined;
  readonly indexes?: readonly Index[] | undefined;
}

/** An index of either kind. */
export type AnyIndexSpec<Column extends string = string> = IndexSpec<Column> | EachIndexSpec<Column>;

/** Any definition, before it is checked. */
export type AnyTableSpec = TableSpec<ColumnSpecs<ColumnDeclaration>, readonly string[], AnyIndexSpec>;

/** A table's name, columns, key and indexes. It is frozen, and but for its functions it survives `JSON.stringify`. */
export interface TableDefinition<
  Row = UntypedRow,
  Name extends string = string,
  Key extends readonly string[] = readonly string[],
  Defaulted extends string = never,
> {
  readonly name: Name;
  readonly columns: Readonly<Record<string, ColumnSpec>>;
  /** The columns in their order, which an object does not keep for names such as `"2020"`. */
  readonly columnNames: readonly string[];
  /** The rules of those columns that have any. It is left out if none has. */
  readonly columnOptions?: Readonly<Record<string, ColumnOptions>>;
  readonly primaryKey: Key;
  readonly indexes: readonly IndexDefinition[];
  /** Carries the row type for the compiler. It has no value. */
  readonly "~row"?: Row;
  /** Carries the names of the columns that have a default. It has no value. */
  readonly "~defaulted"?: (column: Defaulted) => void;
}

/** The row type of a definition or a table: `RowOf<typeof Flights>`. */
export type RowOf<Source> =
  Source extends Iterable<infer Row> ? Row : Source extends TableDefinition<infer Row> ? Row : never;

const checked = new WeakSet<object>();

/** Describes a table, for `db.table` or a `TemporaryTable`. The row type follows from the columns. */
export function defineTable<
  const Name extends string,
  const Specs extends ColumnSpecs<InferredDeclaration>,
  const Key extends readonly (keyof DeclaredRow<Specs> & string)[] = readonly [],
>(
  name: Name,
  spec: TableSpec<Specs, Key, AnyIndexSpec<NoInfer<keyof DeclaredRow<Specs> & string>>> & {
    readonly columns: NoInfer<AllFitting<Specs>>;
  },
): TableDefinition<DeclaredRow<Specs>, Name, Uninferred<Key>, DefaultedIn<Specs>>;
export function defineTable(name: string, spec: AnyTableSpec): TableDefinition {
  return buildDefinition(`table ${preview(name)}`, name, spec);
}

/** The column type `"json"`, or with `nullable` `"json?"`, for values that the compiler takes to be `Value`. */
export function json<Value = NonNullable<JsonValue>>(options?: { readonly nullable?: false }): JsonSpec<NoInfer<Value>>;
export function json<Value = NonNullable<JsonValue>>(options: {
  readonly nullable: true;
}): JsonSpec<NoInfer<Value> | null, "json?">;
export function json(options: { readonly nullable?: boolean } = {}): ColumnSpec {
  checkOptions("json", options, ["nullable"]);
  return checkBoolean("json", "nullable", options.nullable, false) ? "json?" : "json";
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
export function buildDefinition(subject: string, name: string, spec: AnyTableSpec): TableDefinition {
  const refuse = (problem: string) => fault("INVALID_ARGUMENT", subject, problem);
  if (typeof name !== "string") throw refuse("a table's name must be a string");
  if (typeof spec?.columns !== "object" || spec.columns === null) throw refuse("the definition has no columns");
  refuseUnknown(spec, ["name", "columns", "columnNames", "columnOptions", "primaryKey", "indexes"], refuse);
  const pairs = columnPairs(spec, refuse);
  if (pairs.length > MAX_COLUMNS) throw fault("LIMIT", subject, `a table has at most ${MAX_COLUMNS} columns`);
  const { columns, options } = checkedColumns(pairs, spec.columnOptions ?? {}, refuse);

  const primaryKey = columnList(spec.primaryKey ?? [], "the primary key", columns, refuse);
  const nullable = primaryKey.find((column) => columns.get(column)?.endsWith("?"));
  if (nullable !== undefined) throw refuse(`the primary key's column ${preview(nullable)} cannot allow null`);

  const definition = Object.freeze({
    name,
    columns: Object.freeze(Object.fromEntries(columns)),
    columnNames: Object.freeze([...columns.keys()]),
    ...(options.size > 0 && { columnOptions: Object.freeze(Object.fromEntries(options)) }),
    primaryKey,
    indexes: indexList(spec.indexes ?? [], columns, refuse),
  });
  checked.add(definition);
  return definition;
}

function columnPairs({ columns, columnNames }: AnyTableSpec, refuse: Refuse): readonly unknown[] {
  if (Array.isArray(columns)) return columns;
  const types = new Map(Object.entries(columns));
  if (columnNames === undefined) return [...types];
  if (!Array.isArray(columnNames) || columnNames.length !== types.size) {
    throw refuse("columnNames must list each column once");
  }
  return columnNames.map((name) => [name, types.get(name)]);
}

function checkedColumns(pairs: readonly unknown[], listed: Readonly<Record<string, ColumnOptions>>, refuse: Refuse) {
  if (pairs.length === 0) throw refuse("a table needs at least one column");
  const columns = new Map<string, ColumnSpec>();
  const options = new Map<string, ColumnOptions>();
  for (const pair of pairs) {
    if (!Array.isArray(pair) || typeof pair[0] !== "string") throw refuse(`${preview(pair)} is no [name, type] pair`);
    const [name, declared] = pair;
    if (columns.has(name)) throw refuse(`there are two columns named ${preview(name)}`);
    const hasOptions = typeof declared === "object" && declared !== null && "type" in declared;
    const { type: spec, ...inline } = hasOptions ? declared : { type: declared };
    const type = parseType(spec);
    if (type === undefined) {
      throw refuse(`column ${preview(name)} has the type ${preview(spec)}; the types are ${COLUMN_TYPES.join(", ")}`);
    }
    columns.set(name, spec);
    const given = hasOptions || !Object.hasOwn(listed, name) ? inline : listed[name];
    const own = checkedOptions(type, given, (problem) => refuse(`column ${preview(name)}: ${problem}`));
    if (own !== undefined) options.set(name, own);
  }
  const stray = Object.keys(listed).find((name) => !columns.has(name));
  if (stray !== undefined) throw refuse(`columnOptions names the unknown column ${preview(stray)}`);
  return { columns, options };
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
  specs: readonly AnyIndexSpec[],
  columns: ReadonlyMap<string, ColumnSpec>,
  refuse: Refuse,
): readonly IndexDefinition[] {
  if (!Array.isArray(specs)) throw refuse(`indexes must be an array, not ${preview(specs)}`);
  const indexes: IndexDefinition[] = [];
  for (const spec of specs) {
    const index = checkedIndex(spec, columns, refuse);
    if (indexes.some((other) => isSameIndex(other, index)))
      throw refuse(`there is already an index on ${indexedPart(index)}`);
    indexes.push(Object.freeze(index));
  }
  return Object.freeze(indexes);
}

function checkedIndex(
  spec: IndexSpec & Partial<EachIndexSpec>,
  columns: ReadonlyMap<string, ColumnSpec>,
  refuse: Refuse,
): IndexDefinition {
  const each = spec?.each;
  const names = columnList(each === undefined ? spec?.columns : (spec.columns ?? [each]), "an index", columns, refuse);
  refuseUnknown(spec, ["columns", "unique", "each"], refuse);
  const unique = spec.unique ?? false;
  if (names.length === 0) throw refuse("an index needs at least one column");
  if (typeof unique !== "boolean") throw refuse(`unique must be true or false, not ${preview(unique)}`);
  if (each === undefined) return { columns: names, unique };
  if (!sameNames(names, [each])) throw refuse(`the index on each of ${preview(each)} can have no other columns`);
  if (parseType(columns.get(each))?.kind !== Kind.Json) {
    throw refuse(`each is for an array in a json column, and column ${preview(each)} is ${columns.get(each)}`);
  }
  return { columns: names, unique, each };
}

/** Whether two indexes have the same entries, unique or not. */
export function isSameIndex(a: Omit<IndexDefinition, "unique">, b: Omit<IndexDefinition, "unique">): boolean {
  return a.each === b.each && sameNames(a.columns, b.columns);
}

/** What an index is on, for a message. */
export function indexedPart({ columns, each }: Omit<IndexDefinition, "unique">): string {
  return `${each === undefined ? "" : "each of "}${listNames(columns)}`;
}

/** The rules of one column of a checked definition. */
export function optionsOf({ columnOptions }: Pick<TableDefinition, "columnOptions">, name: string): ColumnOptions {
  return columnOptions !== undefined && Object.hasOwn(columnOptions, name) ? columnOptions[name] : {};
}

/** The columns of a checked definition. */
export function columnsOf(definition: TableDefinition<unknown>): Column[] {
  return definition.columnNames.flatMap((name) => {
    const type = parseType(definition.columns[name]);
    if (type === undefined) return [];
    const kind = optionsOf(definition, name).ignoreCase ? Kind.Caseless : type.kind;
    return [column(name, `${definition.name}.${name}`, kind, type.nullable)];
  });
}

/** Whether two lists hold the same names in the same order. */
export function sameNames(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name, place) => name === b[place]);
}

/** Names for a message: `("origin", "delay")`. */
export function listNames(names: readonly string[]): string {
  return `(${names.map((name) => preview(name)).join(", ")})`;
}
