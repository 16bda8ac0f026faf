import { fault, preview } from "../../base/faults.js";
import { cmp, not, or, type Predicate } from "../query/predicate.js";
import type { Direction } from "../query/table-types.js";
import { BoundPredicate } from "./bind.js";
import type { Relation } from "./relation.js";
import { Project, Slice, Sort, Where } from "./selections.js";

/** Sorts by keys as a user gave them: each a column, or a column and its direction. */
export function sortedBy(relation: Relation, keys: readonly unknown[], usualDirection: Direction): Relation {
  if (keys.length === 0) throw fault("INVALID_ARGUMENT", relation.subject, "orderBy needs at least one column");
  const sortKeys = keys.map((key) => {
    const [name, direction = usualDirection] = Array.isArray(key) ? key : [key];
    if (direction !== "asc" && direction !== "desc") {
      const problem = `a direction is "asc" or "desc", not ${preview(direction)}; several columns go in one array`;
      throw fault("INVALID_ARGUMENT", relation.subject, problem);
    }
    return { column: relation.positionOf(name), descending: direction === "desc" };
  });
  return new Sort(relation, sortKeys);
}

/** The rows that pass a predicate. */
export function passing(relation: Relation, predicate: Predicate): Relation {
  return new Where(relation, new BoundPredicate(predicate, relation.columns, relation));
}

/** The rows tied at the first value of a column in a direction, or with `rest` all the others. */
export function atExtreme(relation: Relation, column: string, direction: Direction, rest: boolean): Relation {
  const values = sortedBy(passing(relation, cmp(column, "is not", null)), [column], direction);
  const extreme = new Project(new Slice(values, 0, 1), [relation.positionOf(column)]);
  const tied = cmp(column, "in", { relation: extreme });
  return passing(relation, rest ? or(cmp(column, "is", null), not(tied)) : tied);
}
