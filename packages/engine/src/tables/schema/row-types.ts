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

/** A `json` column that holds `Value`. Made by `json<Value>()`. */
export type JsonSpec<Value, Spec extends "json" | "json?" = "json"> = Spec & { readonly "~holds": Value };

/** What becomes of a row when the one that it refers to is deleted. */
export type OnDelete = "restrict" | "cascade" | "set null";

/** The rules of a column, besides its type. */
export interface ColumnOptions {
  /** For rows that leave the column out: a value, which is stored, or a function, which only this definition has. */
  readonly default?: unknown;
  /** The only values that a `text`, `integer` or `real` column accepts, besides null. */
  readonly oneOf?: readonly (string | number)[] | undefined;
  /** Makes a `text` column ignore case in comparisons, order, grouping and indexes. */
  readonly ignoreCase?: boolean | undefined;
  /** The table whose primary key each value must be. */
  readonly references?: string | undefined;
  /** `"restrict"` unless it is given. */
  readonly onDelete?: OnDelete | undefined;
}

/** Any default. Naming literals here makes the compiler keep the one that a function returns, for `oneOf` to check. */
type AnyDefault = (() => "" | 0 | NonNullable<unknown> | null) | NonNullable<unknown> | null | undefined;

/** A column's type, alone or with its rules. */
export type ColumnDeclaration = ColumnSpec | (ColumnOptions & { readonly type: ColumnSpec });

/** {@link ColumnDeclaration} as the bound of a type parameter. */
export type InferredDeclaration =
  ColumnSpec | (Omit<ColumnOptions, "default"> & { readonly type: ColumnSpec; readonly default?: AnyDefault });

/** The JavaScript value of a column declared as `Spec`. */
export type ColumnValue<Spec> = Spec extends { readonly "~holds": infer Value }
  ? Value
  : Spec extends ColumnType
    ? ColumnValues[Spec]
    : Spec extends `${infer Type extends ColumnType}?`
      ? ColumnValues[Type] | null
      : Spec extends { readonly type: infer Type; readonly oneOf: readonly (infer Member)[] }
        ? Member | Extract<ColumnValue<Type>, null>
        : Spec extends { readonly type: infer Type }
          ? ColumnValue<Type>
          : never;

/** A definition's literals are inferred as read-only. */
type Frozen<Value> = Value extends Date | Uint8Array
  ? Value
  : { readonly [Member in keyof Value]: Frozen<Value[Member]> };

/** What the options of a column must be, given its type. */
export type Fitting<Spec> = Spec extends { readonly type: infer Type }
  ? {
      readonly default?: Frozen<ColumnValue<Spec>> | (() => Frozen<ColumnValue<Spec>>) | undefined;
      readonly oneOf?: readonly NonNullable<ColumnValue<Type>>[] | undefined;
    } & { readonly [Option in Exclude<keyof Spec, keyof ColumnOptions | "type">]: never }
  : unknown;

/** {@link Fitting} for each column. */
export type AllFitting<Specs> = {
  readonly [Column in Specs extends readonly unknown[]
    ? keyof Specs & `${number}`
    : keyof Specs]: Specs[Column] extends readonly [string, infer Spec]
    ? { readonly 1: Fitting<Spec> }
    : Fitting<Specs[Column]>;
};

/** A row whose columns are not known to the compiler. */
export type UntypedRow = Record<string, unknown>;

/** Columns by name, or as `[name, type]` pairs where the order of an object's keys will not do. */
export type ColumnSpecs<Spec = ColumnSpec> = Readonly<Record<string, Spec>> | readonly (readonly [string, Spec])[];

/** Shows an intersection of rows as one object type. */
export type Flat<Row> = { [Column in keyof Row]: Row[Column] } & {};

/** Like `NoInfer`, but it leaves no trace in the resulting type. */
export type Uninferred<T> = [T][[T] extends [unknown] ? 0 : never];

type ByName<Specs> = Specs extends readonly (infer Pair extends readonly [string, unknown])[]
  ? { [P in Pair as P[0]]: P[1] }
  : { -readonly [Column in keyof Specs & (string | number) as `${Column}`]: Specs[Column] };

/** The row that `Specs` declare. */
export type DeclaredRow<Specs> = string extends keyof ByName<Specs>
  ? UntypedRow
  : Flat<{ [Column in keyof ByName<Specs>]: ColumnValue<ByName<Specs>[Column]> }>;

/** `Column` if `Spec` has a default. */
export type IfDefaulted<Spec, Column> = Spec extends { readonly default: infer Value }
  ? undefined extends Value
    ? never
    : Column & string
  : never;

/** The names of the columns that `Specs` give a default. */
export type DefaultedIn<Specs> = {
  [Column in keyof ByName<Specs>]: IfDefaulted<ByName<Specs>[Column], Column>;
}[keyof ByName<Specs>] &
  string;

type Optional<Row, Key, Defaulted> =
  | { [Column in keyof Row]: null extends Row[Column] ? Column : never }[keyof Row]
  | (Key extends readonly [infer Only extends keyof Row] ? (Row[Only] extends number ? Only : never) : never)
  | (Defaulted & keyof Row);

/** A row to insert: nullable columns, those with a default, and a key of one integer column may be left out. */
export type NewRow<Row, Key, Defaulted = never> = string extends keyof Row
  ? object
  : Flat<
      Omit<Row, Optional<Row, Key, Defaulted>> & { [Column in Optional<Row, Key, Defaulted>]?: Row[Column] | undefined }
    >;

/** `Name`, unless it is `Old`, which has been renamed. */
export type RenamedColumn<Name, Old, New> = Name extends Old ? New : Name;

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
