// How row types flow through the operators. A table has three: its row, its name, and `Qualified`, which gives the
// `table.column` name of each column that came from a table with another name.
import type { Flat } from "../schema/row-types.js";
import type { Aggregate } from "./aggregate.js";
import type { Operand, Operator, Predicate, TableLike } from "./predicate.js";

/** `Qualified` for a table whose columns are all its own. */
export type OwnColumns = Record<never, never>;

type QualifiedName<Column, Name extends string, Qualified> = Column extends keyof Qualified
  ? Qualified[Column] & string
  : `${Name}.${Column & string}`;

/** Maps every name by which a column can be called to the property that holds it. */
export type Names<Row, Name extends string, Qualified> = string extends keyof Row
  ? Record<string, string>
  : { [Column in keyof Row & string]: Column } & {
      [Column in keyof Row & string as Exclude<QualifiedName<Column, Name, Qualified>, keyof Row>]: Column;
    };

/** Every name by which a column can be called. */
export type ColumnName<Row, Name extends string, Qualified> = keyof Names<Row, Name, Qualified> & string;

/** The property that holds the column called `Called`. */
export type Property<Row, Name extends string, Qualified, Called> = Names<Row, Name, Qualified>[Called &
  keyof Names<Row, Name, Qualified>] &
  keyof Row;

/** The values of the column called `Called`. */
export type ValueIn<Row, Name extends string, Qualified, Called> = Row[Property<Row, Name, Qualified, Called>];

/** The names of the columns whose values are `Value`. */
export type ColumnHolding<Row, Name extends string, Qualified, Value> = string extends keyof Row
  ? string
  : {
      [Called in ColumnName<Row, Name, Qualified>]: ValueIn<Row, Name, Qualified, Called> extends Value | null
        ? Called
        : never;
    }[ColumnName<Row, Name, Qualified>];

/** The predicates that fit a table. */
export type PredicateOn<Row, Name extends string, Qualified> = string extends keyof Row
  ? Predicate
  : Predicate<
      {
        [Called in ColumnName<Row, Name, Qualified>]: {
          [Op in Operator]: [
            Called,
            Op,
            Operand<ValueIn<Row, Name, Qualified, Called>, Op, ColumnName<Row, Name, Qualified>>,
          ];
        }[Operator];
      }[ColumnName<Row, Name, Qualified>]
    >;

/** The predicates that fit a table, for a list of them: `PredicateFor<typeof flights>[]`. */
export type PredicateFor<Table extends TableLike> = PredicateOn<
  Table["~types"]["row"],
  Table["~types"]["name"],
  Table["~types"]["qualified"]
>;

/** The direction of a sort. Null comes first in `"asc"` and last in `"desc"`. */
export type Direction = "asc" | "desc";

/** One key of a sort: a column, or a column and its direction. */
export type Ordering<Column> = Column | readonly [Column, Direction];

/** `Row` with null allowed in every column: the side of an outer join that may find no match. */
export type OrNull<Row> = { [Column in keyof Row]: Row[Column] | null };

type Renamed<Column, Other, Name extends string, Qualified> = Column extends keyof Other
  ? QualifiedName<Column, Name, Qualified>
  : Column;

type Side<Row, Other, Name extends string, Qualified> = {
  [Column in keyof Row as Renamed<Column, Other, Name, Qualified>]: Row[Column];
};

type SideNames<Row, Other, Name extends string, Qualified> = {
  [Column in keyof Row as Renamed<Column, Other, Name, Qualified>]: QualifiedName<Column, Name, Qualified>;
};

/** A row of a join. A column that both sides have is called `table.column`. */
export type JoinedRow<
  Left,
  LeftName extends string,
  LeftQualified,
  Right,
  RightName extends string,
  RightQualified,
> = string extends keyof Left | keyof Right
  ? Record<string, unknown>
  : Flat<Side<Left, Right, LeftName, LeftQualified> & Side<Right, Left, RightName, RightQualified>>;

/** `Qualified` for a join. */
export type JoinedNames<
  Left,
  LeftName extends string,
  LeftQualified,
  Right,
  RightName extends string,
  RightQualified,
> = Flat<SideNames<Left, Right, LeftName, LeftQualified> & SideNames<Right, Left, RightName, RightQualified>>;

/** The aggregates that fit a table. */
export type AggregateOn<Row, Name extends string, Qualified> =
  | Aggregate<"count", undefined>
  | Aggregate<"count" | "min" | "max", ColumnName<Row, Name, Qualified>>
  | Aggregate<"sum" | "avg", ColumnHolding<Row, Name, Qualified, number | bigint>>;

/** A row of a `groupBy`. An aggregate can be null if its column can, or if there are no keys and so maybe no rows. */
export type GroupedRow<Row, Name extends string, Qualified, Keys, Aggregates> = Flat<
  Pick<Row, Property<Row, Name, Qualified, Keys>> & {
    -readonly [Output in keyof Aggregates]: Aggregates[Output] extends Aggregate<infer Function, infer Column>
      ? Function extends "count"
        ? number
        :
            | (Function extends "avg"
                ? number | (null extends ValueIn<Row, Name, Qualified, Column> ? null : never)
                : ValueIn<Row, Name, Qualified, Column>)
            | ([Keys] extends [never] ? null : never)
      : never;
  }
>;

type NullIn<Others, Column> = Others extends unknown
  ? Column extends keyof Others
    ? Extract<Others[Column], null>
    : Extract<Others[keyof Others], null>
  : never;

/** A row of a union. Columns match by position, which types do not know: an unmatched name may be any of them. */
export type UnitedRow<Row, Others> = Flat<{ [Column in keyof Row]: Row[Column] | NullIn<Others, Column> }>;
