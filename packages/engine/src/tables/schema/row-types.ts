/** What a `json` column holds. */
export type JsonValue = null | boolean | number | string | readonly JsonValue[] | { readonly [key: string]: JsonValue };

/** The JavaScript value of each column type. */
interface ColumnValues {
  integer: number;
  bigint: bigint;
  real: number;
  text: string;
  boolean: boolean;
  date: Date;
  blob: Uint8Array;
  json: NonNullable<JsonValue>;
}

/** The type of a column. */
export type ColumnType = keyof ColumnValues;

/** A column type, followed by `?` if the column allows null. */
export type ColumnSpec = ColumnType | `${ColumnType}?`;

/** The JavaScript value of a column declared as `Spec`. */
export type ColumnValue<Spec> = Spec extends ColumnType
  ? ColumnValues[Spec]
  : Spec extends `${infer Type extends ColumnType}?`
    ? ColumnValues[Type] | null
    : never;

/** A row whose columns are not known to the compiler. */
export type UntypedRow = Record<string, unknown>;

/** Columns by name, or as `[name, type]` pairs where the order of an object's keys will not do. */
export type ColumnSpecs = Readonly<Record<string, ColumnSpec>> | readonly (readonly [string, ColumnSpec])[];

/** Shows an intersection of rows as one object type. */
export type Flat<Row> = { [Column in keyof Row]: Row[Column] } & {};

/** Like `NoInfer`, but it leaves no trace in the resulting type. */
export type Uninferred<T> = [T][[T] extends [unknown] ? 0 : never];

type Declared<Specs> = Specs extends readonly (infer Pair extends readonly [string, ColumnSpec])[]
  ? { [P in Pair as P[0]]: ColumnValue<P[1]> }
  : { -readonly [Column in keyof Specs & (string | number) as `${Column}`]: ColumnValue<Specs[Column]> };

/** The row that `Specs` declare. */
export type DeclaredRow<Specs> = string extends keyof Declared<Specs> ? UntypedRow : Flat<Declared<Specs>>;

type Optional<Row, Key> =
  | { [Column in keyof Row]: null extends Row[Column] ? Column : never }[keyof Row]
  | (Key extends readonly [infer Only extends keyof Row] ? (Row[Only] extends number ? Only : never) : never);

/** A row to insert: nullable columns, and a key of one integer column, may be left out. */
export type NewRow<Row, Key> = string extends keyof Row
  ? object
  : Flat<Omit<Row, Optional<Row, Key>> & { [Column in Optional<Row, Key>]?: Row[Column] | undefined }>;

/** What finds a row: its key's value, an array of them for a compound key, or its row number if there is no key. */
export type KeyValue<Row, Key> = Key extends readonly []
  ? number
  : Key extends readonly [infer Only extends keyof Row]
    ? Row[Only]
    : Key extends readonly [string, string, ...string[]]
      ? { readonly [Place in keyof Key]: Row[Key[Place] & keyof Row] }
      : unknown;

/** New values for some columns, or a function that works them out from the row. */
export type Changes<Row> = Partial<Row> | ((row: Row) => Partial<Row>);
