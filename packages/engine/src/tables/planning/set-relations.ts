import { fault } from "../../base/faults.js";
import type { Cursor } from "../execution/cursor.js";
import type { Run } from "../execution/run.js";
import { type Input, SetCursor, type SetRule } from "../execution/set-cursor.js";
import { ConcatCursor, filtered } from "../execution/streaming-cursors.js";
import { treatsEqualsAlike } from "../query/condition.js";
import { areComparable, type Column, column, comparedAs, isText, Kind } from "../schema/column.js";
import { typedName } from "./bind.js";
import { ALL_ROWS, type Goal, partition, rowsPassing } from "./goal.js";
import type { Planning } from "./relation.js";
import { Relation } from "./relation.js";

/** The six set operations. Those with `all` count repeated rows; the others drop repeats. */
export type SetOperation = "union" | "union all" | Exclude<SetRule, "distinct">;

/** The first of each set of equal rows. */
export class Distinct extends Relation {
  constructor(private readonly parent: Relation) {
    super(parent.name, parent.columns, [parent]);
  }

  override get isOrdered(): boolean {
    return this.parent.isOrdered;
  }

  plan(planner: Planning, { filters }: Goal): Cursor {
    const { columns } = this;
    const [early, late] = partition(filters, (filter) => treatsEqualsAlike(filter, columns));
    const cursor = planner.plan(this.parent, rowsPassing(early));
    return filtered(new SetCursor(planner.run, "distinct", { cursor, columns }), late, columns);
  }
}

/** A set operation on two or more relations, from left to right. It has the names of the first. */
export class Composite extends Relation {
  constructor(
    private readonly operation: SetOperation,
    operands: readonly Relation[],
  ) {
    const [first, ...others] = operands;
    if (others.length === 0) throw fault("INVALID_ARGUMENT", first.subject, `${operation} needs another table`);
    const columns = others.reduce((so, other) => matched(operation, so, other, first), first.columns);
    super(first.name, columns, operands);
  }

  plan(planner: Planning, { filters, order, limit }: Goal): Cursor {
    const { operation, columns } = this;
    // A filter that passes all of a set of equal rows or none may be applied to each operand first.
    const [early, late] = partition(
      filters,
      (filter) => operation === "union all" || treatsEqualsAlike(filter, columns),
    );
    const goal = {
      filters: early,
      order: ALL_ROWS.order,
      limit: operation === "union all" && order.length === 0 ? limit : ALL_ROWS.limit,
    };
    const inputs = this.inputs.map((input) => this.planOperand(planner, input, goal));
    return filtered(this.combined(planner.run, inputs), late, columns);
  }

  /** The first operand decides whether case counts. Another that does otherwise cannot test the filters itself. */
  private planOperand(planner: Planning, operand: Relation, goal: Goal): Input {
    const columns = operand.columns.map(({ name, qualified, kind, nullable }, position) =>
      column(name, qualified, comparedAs(this.columns[position].kind, kind), nullable),
    );
    const agrees = columns.every(({ kind }, position) => kind === operand.columns[position].kind);
    const cursor = agrees
      ? planner.plan(operand, goal)
      : filtered(planner.plan(operand, ALL_ROWS), goal.filters, columns);
    return { cursor, columns };
  }

  private combined(run: Run, inputs: readonly Input[]): Cursor {
    const { operation, columns } = this;
    if (operation === "union" || operation === "union all") {
      const cursor = new ConcatCursor(inputs.map((input) => input.cursor));
      return operation === "union" ? new SetCursor(run, "distinct", { cursor, columns }) : cursor;
    }
    return inputs.reduce((left, right) => ({ cursor: new SetCursor(run, operation, left, right), columns })).cursor;
  }
}

/** The columns of the result, once `other` is taken in. */
function matched(operation: SetOperation, columns: readonly Column[], other: Relation, first: Relation): Column[] {
  const refuse = (problem: string) => fault("INVALID_ARGUMENT", first.subject, `${operation} ${problem}`);
  if (other.columns.length !== columns.length) {
    throw refuse(`needs the same number of columns on each side, not ${columns.length} and ${other.columns.length}`);
  }
  const unites = operation.startsWith("union");
  return columns.map((own, position) => {
    const theirs = other.columns[position];
    // A union holds values of both sides in one column, and no column holds both numbers and bigints.
    const mixes = unites && (own.kind === Kind.Bigint) !== (theirs.kind === Kind.Bigint);
    if (mixes || !areComparable(own.kind, theirs.kind)) {
      throw refuse(`cannot match ${typedName(own)} with ${typedName(theirs)}`);
    }
    if (!unites) return own;
    return column(
      own.name,
      own.qualified,
      own.kind === theirs.kind || isText(own.kind) ? own.kind : Kind.Real,
      own.nullable || theirs.nullable,
    );
  });
}
