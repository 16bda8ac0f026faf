import { fault, preview } from "../../base/faults.js";
import type { Cursor } from "../execution/cursor.js";
import { filtered, ZipCursor } from "../execution/streaming-cursors.js";
import { type Condition, conjuncts, userTest } from "../query/condition.js";
import { Predicate } from "../query/predicate.js";
import { Outcome } from "../schema/cell-order.js";
import { areComparable, type Column, column } from "../schema/column.js";
import { BoundPredicate, typedName } from "./bind.js";
import { requireDistinct } from "./function-relations.js";
import { ALL_ROWS, type Goal } from "./goal.js";
import { planJoin } from "./join-plan.js";
import type { Planning } from "./relation.js";
import { Relation } from "./relation.js";
import { Project } from "./selections.js";

/** Which sides of a join keep the rows that find no match. */
export type JoinKind = "inner" | "left" | "right" | "full";

/** The columns of both sides. One that both have goes by its qualified name. */
function joinedColumns(left: Relation, right: Relation, kind: JoinKind): readonly Column[] {
  const side = (own: Relation, other: Relation, padded: boolean) => {
    const taken = new Set(other.columns.map(({ name }) => name));
    return own.columns.map((each) => {
      return column(
        taken.has(each.name) ? each.qualified : each.name,
        each.qualified,
        each.kind,
        each.nullable || padded,
      );
    });
  };
  const columns = [
    ...side(left, right, kind === "right" || kind === "full"),
    ...side(right, left, kind === "left" || kind === "full"),
  ];
  return requireDistinct(columns, left, "; give one side another name with as()");
}

/** Pairs of rows that pass a condition, and the unmatched rows of the sides that `kind` keeps. */
export class Join extends Relation {
  private constructor(
    private readonly kind: JoinKind,
    sides: readonly Relation[],
    columns: readonly Column[],
    private readonly on: BoundPredicate | readonly Condition[],
  ) {
    const inputs = on instanceof BoundPredicate ? [...sides, ...on.subqueries] : sides;
    const callsUser = !(on instanceof BoundPredicate) && on.some(({ form }) => form === "call");
    super(`${sides[0].name}#${sides[1].name}`, columns, inputs, { callsUser });
  }

  /** `on` is a predicate, a function of the joined row, or columns of the left that equal `rightNames`. */
  static of(kind: JoinKind, left: Relation, right: Relation, on: unknown, rightNames: unknown = on): Join {
    const columns = joinedColumns(left, right, kind);
    if (Predicate.is(on)) return new Join(kind, [left, right], columns, new BoundPredicate(on, columns, left));
    if (typeof on === "function") {
      return new Join(kind, [left, right], columns, [
        { form: "call", columns, test: userTest(left.subject, (row) => on(row)) },
      ]);
    }
    const [ours, theirs] = [on, rightNames].map((names) => (Array.isArray(names) ? names : [names]));
    if (on === undefined || ours.length === 0 || ours.length !== theirs.length) {
      const problem = "a join takes a predicate, or as many columns of each side";
      throw fault("INVALID_ARGUMENT", left.subject, `${problem}, not ${preview(on)} and ${preview(rightNames)}`);
    }
    return new Join(kind, [left, right], columns, equalities(left, ours, right, theirs));
  }

  /** Every pair of rows. */
  static cross(left: Relation, right: Relation): Join {
    return new Join("inner", [left, right], joinedColumns(left, right, "inner"), []);
  }

  /** Joins on all the columns that both sides have, and keeps one of each. */
  static natural(left: Relation, right: Relation): Relation {
    const ours = new Set(left.columns.map(({ name }) => name));
    const shared = right.columns.map(({ name }) => name).filter((name) => ours.has(name));
    const columns = [...left.columns, ...right.columns];
    const join = new Join("inner", [left, right], columns, equalities(left, shared, right, shared));
    const kept = [...columns.keys()].filter((at) => at < left.columns.length || !ours.has(columns[at].name));
    return new Project(join, kept);
  }

  override get isOrdered(): boolean {
    return this.inputs[0].isOrdered;
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const { kind, columns } = this;
    const [left, right] = this.inputs;
    const on = this.on instanceof BoundPredicate ? conjuncts(this.on.resolve(planner)) : this.on;
    const keepsLeft = kind === "left" || kind === "full";
    const keepsRight = kind === "right" || kind === "full";
    return planJoin(planner, { left, right, keepsLeft, keepsRight, on, columns }, goal);
  }
}

function equalities(
  left: Relation,
  ours: readonly unknown[],
  right: Relation,
  theirs: readonly unknown[],
): Condition[] {
  return ours.map((name, place) => {
    const own = left.positionOf(name);
    const other = right.positionOf(theirs[place]);
    if (!areComparable(left.columns[own].kind, right.columns[other].kind)) {
      const problem = `${typedName(left.columns[own])} cannot be joined to ${typedName(right.columns[other])}`;
      throw fault("INVALID_ARGUMENT", left.subject, problem);
    }
    return { form: "columns", column: own, accepts: Outcome.Equal, other: left.columns.length + other };
  });
}

/** The rows of two relations, paired by position. */
export class Merged extends Relation {
  constructor(left: Relation, right: Relation) {
    super(`${left.name}#${right.name}`, joinedColumns(left, right, "full"), [left, right]);
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const [left, right] = this.inputs.map((input) => planner.plan(input, ALL_ROWS));
    return filtered(new ZipCursor(left, right, this.inputs[0].columns.length), goal.filters, this.columns);
  }
}
