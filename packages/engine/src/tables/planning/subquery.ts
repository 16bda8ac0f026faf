import { collectValues } from "../execution/value-sets.js";
import { ALWAYS, type Condition, combine, NEVER, type ValueSet } from "../query/condition.js";
import type { Cell } from "../schema/cell.js";
import { comparableReader, compareCells, Outcome } from "../schema/cell-order.js";
import type { Kind } from "../schema/column.js";
import { ALL_ROWS } from "./goal.js";
import type { Planning, Relation } from "./relation.js";

/** `in` or `not in`. As in SQL, nothing is `not in` a list that holds null, and even null is not in an empty one. */
export function listCondition(column: number, negated: boolean, values: ValueSet, hasNull: boolean): Condition {
  if (negated && hasNull) return NEVER;
  if (values.size === 0) return negated ? ALWAYS : NEVER;
  return { form: "in", column, negated, values };
}

/** Reads a one-column table as `kind`, and returns the plain condition that comparing with any or all of it comes to. */
export function subqueryCondition(
  planner: Planning,
  column: number,
  accepts: Outcome,
  forAll: boolean,
  table: Relation,
  kind: Kind,
): Condition {
  const cursor = planner.unnumbered().plan(table, ALL_ROWS);
  try {
    const read = comparableReader(kind, cursor.reader(0));
    if (accepts === (forAll ? Outcome.NotEqual : Outcome.Equal)) {
      const { values, hasNull } = collectValues(planner.run, cursor, read);
      return listCondition(column, forAll, values, hasNull);
    }
    let lowest: Cell = null;
    let highest: Cell = null;
    while (cursor.next()) {
      const value = read();
      if (value === null && forAll) return NEVER;
      if (value !== null && (lowest === null || compareCells(value, lowest) < 0)) lowest = value;
      if (compareCells(value, highest) > 0) highest = value;
    }
    // Every other comparison holds for all values if it holds for both ends, and for some if it holds for either.
    const ends = lowest === null ? [] : [...new Set([lowest, highest])];
    const comparisons = ends.map((value): Condition => ({ form: "compare", column, accepts, value }));
    return combine(forAll ? "and" : "or", comparisons);
  } finally {
    cursor.close();
  }
}
