// `Table` makes its subclasses and they extend it, so they share a module. What they do is in their relations.
// The type parameters are declared invariant, as working that out from the members takes the compiler many seconds.
import { fault, preview } from "../base/faults.js";
import { checkFunction, checkInteger } from "../base/options.js";
import { deleteSelected, updateSelected } from "./planning/bulk-changes.js";
import { Computed, Grouped, requireDistinct } from "./planning/function-relations.js";
import { Join, type JoinKind, Merged } from "./planning/join-relations.js";
import { atExtreme, passing, sortedBy } from "./planning/orderings.js";
import { Outside } from "./planning/outside.js";
import type { Relation } from "./planning/relation.js";
import { Alias, Filter, Project, Slice } from "./planning/selections.js";
import { Composite, Distinct, type SetOperation } from "./planning/set-relations.js";
import type { Aggregate } from "./query/aggregate.js";
import { userTest } from "./query/condition.js";
import { cmp, type Operand, type Operator, type Predicate, type TableLike } from "./query/predicate.js";
import type {
  AggregateOn,
  ColumnName,
  Direction,
  GroupedRow,
  JoinedNames,
  JoinedRow,
  Ordering,
  OrNull,
  OwnColumns,
  PredicateOn,
  Property,
  UnitedRow,
  ValueIn,
} from "./query/table-types.js";
import { ReadableTable } from "./readable-table.js";
import type { Changes, ColumnSpec, ColumnValue, Flat, Uninferred, UntypedRow } from "./schema/row-types.js";
import { SelectableScheme } from "./selectable-scheme.js";
import { checkNoMore } from "./surplus-arguments.js";

const ONE_PREDICATE = "combine predicates with and(…) or or(…)";

type OneOrMore<T> = T | readonly T[];

/** The table that joins rows `L` and `R`, which have the names `LN` and `RN` and the qualified columns `LQ` and `RQ`. */
export type Joined<L, LN extends string, LQ, R, RN extends string, RQ> = JoinedTable<
  JoinedRow<L, LN, LQ, R, RN, RQ>,
  `${LN}#${RN}`,
  JoinedNames<L, LN, LQ, R, RN, RQ>
>;

/** What rows are joined on: columns of the left and of the right, a predicate, or a function of the pair. */
export type JoinOn<L, LN extends string, LQ, R, RN extends string, RQ> =
  | [left: OneOrMore<ColumnName<L, LN, LQ>>, right: OneOrMore<ColumnName<R, RN, RQ>>]
  | [both: OneOrMore<ColumnName<L, LN, LQ> & ColumnName<R, RN, RQ>>]
  | [on: PredicateOn<JoinedRow<L, LN, LQ, R, RN, RQ>, `${LN}#${RN}`, JoinedNames<L, LN, LQ, R, RN, RQ>>]
  | [on: (row: JoinedRow<L, LN, LQ, R, RN, RQ>) => unknown];

/** Any table, stored or derived. An operator reads nothing: it returns a new table that refers to this one. */
export class Table<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Qualified = OwnColumns,
> extends ReadableTable<Row, Name, Qualified> {
  /** The rows for which a comparison, or a predicate, is true. */
  where<Column extends ColumnName<Row, Name, Qualified>, Op extends Operator>(
    column: Column,
    operator: Op,
    operand: Operand<ValueIn<Row, Name, Qualified, Column>, Op, ColumnName<Row, Name, Qualified>>,
  ): VirtualTable<Row, Name, Qualified>;
  where(predicate: PredicateOn<Row, Name, Qualified>): VirtualTable<Row, Name, Qualified>;
  where(first: string | Predicate, ...rest: [Operator?, unknown?, ...unknown[]]): VirtualTable<Row, Name, Qualified> {
    const { relation } = this;
    const isComparison = typeof first === "string";
    const selection = passing(relation, isComparison ? cmp(first, rest[0] as Operator, rest[1]) : first);
    checkNoMore(relation, isComparison ? rest.slice(2) : rest, ONE_PREDICATE);
    return new VirtualTable(selection);
  }

  /** The rows for which a function returns a truthy value. No index can help it. */
  filter<Narrowed extends Row>(test: (row: Row) => row is Narrowed): VirtualTable<Narrowed, Name, Qualified>;
  filter(test: (row: Row) => unknown): VirtualTable<Row, Name, Qualified>;
  filter(test: (row: Row) => unknown): VirtualTable<Row, Name, Qualified> {
    const { relation } = this;
    checkFunction(relation.subject, "a filter", test);
    return new VirtualTable(
      new Filter(
        relation,
        userTest(relation.subject, (row) => test(row as Row)),
      ),
    );
  }

  /** These columns, in this order. */
  select<Column extends ColumnName<Row, Name, Qualified>>(
    ...columns: readonly OneOrMore<Column>[]
  ): VirtualTable<Flat<Pick<Row, Property<Row, Name, Qualified, Column>>>, Name, Qualified> {
    const { relation } = this;
    const positions = columns.flat().map((name) => relation.positionOf(name));
    if (positions.length === 0) throw fault("INVALID_ARGUMENT", relation.subject, "select needs at least one column");
    const selection = new Project(relation, positions);
    requireDistinct(selection.columns, relation);
    return new VirtualTable(selection);
  }

  /** The first of each set of equal rows. Null equals null. */
  distinct(): VirtualTable<Row, Name, Qualified>;
  distinct(...surplus: unknown[]): VirtualTable<Row, Name, Qualified> {
    checkNoMore(this.own, surplus, "distinct compares whole rows, so select its columns first");
    return new VirtualTable(new Distinct(this.relation));
  }

  /** A stable sort by one column, or by a list such as `["state", ["delay", "desc"]]`. */
  orderBy(column: ColumnName<Row, Name, Qualified>, direction?: Direction): VirtualTable<Row, Name, Qualified>;
  orderBy(keys: readonly Ordering<ColumnName<Row, Name, Qualified>>[]): VirtualTable<Row, Name, Qualified>;
  orderBy(
    keys: OneOrMore<Ordering<string>>,
    direction: Direction = "asc",
    ...surplus: unknown[]
  ): VirtualTable<Row, Name, Qualified> {
    checkNoMore(this.own, surplus, "several columns go in one array");
    return new VirtualTable(sortedBy(this.relation, Array.isArray(keys) ? keys : [keys], direction));
  }

  /** No more than the first `rows` rows. To page, call `offset` first. */
  limit(rows: number): VirtualTable<Row, Name, Qualified>;
  limit(rows: number, ...surplus: unknown[]): VirtualTable<Row, Name, Qualified> {
    checkNoMore(this.own, surplus, "a page is offset(…).limit(…)");
    const { relation } = this;
    const limit = rows === Number.POSITIVE_INFINITY ? rows : checkInteger(relation.subject, "a limit", rows);
    return new VirtualTable(new Slice(relation, 0, limit));
  }

  /** All but the first `rows` rows. */
  offset(rows: number): VirtualTable<Row, Name, Qualified> {
    const { relation } = this;
    const offset = checkInteger(relation.subject, "an offset", rows);
    return new VirtualTable(new Slice(relation, offset, Number.POSITIVE_INFINITY));
  }

  /** The rows tied at a column's smallest value. As for `min`, null is no value. */
  atMin(column: ColumnName<Row, Name, Qualified>): VirtualTable<Row, Name, Qualified> {
    return new VirtualTable(atExtreme(this.relation, column, "asc", false));
  }

  /** The rows tied at a column's largest value. */
  atMax(column: ColumnName<Row, Name, Qualified>): VirtualTable<Row, Name, Qualified> {
    return new VirtualTable(atExtreme(this.relation, column, "desc", false));
  }

  /** The rows that `atMin` leaves out. */
  notAtMin(column: ColumnName<Row, Name, Qualified>): VirtualTable<Row, Name, Qualified> {
    return new VirtualTable(atExtreme(this.relation, column, "asc", true));
  }

  /** The rows that `atMax` leaves out. */
  notAtMax(column: ColumnName<Row, Name, Qualified>): VirtualTable<Row, Name, Qualified> {
    return new VirtualTable(atExtreme(this.relation, column, "desc", true));
  }

  /** Answers range questions on one column. */
  getSelectableScheme<Column extends ColumnName<Row, Name, Qualified>>(
    column: Column,
  ): SelectableScheme<NonNullable<ValueIn<Row, Name, Qualified, Column>>, VirtualTable<Row, Name, Qualified>> {
    return new SelectableScheme(this, column, (relation) => new VirtualTable(relation));
  }

  /** The rows of this table that are behind no row of `derived`, which was made from it. Equal rows are told apart. */
  outside(derived: TableLike): VirtualTable<Row, Name, Qualified> {
    const { relation } = this;
    const other = this.operand(derived);
    if (![...other.descendants()].some((each) => each.isSameAs(relation))) {
      throw fault("INVALID_ARGUMENT", relation.subject, `table ${preview(other.name)} was not derived from this one`);
    }
    return new VirtualTable(new Outside(relation, other));
  }

  /** The same rows under another table name, as one side of a self-join needs. */
  as<const Alias extends string>(alias: Alias): VirtualTable<Row, Alias> {
    const { relation } = this;
    if (typeof alias === "string") return new VirtualTable(new Alias(relation, alias));
    throw fault("INVALID_ARGUMENT", relation.subject, `an alias must be a string, not ${preview(alias)}`);
  }

  /** This table as a plain `Table`, for code that takes any. */
  untyped(): Table {
    return this.retyped();
  }

  /** Adds a column that a function computes from the row. Its results are checked against `type`. */
  withColumn<const Column extends string, const Spec extends ColumnSpec>(
    name: Column,
    type: Spec,
    compute: (row: Row) => ColumnValue<NoInfer<Spec>>,
  ): FunctionTable<Flat<Row & Record<Column, ColumnValue<Spec>>>, Name, Qualified> {
    const { relation } = this;
    checkFunction(relation.subject, "a computed column", compute);
    return new FunctionTable(new Computed(relation, name, type, (row) => compute(row as Row)));
  }

  /** One row for each distinct value of `keys`, with the named aggregates. With no keys there is exactly one row. */
  groupBy<
    Keys extends ColumnName<Row, Name, Qualified> = never,
    Aggregates extends Record<string, AggregateOn<Row, Name, Qualified>> = Record<never, never>,
  >(
    keys: OneOrMore<Keys>,
    aggregates?: Aggregates,
  ): FunctionTable<GroupedRow<Row, Name, Qualified, Uninferred<Keys>, Uninferred<Aggregates>>, Name, Qualified> {
    const named: Record<string, Aggregate> = aggregates === undefined ? {} : aggregates;
    return new FunctionTable(new Grouped(this.relation, [keys].flat(), named));
  }

  /** The pairs of rows that match. A column that both sides have is called `table.column`. */
  join<R, RN extends string, RQ>(
    other: TableLike<R, RN, RQ>,
    ...on: NoInfer<JoinOn<Row, Name, Qualified, R, RN, RQ>>
  ): Joined<Row, Name, Qualified, R, RN, RQ> {
    return new JoinedTable(this.joined("inner", other, on));
  }

  /** Like `join`, and keeps this table's unmatched rows, with nulls for the other's columns. */
  leftJoin<R, RN extends string, RQ>(
    other: TableLike<R, RN, RQ>,
    ...on: NoInfer<JoinOn<Row, Name, Qualified, R, RN, RQ>>
  ): Joined<Row, Name, Qualified, OrNull<R>, RN, RQ> {
    return new JoinedTable(this.joined("left", other, on));
  }

  /** Like `join`, and keeps the other table's unmatched rows. */
  rightJoin<R, RN extends string, RQ>(
    other: TableLike<R, RN, RQ>,
    ...on: NoInfer<JoinOn<Row, Name, Qualified, R, RN, RQ>>
  ): Joined<OrNull<Row>, Name, Qualified, R, RN, RQ> {
    return new JoinedTable(this.joined("right", other, on));
  }

  /** Like `join`, and keeps the unmatched rows of both tables. */
  fullJoin<R, RN extends string, RQ>(
    other: TableLike<R, RN, RQ>,
    ...on: NoInfer<JoinOn<Row, Name, Qualified, R, RN, RQ>>
  ): Joined<OrNull<Row>, Name, Qualified, OrNull<R>, RN, RQ> {
    return new JoinedTable(this.joined("full", other, on));
  }

  /** Every pair of rows. */
  crossJoin<R, RN extends string, RQ>(other: TableLike<R, RN, RQ>): Joined<Row, Name, Qualified, R, RN, RQ>;
  crossJoin<R, RN extends string, RQ>(
    other: TableLike<R, RN, RQ>,
    ...surplus: unknown[]
  ): Joined<Row, Name, Qualified, R, RN, RQ> {
    checkNoMore(this.own, surplus, "crossJoin takes one table and no condition");
    return new JoinedTable(Join.cross(this.relation, this.operand(other)));
  }

  /** Joins on all the columns that both tables have, and keeps one of each. */
  naturalJoin<R, RN extends string, RQ>(
    other: TableLike<R, RN, RQ>,
  ): Joined<Row, Name, Qualified, Omit<R, keyof Row>, RN, RQ>;
  naturalJoin(other: TableLike, ...surplus: unknown[]): unknown {
    checkNoMore(this.own, surplus, "naturalJoin takes one table and no condition");
    return new JoinedTable(Join.natural(this.relation, this.operand(other)));
  }

  /** Pairs the rows of both tables by position. The shorter one is padded with nulls. */
  merge<R, RN extends string, RQ>(other: TableLike<R, RN, RQ>): Joined<OrNull<Row>, Name, Qualified, OrNull<R>, RN, RQ>;
  merge(other: TableLike, ...surplus: unknown[]): unknown {
    checkNoMore(this.own, surplus, "merge pairs the rows of two tables by position, and join by value");
    return new JoinedTable(new Merged(this.relation, this.operand(other)));
  }

  /** The distinct rows that are in any of the tables. Columns match by position and type, and keep this table's names. */
  union<Others extends readonly TableLike[]>(
    ...others: Others
  ): CompositeTable<UnitedRow<Row, Others[number]["~types"]["row"]>, Name, Qualified> {
    return new CompositeTable(this.combined("union", others));
  }

  /** The rows of each table in turn. */
  unionAll<Others extends readonly TableLike[]>(
    ...others: Others
  ): CompositeTable<UnitedRow<Row, Others[number]["~types"]["row"]>, Name, Qualified> {
    return new CompositeTable(this.combined("union all", others));
  }

  /** The distinct rows that are in all of the tables. */
  intersect(...others: readonly TableLike[]): CompositeTable<Row, Name, Qualified> {
    return new CompositeTable(this.combined("intersect", others));
  }

  /** Each row as often as the table that has it least often. */
  intersectAll(...others: readonly TableLike[]): CompositeTable<Row, Name, Qualified> {
    return new CompositeTable(this.combined("intersect all", others));
  }

  /** The distinct rows that are in none of the others. */
  except(...others: readonly TableLike[]): CompositeTable<Row, Name, Qualified> {
    return new CompositeTable(this.combined("except", others));
  }

  /** Each row as often as it is here, less as often as it is in the others. */
  exceptAll(...others: readonly TableLike[]): CompositeTable<Row, Name, Qualified> {
    return new CompositeTable(this.combined("except all", others));
  }

  /** @internal */
  protected retyped<Retyped>(): Retyped {
    return this as unknown as Retyped;
  }

  private joined(kind: JoinKind, other: unknown, on: readonly unknown[]): Relation {
    const join = Join.of(kind, this.relation, this.operand(other), on[0], on[1]);
    const byName = typeof on[0] === "string" || Array.isArray(on[0]);
    const usage = "a join takes one condition, and the outer joins are leftJoin, rightJoin and fullJoin";
    checkNoMore(this.own, on.slice(byName ? 2 : 1), usage);
    return join;
  }

  private combined(operation: SetOperation, others: readonly unknown[]): Relation {
    return new Composite(operation, [this.relation, ...others.map((other) => this.operand(other))]);
  }
}

/** A selection or ordering of a parent's rows. */
export class VirtualTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Qualified = OwnColumns,
> extends Table<Row, Name, Qualified> {
  /** Updates the selected rows of a stored table, all or none. A function sees the table as it was. Returns their number. */
  update(changes: Changes<Row>): number;
  update(changes: Changes<Row>, ...surplus: unknown[]): number {
    checkNoMore(this.own, surplus, "a query updates all its rows, so narrow it with where");
    return updateSelected(this.relation, changes);
  }

  /** Deletes the selected rows of a stored table, and returns their number. */
  delete(): number;
  delete(...surplus: unknown[]): number {
    checkNoMore(this.own, surplus, "a query deletes all its rows, so narrow it with where");
    return deleteSelected(this.relation);
  }
}

/** A table with computed columns: the result of `withColumn` or `groupBy`. */
export class FunctionTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Qualified = OwnColumns,
> extends Table<Row, Name, Qualified> {}

/** Two tables side by side: the result of a join or a `merge`. */
export class JoinedTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Qualified = OwnColumns,
> extends Table<Row, Name, Qualified> {}

/** The result of a set operation on two or more tables. */
export class CompositeTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Qualified = OwnColumns,
> extends Table<Row, Name, Qualified> {}
