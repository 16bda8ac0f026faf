// The relations that have computed columns.

import { fault, preview } from "../../base/faults.js";
import { isOrdinaryObject } from "../../encoding/builtins.js";
import type { Cursor } from "../execution/cursor.js";
import { type BoundAggregate, GroupCursor } from "../execution/group-cursor.js";
import { ComputeCursor, filtered } from "../execution/streaming-cursors.js";
import type { Aggregate } from "../query/aggregate.js";
import { moved, readsOnly, treatsEqualsAlike } from "../query/condition.js";
import { describeName } from "../query/describe.js";
import { COLUMN_TYPES, type Column, column, isNumeric, Kind, parseType } from "../schema/column.js";
import type { UntypedRow } from "../schema/row-types.js";
import { ValueRule } from "../schema/value-rule.js";
import { rowBuilder } from "../storage/row-builder.js";
import { typedName } from "./bind.js";
import { ALL_ROWS, type Goal, partition, rowsPassing, splitFilters } from "./goal.js";
import type { Planning } from "./relation.js";
import { Relation } from "./relation.js";
import { Selection } from "./selections.js";

/** Refuses a list of columns in which a name comes twice. */
export function requireDistinct(columns: readonly Column[], owner: Relation, advice = ""): readonly Column[] {
  const seen = new Set<string>();
  for (const { name } of columns) {
    if (seen.has(name)) {
      throw fault("INVALID_ARGUMENT", owner.subject, `there would be two columns named ${preview(name)}${advice}`);
    }
    seen.add(name);
  }
  return columns;
}

/** The parent's rows with one more column, which the user's function computes. */
export class Computed extends Selection {
  constructor(
    parent: Relation,
    name: string,
    spec: string,
    private readonly compute: (row: UntypedRow) => unknown,
  ) {
    const type = parseType(spec);
    if (typeof name !== "string" || type === undefined) {
      const problem = `a computed column takes a name and one of the types ${COLUMN_TYPES.join(", ")}`;
      throw fault("INVALID_ARGUMENT", parent.subject, `${problem}, not ${preview(name)} and ${preview(spec)}`);
    }
    const added = column(name, `${parent.name}.${name}`, type.kind, type.nullable);
    super(parent, { columns: requireDistinct([...parent.columns, added], parent), callsUser: true });
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const { parent, compute } = this;
    const position = parent.columns.length;
    const added = this.columns[position];
    const [filters, later] = splitFilters(goal.filters, (at) => at < position);
    const inherits = goal.order.every((key) => key.column < position);
    const input = planner.plan(parent, inherits ? { ...goal, filters } : { ...ALL_ROWS, filters });
    const prepare = () => {
      const build = rowBuilder(parent.columns, (at) => input.reader(at));
      const rule = new ValueRule(this, added);
      return () => rule.cellOf(compute(build()));
    };
    return filtered(new ComputeCursor(input, position, prepare, describeName(added.name)), later, this.columns);
  }
}

/** One row for each group of the parent's rows: its keys, and then its aggregates. */
export class Grouped extends Relation {
  private readonly keys: readonly number[];
  private readonly aggregates: readonly BoundAggregate[];

  constructor(
    private readonly parent: Relation,
    keyNames: readonly unknown[],
    aggregates: Readonly<Record<string, Aggregate>>,
  ) {
    if (!isOrdinaryObject(aggregates)) {
      throw fault("INVALID_ARGUMENT", parent.subject, `expected aggregates by name, not ${preview(aggregates)}`);
    }
    const keys = keyNames.map((name) => parent.positionOf(name));
    const bound = Object.entries(aggregates).map(([name, each]) =>
      bindAggregate(parent, name, each, keys.length === 0),
    );
    const columns = [...keys.map((key) => parent.columns[key]), ...bound.map(({ result }) => result)];
    if (columns.length === 0) throw fault("INVALID_ARGUMENT", parent.subject, "groupBy needs a key or an aggregate");
    super(parent.name, requireDistinct(columns, parent), [parent]);
    this.keys = keys;
    this.aggregates = bound;
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const { parent, keys } = this;
    // Without keys there is a row even if the parent has none, so no filter may go below.
    const [onKeys, later] = partition(
      goal.filters,
      (filter) =>
        keys.length > 0 && readsOnly(filter, (at) => at < keys.length) && treatsEqualsAlike(filter, this.columns),
    );
    const input = planner.plan(parent, rowsPassing(onKeys.map((filter) => moved(filter, (at) => keys[at]))));
    return filtered(new GroupCursor(planner.run, input, parent.columns, keys, this.aggregates), later, this.columns);
  }
}

function bindAggregate(
  parent: Relation,
  output: string,
  given: Aggregate,
  mayBeEmpty: boolean,
): BoundAggregate & { result: Column } {
  const name = given?.aggregate;
  if (!["count", "sum", "avg", "min", "max"].includes(name)) {
    const problem = `${preview(output)} must be made by count, sum, avg, min or max, not be ${preview(given)}`;
    throw fault("INVALID_ARGUMENT", parent.subject, problem);
  }
  const result = (kind: Kind, nullable: boolean) => column(output, `${parent.name}.${output}`, kind, nullable);
  if (name === "count") {
    const position = given.column === undefined ? undefined : parent.positionOf(given.column);
    return { name, column: position, result: result(Kind.Integer, false) };
  }
  const position = parent.positionOf(given.column);
  const operand = parent.columns[position];
  if ((name === "sum" || name === "avg") && !isNumeric(operand.kind)) {
    throw fault("INVALID_ARGUMENT", parent.subject, `${name} needs numbers, not ${typedName(operand)}`);
  }
  return {
    name,
    column: position,
    result: result(name === "avg" ? Kind.Real : operand.kind, mayBeEmpty || operand.nullable),
  };
}
