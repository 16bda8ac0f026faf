/** The name of an aggregate function. */
export type AggregateName = "count" | "sum" | "avg" | "min" | "max";

/** One computed column of a `groupBy`. Made by {@link count}, {@link sum}, {@link avg}, {@link min} and {@link max}. */
export interface Aggregate<
  Name extends AggregateName = AggregateName,
  Column extends string | undefined = string | undefined,
> {
  readonly aggregate: Name;
  readonly column: Column;
}

/** The rows of a group, or those in which `column` is not null. */
export function count(): Aggregate<"count", undefined>;
export function count<const Column extends string>(column: Column): Aggregate<"count", Column>;
export function count(column?: string): Aggregate<"count"> {
  return { aggregate: "count", column };
}

/** The total of a numeric column, or null if it has no values. A total of integers is exact. */
export function sum<const Column extends string>(column: Column): Aggregate<"sum", Column> {
  return { aggregate: "sum", column };
}

/** The mean of a numeric column's values, or null if it has none. */
export function avg<const Column extends string>(column: Column): Aggregate<"avg", Column> {
  return { aggregate: "avg", column };
}

/** The smallest value of a column, or null if it has none. */
export function min<const Column extends string>(column: Column): Aggregate<"min", Column> {
  return { aggregate: "min", column };
}

/** The largest value of a column, or null if it has none. */
export function max<const Column extends string>(column: Column): Aggregate<"max", Column> {
  return { aggregate: "max", column };
}
