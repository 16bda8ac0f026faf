import { atExtreme, passing, sortedBy } from "./planning/orderings.js";
import type { Relation } from "./planning/relation.js";
import { cmp, type Operator, type TableLike } from "./query/predicate.js";

/**
 * Answers range questions on one column of a table. Each answer is a table in the order of that column, and is the same
 * whether an index or a scan gives it.
 */
export class SelectableScheme<Value = unknown, Selection = unknown> {
  /** The column's name. */
  readonly column: string;
  private readonly table: TableLike;
  private readonly wrap: (relation: Relation) => Selection;

  /** @internal */
  constructor(table: TableLike, column: string, wrap: (relation: Relation) => Selection) {
    const { relation } = table;
    this.column = relation.columns[relation.positionOf(column)].name;
    this.table = table;
    this.wrap = wrap;
  }

  /** Whether the column is the first of a stored table's primary key, or of one of its indexes. */
  get isIndexed(): boolean {
    const format = this.table.relation.selectsFrom?.current().format;
    return (
      format !== undefined &&
      [format.primary, ...format.indexes].some(({ names, each }) => !each && names[0] === this.column)
    );
  }

  /** Every row, nulls first. */
  selectAll(): Selection {
    return this.sorted(this.table.relation);
  }

  /** The rows that hold `value`, which may be null. */
  selectEqual(value: Value | null): Selection {
    return this.compared("is", value);
  }

  /** The rows that hold another value. Null is none. */
  selectNotEqual(value: Value | null): Selection {
    return this.compared(value === null ? "is not" : "!=", value);
  }

  /** The rows below `value`. */
  selectLess(value: Value): Selection {
    return this.compared("<", value);
  }

  /** The rows up to and including `value`. */
  selectLessOrEqual(value: Value): Selection {
    return this.compared("<=", value);
  }

  /** The rows above `value`. */
  selectGreater(value: Value): Selection {
    return this.compared(">", value);
  }

  /** The rows from `value` up. */
  selectGreaterOrEqual(value: Value): Selection {
    return this.compared(">=", value);
  }

  /** The rows from `low` to `high`, both included. */
  selectBetween(low: Value, high: Value): Selection {
    return this.compared("between", [low, high]);
  }

  /** The rows tied at the smallest value. */
  selectFirst(): Selection {
    return this.wrap(atExtreme(this.table.relation, this.column, "asc", false));
  }

  /** The rows that `selectFirst` leaves out. */
  selectNotFirst(): Selection {
    return this.sorted(atExtreme(this.table.relation, this.column, "asc", true));
  }

  /** The rows tied at the largest value. */
  selectLast(): Selection {
    return this.wrap(atExtreme(this.table.relation, this.column, "desc", false));
  }

  /** The rows that `selectLast` leaves out. */
  selectNotLast(): Selection {
    return this.sorted(atExtreme(this.table.relation, this.column, "desc", true));
  }

  private compared(operator: Operator, operand: unknown): Selection {
    return this.sorted(passing(this.table.relation, cmp(this.column, operator, operand)));
  }

  private sorted(relation: Relation): Selection {
    return this.wrap(sortedBy(relation, [this.column], "asc"));
  }
}
