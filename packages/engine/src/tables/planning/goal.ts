import type { SortKey } from "../execution/cursor.js";
import { type Condition, moved, readsOnly } from "../query/condition.js";

/** What the steps above a table ask of its plan. */
export interface Goal {
  /** Its rows must pass these. None of them calls the user's code. */
  readonly filters: readonly Condition[];
  /** The order that they will be sorted into. The plan may give some or all of it, and says so in `sortedKeys`. */
  readonly order: readonly SortKey[];
  /** About how many rows will be read, in that order. It may change how they are found, but never their order. */
  readonly limit: number;
  /** How many of those rows will only be skipped. Like `limit`, it is a hint. */
  readonly offset?: number;
}

/** Every row, in its natural order. */
export const ALL_ROWS: Goal = { filters: [], order: [], limit: Number.POSITIVE_INFINITY };

/** The rows that pass `filters`, in their natural order. */
export function rowsPassing(filters: readonly Condition[]): Goal {
  return { filters, order: ALL_ROWS.order, limit: ALL_ROWS.limit };
}

/** The same goal for an input in which each column is at `positions[column]`. */
export function movedGoal({ filters, order, limit, offset }: Goal, positions: readonly number[]): Goal {
  return {
    filters: filters.map((filter) => moved(filter, (column) => positions[column])),
    order: order.map(({ column, descending }) => ({ column: positions[column], descending })),
    limit,
    offset,
  };
}

/** Splits filters into those that read only columns that pass `test`, and the rest. */
export function splitFilters(
  filters: readonly Condition[],
  test: (column: number) => boolean,
): [Condition[], Condition[]] {
  return partition(filters, (filter) => readsOnly(filter, test));
}

/** Splits filters into those that pass `test`, and the rest. */
export function partition(
  filters: readonly Condition[],
  test: (filter: Condition) => boolean,
): [Condition[], Condition[]] {
  const parts: [Condition[], Condition[]] = [[], []];
  for (const filter of filters) parts[test(filter) ? 0 : 1].push(filter);
  return parts;
}
