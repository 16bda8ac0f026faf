import type { Relation } from "../planning/relation.js";
import { checkNoMore } from "../surplus-arguments.js";

const A_PREDICATE = { subject: "a predicate" };

/** Marks the parts of a predicate. They are plain data, so those made by a copy of the engine in another realm work too. */
const PART = Symbol.for("keelstore.predicate-part");

function partOf(value: unknown): unknown {
  return typeof value === "object" && value !== null && PART in value ? value[PART] : undefined;
}

/** An operator that compares two values. */
export type Comparison = "=" | "!=" | "<" | "<=" | ">" | ">=";

/** Every operator of `where` and `cmp`. */
export type Operator =
  | Comparison
  | "is"
  | "is not"
  | "between"
  | "in"
  | "not in"
  | "like"
  | "not like"
  | "ilike"
  | "not ilike"
  | "matches"
  | "contains";

/** Any table, seen as an argument: the part of a `Table` that carries its types. */
export interface TableLike<Row = unknown, Name extends string = string, Qualified = unknown> {
  /** Carries the types for the compiler. It has no value. */
  readonly "~types": { readonly row: Row; readonly name: Name; readonly qualified: Qualified };
  /** @internal */
  readonly relation: Relation;
}

/** Another column of the same row, as an operand. Made by {@link col}. */
export class ColumnOperand<Name extends string = string> {
  /** @internal */
  constructor(readonly columnName: Name) {}

  /** @internal */
  static is(value: unknown): value is ColumnOperand {
    return partOf(value) === "column";
  }

  /** @internal */
  get [PART](): string {
    return "column";
  }
}

/** The values of a one-column table, as an operand. Made by {@link any} and {@link all}. */
export class QuantifiedOperand {
  declare readonly quantifier: "any" | "all";
  /** @internal */
  readonly table: TableLike;

  /** @internal */
  constructor(quantifier: "any" | "all", table: TableLike) {
    this.quantifier = quantifier;
    this.table = table;
  }

  /** @internal */
  static is(value: unknown): value is QuantifiedOperand {
    return partOf(value) === "quantified";
  }

  /** @internal */
  get [PART](): string {
    return "quantified";
  }
}

type Comparable<Value> = Value extends number | bigint ? number | bigint : Value;

type Member<Value> = Value extends readonly (infer Each)[] ? Each : never;

/** What `Op` takes on its right, where the column holds `Value` and the row's columns are `Names`. */
export type Operand<Value, Op, Names extends string> = unknown extends Value
  ? unknown
  : Op extends Comparison
    ? Comparable<Value> | null | ColumnOperand<Names> | QuantifiedOperand
    : Op extends "is" | "is not"
      ? Comparable<Value> | null | ColumnOperand<Names>
      : Op extends "between"
        ? readonly [Operand<Value, "is", Names>, Operand<Value, "is", Names>]
        : Op extends "in" | "not in"
          ? readonly (Comparable<Value> | null)[] | ReadonlySet<Comparable<Value> | null> | TableLike
          : Op extends "contains"
            ? Member<Value>
            : [NonNullable<Value>] extends [string]
              ? Op extends "matches"
                ? RegExp
                : string | null
              : never;

/** @internal What a predicate says. Nothing in it is checked until a table binds it to its columns. */
export type Clause =
  | { readonly form: "cmp"; readonly column: string; readonly operator: Operator; readonly operand: unknown }
  | { readonly form: "and" | "or" | "not"; readonly parts: readonly Predicate[] };

/** A condition on a row, made by {@link cmp}, {@link and}, {@link or} and {@link not}. */
export class Predicate<Uses = unknown> {
  /** Carries each `[column, operator, operand]` in the predicate, for the compiler to check. It has no value. */
  declare readonly "~uses": Uses;
  /** @internal */
  readonly clause: Clause;

  /** @internal */
  constructor(clause: Clause) {
    this.clause = clause;
  }

  /** @internal */
  static is(value: unknown): value is Predicate {
    return partOf(value) === "predicate";
  }

  /** @internal */
  get [PART](): string {
    return "predicate";
  }
}

/** Compares a column with a value, a list, a pattern, a table or another column. */
export function cmp<const Column extends string, const Op extends Operator, const Value>(
  column: Column,
  operator: Op,
  operand: Value,
): Predicate<NoInfer<[Column, Op, Value]>>;
export function cmp(column: string, operator: Operator, operand: unknown, ...surplus: unknown[]): Predicate {
  checkNoMore(A_PREDICATE, surplus, "the values of between or in go in one array");
  return new Predicate({ form: "cmp", column, operator, operand });
}

/** True where every part is. With no parts it is always true. */
export function and<Parts extends readonly Predicate[]>(...parts: Parts): Predicate<Parts[number]["~uses"]> {
  return new Predicate({ form: "and", parts });
}

/** True where any part is. With no parts it is never true. */
export function or<Parts extends readonly Predicate[]>(...parts: Parts): Predicate<Parts[number]["~uses"]> {
  return new Predicate({ form: "or", parts });
}

/** True where `part` is false. As in SQL, a comparison with null is neither. */
export function not<Part extends Predicate>(part: Part): Predicate<Part["~uses"]>;
export function not(part: Predicate, ...surplus: unknown[]): Predicate {
  checkNoMore(A_PREDICATE, surplus, "not takes one predicate, so combine several with and(…) or or(…)");
  return new Predicate({ form: "not", parts: [part] });
}

/** Names a column where a value is expected: `cmp("arrived", ">", col("due"))`. */
export function col<const Name extends string>(name: Name): ColumnOperand<Name> {
  return new ColumnOperand(name);
}

/** The comparison must hold for at least one value of a one-column table: `cmp("delay", ">", any(limits))`. */
export function any(table: TableLike): QuantifiedOperand {
  return new QuantifiedOperand("any", table);
}

/** The comparison must hold for every value of a one-column table. It does if the table is empty. */
export function all(table: TableLike): QuantifiedOperand {
  return new QuantifiedOperand("all", table);
}
