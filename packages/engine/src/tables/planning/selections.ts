// The relations whose rows are some of one parent's rows, or the same rows in another order.
import type { Cursor, Lookup, SortKey } from "../execution/cursor.js";
import { SortCursor } from "../execution/sort-cursor.js";
import { filtered, ProjectCursor, SliceCursor } from "../execution/streaming-cursors.js";
import { type Condition, conjuncts, moved } from "../query/condition.js";
import { describeNames } from "../query/describe.js";
import { type Column, column } from "../schema/column.js";
import type { UntypedRow } from "../schema/row-types.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import type { BoundPredicate } from "./bind.js";
import { ALL_ROWS, type Goal, movedGoal } from "./goal.js";
import type { Planning } from "./relation.js";
import { Relation } from "./relation.js";

/** A relation each of whose rows is one row of its parent. */
export abstract class Selection extends Relation {
  constructor(
    protected readonly parent: Relation,
    own?: { name?: string; columns?: readonly Column[]; others?: readonly Relation[]; callsUser?: boolean },
  ) {
    const inputs = own?.others === undefined || own.others.length === 0 ? [parent] : [parent, ...own.others];
    super(own?.name ?? parent.name, own?.columns ?? parent.columns, inputs, own);
  }

  override get selectsFrom(): MasterTableDataSource | undefined {
    return this.parent.selectsFrom;
  }

  override get isOrdered(): boolean {
    return this.parent.isOrdered;
  }
}

/** The rows that pass a predicate. It has no step of its own: its conditions sink as far as they can. */
export class Where extends Selection {
  constructor(
    parent: Relation,
    private readonly predicate: BoundPredicate,
  ) {
    super(parent, { others: predicate.subqueries });
  }

  plan(planner: Planning, { filters, order, limit, offset }: Goal): Cursor {
    return planner.plan(this.parent, { filters: this.with(planner, filters), order, limit, offset });
  }

  override lookup(planner: Planning, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined {
    return planner.lookup(this.parent, columns, this.with(planner, filters));
  }

  private with(planner: Planning, filters: readonly Condition[]): readonly Condition[] {
    const own = conjuncts(this.predicate.resolve(planner));
    return filters.length === 0 ? own : [...own, ...filters];
  }
}

/** The rows that the user's function passes. */
export class Filter extends Selection {
  constructor(
    parent: Relation,
    private readonly test: (row: UntypedRow) => unknown,
  ) {
    super(parent, { callsUser: true });
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const { columns, test } = this;
    // The function has to see the rows that an offset skips.
    return filtered(planner.plan(this.parent, { ...goal, offset: 0 }), [{ form: "call", columns, test }], columns);
  }
}

/** Some columns, in a new order or under new names. */
export class Project extends Selection {
  constructor(
    parent: Relation,
    private readonly positions: readonly number[],
    columns = positions.map((position) => parent.columns[position]),
  ) {
    super(parent, { columns });
  }

  plan(planner: Planning, goal: Goal): Cursor {
    return this.over(planner.plan(this.parent, movedGoal(goal, this.positions)));
  }

  override lookup(planner: Planning, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined {
    const to = (position: number) => this.positions[position];
    const movedFilters = filters.map((filter) => moved(filter, to));
    const found = planner.lookup(this.parent, columns.map(to), movedFilters);
    return found && { cursor: this.over(found.cursor), seek: (values) => found.seek(values) };
  }

  private over(input: Cursor): Cursor {
    return new ProjectCursor(input, this.positions, () => describeNames(this.columns.map(({ name }) => name)));
  }
}

/** The same rows, as a table of another name. */
export class Alias extends Selection {
  constructor(parent: Relation, name: string) {
    const columns = parent.columns.map((own) => column(own.name, `${name}.${own.name}`, own.kind, own.nullable));
    super(parent, { name, columns });
  }

  plan(planner: Planning, goal: Goal): Cursor {
    return planner.plan(this.parent, goal);
  }

  override lookup(planner: Planning, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined {
    return planner.lookup(this.parent, columns, filters);
  }
}

/** The rows in a stable order. */
export class Sort extends Selection {
  constructor(
    parent: Relation,
    private readonly keys: readonly SortKey[],
  ) {
    super(parent);
  }

  override get isOrdered(): boolean {
    return true;
  }

  plan(planner: Planning, { filters, order, limit, offset }: Goal): Cursor {
    // Sorting by these keys and then, stably, by others is one sort by the others and then these.
    const keys = order.length === 0 ? this.keys : [...order, ...this.keys];
    const input = planner.plan(this.parent, { filters, order: keys, limit, offset });
    const cursor = input.sortedKeys >= keys.length ? input : new SortCursor(planner.run, input, this.columns, keys);
    cursor.sortedKeys = order.length;
    return cursor;
  }
}

/** The rows from `offset` on, and no more than `limit` of them. */
export class Slice extends Selection {
  constructor(
    parent: Relation,
    private readonly offset: number,
    private readonly limit: number,
  ) {
    super(parent);
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const { offset, limit } = this;
    const wanted = goal.filters.length === 0 && goal.order.length === 0 ? Math.min(limit, goal.limit) : limit;
    const input = planner.plan(this.parent, {
      filters: ALL_ROWS.filters,
      order: ALL_ROWS.order,
      limit: offset + wanted,
      offset,
    });
    return filtered(new SliceCursor(input, offset, limit), goal.filters, this.columns);
  }
}
