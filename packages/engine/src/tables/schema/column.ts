import type { ColumnSpec, ColumnType } from "./row-types.js";

/** A column type as a number. The kinds up to `Boolean` have a fixed width, and their cells are numbers. */
export const enum Kind {
  Integer,
  Real,
  Date,
  Boolean,
  Bigint,
  Text,
  Blob,
  Json,
  /** Text that is compared whatever its case. */
  Caseless,
}

/** The column types, in the order of their kinds. */
export const COLUMN_TYPES: readonly ColumnType[] = [
  "integer",
  "real",
  "date",
  "boolean",
  "bigint",
  "text",
  "blob",
  "json",
];

/** What a column, a parameter or a result may hold. */
export interface ValueType {
  readonly kind: Kind;
  readonly nullable: boolean;
}

/** A column of any table. */
export interface Column extends ValueType {
  /** The property that holds it in a row. */
  readonly name: string;
  /** `table.column`, its other name. */
  readonly qualified: string;
}

/** Reads a type such as `"integer?"`; `undefined` if `spec` is none. */
export function parseType(spec: unknown): ValueType | undefined {
  if (typeof spec !== "string") return undefined;
  const nullable = spec.endsWith("?");
  const name = nullable ? spec.slice(0, -1) : spec;
  const kind: number = (COLUMN_TYPES as readonly string[]).indexOf(name);
  return kind < 0 ? undefined : { kind, nullable };
}

/** The inverse of {@link parseType}. */
export function specOf(type: ValueType): ColumnSpec {
  return type.nullable ? `${typeOf(type.kind)}?` : typeOf(type.kind);
}

/** The column type that has cells of this kind. */
export function typeOf(kind: Kind): ColumnType {
  return kind === Kind.Caseless ? "text" : COLUMN_TYPES[kind];
}

/** Every column is made here, so that all have one shape. */
export function column(name: string, qualified: string, kind: Kind, nullable: boolean): Column {
  return { name, qualified, kind, nullable };
}

/** Whether the kind is `integer`, `real` or `bigint`. */
export function isNumeric(kind: Kind): boolean {
  return kind === Kind.Integer || kind === Kind.Real || kind === Kind.Bigint;
}

/** Whether cells of the two kinds can be compared. */
export function areComparable(a: Kind, b: Kind): boolean {
  return a === b || (isNumeric(a) && isNumeric(b)) || (isText(a) && isText(b));
}

/** Whether the kind is `text`, whether or not its case counts. */
export function isText(kind: Kind): boolean {
  return kind === Kind.Text || kind === Kind.Caseless;
}

/** How cells of the kind `own` are read for a comparison with `left`, which decides whether case counts. */
export function comparedAs(left: Kind, own: Kind): Kind {
  return isText(own) ? left : own;
}

/** The position of the column called `name` or `table.name`, or -1. A plain name wins over a qualified one. */
export function findColumn(columns: readonly Column[], name: unknown): number {
  for (let position = 0; position < columns.length; position++) if (columns[position].name === name) return position;
  return columns.findIndex((candidate) => candidate.qualified === name);
}
