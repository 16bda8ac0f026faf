// Chooses where a join's conditions are tested, which side is read first, and how the other is searched.
import type { Cursor, Lookup } from "../execution/cursor.js";
import { HashJoinCursor } from "../execution/hash-join-cursor.js";
import { IndexJoinCursor, type JoinSide } from "../execution/join-cursor.js";
import { filtered } from "../execution/streaming-cursors.js";
import { type Condition, moved, readsOnly, rejectsNulls } from "../query/condition.js";
import { Outcome } from "../schema/cell-order.js";
import { type Column, comparedAs, type Kind } from "../schema/column.js";
import { ALL_ROWS, type Goal, rowsPassing } from "./goal.js";
import type { Planning, Relation } from "./relation.js";

/** Holding one row in a hash table, and probing it once, in rows scanned. */
const BUILD_COST = 6;
const PROBE_COST = 1;
/** A hash join that spills sorts both sides and its result. A held row is taken to need this many bytes. */
const SPILL_COST = 40;
const HELD_ROW_BYTES = 100;
/** The right side is read first only if that saves this much work, so that a small join keeps the left's order. */
const SWAP_SAVING = 10_000;

/** A join as it was asked for. */
export interface JoinRequest {
  readonly left: Relation;
  readonly right: Relation;
  readonly keepsLeft: boolean;
  readonly keepsRight: boolean;
  readonly on: readonly Condition[];
  readonly columns: readonly Column[];
}

/** One side while it is being planned. */
class Side {
  readonly filters: Condition[] = [];
  readonly keys: number[] = [];
  private readonly keyKinds: Kind[] = [];

  constructor(
    readonly relation: Relation,
    readonly offset: number,
    public preserved: boolean,
  ) {}

  readonly owns = (column: number): boolean =>
    column >= this.offset && column < this.offset + this.relation.columns.length;

  /** Takes a condition that reads only this side. */
  take(condition: Condition): boolean {
    if (!readsOnly(condition, this.owns)) return false;
    this.filters.push(moved(condition, (column) => column - this.offset));
    return true;
  }

  /** Makes a column of the joined row a key. `left` is the kind on the left of its comparison. */
  addKey(column: number, left: Kind): void {
    this.keys.push(column - this.offset);
    this.keyKinds.push(comparedAs(left, this.relation.columns[column - this.offset].kind));
  }

  /** Whether its own trees could find its keys: an index heeds case or ignores it, and cannot do the other. */
  get isSearchable(): boolean {
    const { keys, keyKinds, relation } = this;
    return (
      !this.preserved && keys.length > 0 && keys.every((key, place) => relation.columns[key].kind === keyKinds[place])
    );
  }

  with(cursor: Cursor): JoinSide {
    const { keys, keyKinds } = this;
    return { cursor, columns: this.relation.columns, offset: this.offset, keys, keyKinds, preserved: this.preserved };
  }
}

/** The cheapest cursor over the pairs that meet `goal`. */
export function planJoin(planner: Planning, request: JoinRequest, goal: Goal): Cursor {
  const { columns } = request;
  const left = new Side(request.left, 0, request.keepsLeft);
  const right = new Side(request.right, request.left.columns.length, request.keepsRight);
  const { conditions, after } = distribute(left, right, request, goal.filters);

  const leftGivesOrder = !right.preserved && goal.order.every(({ column }) => left.owns(column));
  const sorts = goal.order.length > 0;
  const leftGoal: Goal = { ...goal, filters: left.filters };
  const unsorted: Goal = {
    ...leftGoal,
    order: ALL_ROWS.order,
    limit: sorts || right.preserved ? ALL_ROWS.limit : goal.limit,
  };
  // A side that must be read first is planned once: twice at each level would make a chain of sorted joins exponential.
  const mustLead = left.relation.isOrdered;
  const leftCursor = planner.plan(left.relation, mustLead && leftGivesOrder ? leftGoal : unsorted);
  const rightCursor = planner.plan(right.relation, rowsPassing(right.filters));
  const straight = new Method(planner, right, rightCursor);

  // The sides are chosen without regard to the limit, so that pages of one query agree on the order of its rows.
  const cost = straight.cost(leftCursor);
  const swapped = !mustLead && cost > SWAP_SAVING ? new Method(planner, left, leftCursor) : undefined;
  let cursor: Cursor;
  if (
    swapped !== undefined &&
    swapped.cost(rightCursor) + SWAP_SAVING < cost * (sorts && leftGivesOrder ? 0.1 : 0.75)
  ) {
    cursor = swapped.join(right.with(rightCursor), conditions, columns, sorts ? ALL_ROWS.limit : goal.limit);
  } else {
    const outer = sorts && leftGivesOrder && !mustLead ? planner.plan(left.relation, leftGoal) : leftCursor;
    const stopsEarly = leftGivesOrder && outer.sortedKeys >= goal.order.length;
    cursor = straight.join(left.with(outer), conditions, columns, stopsEarly ? goal.limit : ALL_ROWS.limit);
    cursor.sortedKeys = outer.sortedKeys;
  }
  return filtered(cursor, after, columns);
}

/** Hands each condition to a side, to the keys, to the test of a pair, or to a filter after the join. */
function distribute(left: Side, right: Side, { on, columns }: JoinRequest, filters: readonly Condition[]) {
  // A filter that fails on a side's nulls removes all the rows that only the other side's preservation made.
  if (filters.some((filter) => rejectsNulls(filter, right.owns))) left.preserved = false;
  if (filters.some((filter) => rejectsNulls(filter, left.owns))) right.preserved = false;
  const isInner = !left.preserved && !right.preserved;
  const after = filters.filter((filter) => {
    return !isInner && !(!right.preserved && left.take(filter)) && !(!left.preserved && right.take(filter));
  });
  const conditions = (isInner ? [...on, ...filters] : on).filter((condition) => {
    if ((!left.preserved && left.take(condition)) || (!right.preserved && right.take(condition))) return false;
    if (condition.form !== "columns" || condition.accepts !== Outcome.Equal) return true;
    const first = Math.min(condition.column, condition.other);
    const second = Math.max(condition.column, condition.other);
    if (!left.owns(first) || !right.owns(second)) return true;
    left.addKey(first, columns[condition.column].kind);
    right.addKey(second, columns[condition.column].kind);
    return false;
  });
  return { conditions, after };
}

/** The two ways to search one side for each row of the other. Both give the pairs in the same order. */
class Method {
  private readonly lookup: Lookup | undefined;

  /** `whole` reads all of the side that is searched. */
  constructor(
    private readonly planner: Planning,
    private readonly inner: Side,
    private readonly whole: Cursor,
  ) {
    this.lookup = inner.isSearchable ? planner.lookup(inner.relation, inner.keys, inner.filters) : undefined;
  }

  cost(outer: Cursor): number {
    return outer.cost + Math.min(this.hashCost(outer.rows), this.lookupCost(outer.rows));
  }

  join(outer: JoinSide, conditions: readonly Condition[], columns: readonly Column[], limit: number): Cursor {
    const { lookup, inner, whole } = this;
    const { rows } = outer.cursor;
    const plan = (cursor: Cursor) => ({ outer, inner: inner.with(cursor), conditions, columns });
    const probes = Math.min(rows, limit);
    const spills = whole.rows * HELD_ROW_BYTES > this.planner.run.memoryBudget;
    const spilling = spills ? (rows + whole.rows) * SPILL_COST : 0;
    const cursor =
      lookup !== undefined && this.lookupCost(probes) < this.hashCost(probes) + spilling
        ? new IndexJoinCursor(plan(lookup.cursor), lookup)
        : new HashJoinCursor(this.planner.run, plan(whole));
    if (inner.keys.length === 0) cursor.rows = rows * whole.rows;
    else cursor.rows = Math.min(Math.max(rows, whole.rows), rows * (lookup?.cursor.rows ?? whole.rows));
    cursor.cost = this.cost(outer.cursor) + cursor.rows;
    return cursor;
  }

  private hashCost(probes: number): number {
    return this.whole.cost + this.whole.rows * BUILD_COST + probes * PROBE_COST;
  }

  private lookupCost(probes: number): number {
    return this.lookup === undefined ? Number.POSITIVE_INFINITY : probes * this.lookup.cursor.cost;
  }
}
