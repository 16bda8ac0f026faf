import { isKeelstoreError } from "@keelstore/api";
import { about } from "../../base/faults.js";
import { isShared } from "../../transactions/own-turn.js";
import type { Cursor } from "../execution/cursor.js";
import { Run } from "../execution/run.js";
import { printable } from "../query/describe.js";
import type { UntypedRow } from "../schema/row-types.js";
import { rowBuilder } from "../storage/row-builder.js";
import { ALL_ROWS } from "./goal.js";
import { Planner } from "./planner.js";
import type { Relation } from "./relation.js";
import { Slice } from "./selections.js";

/** Plans a relation, hands its cursor to `use`, and frees everything. `use` must not run the user's code. */
export function withCursor<T>(relation: Relation, use: (cursor: Cursor, run: Run) => T): T {
  const run = new Run(relation, relation.scopes, relation.callsUser || mayCatchUp(relation));
  let cursor: Cursor | undefined;
  try {
    cursor = new Planner(run).plan(relation, ALL_ROWS);
    return use(cursor, run);
  } catch (error) {
    throw named(relation, error);
  } finally {
    cursor?.close();
    run.close();
  }
}

/** Scanning an old state of a shared store brings in others' commits, which must not show in the rest of the query. */
function mayCatchUp(relation: Relation): boolean {
  if (!relation.scopes.some(isShared)) return false;
  return relation.scopes.length > 1 || [...relation.descendants()].some(({ holder }) => holder.lock !== undefined);
}

/** Every row. */
export function allRows(relation: Relation): UntypedRow[] {
  return withCursor(relation, (cursor) => {
    const build = rowBuilder(relation.columns, (position) => cursor.reader(position));
    const rows: UntypedRow[] = [];
    while (cursor.next()) rows.push(build());
    return rows;
  });
}

/** The last row. It is counted to and read in one run, and so in one state. */
export function lastRow(relation: Relation): UntypedRow | undefined {
  return withCursor(relation, (counted, run) => {
    const count = counted.count();
    if (count === 0) return undefined;
    const cursor = new Planner(run).plan(new Slice(relation, count - 1, 1), ALL_ROWS);
    try {
      const build = rowBuilder(relation.columns, (position) => cursor.reader(position));
      return cursor.next() ? build() : undefined;
    } finally {
      cursor.close();
    }
  });
}

/** The plan, one step on each line, with each step's inputs indented under it. */
export function describePlan(relation: Relation): string {
  const lines = (cursor: Cursor, indent: string): string[] => {
    const rows = Math.ceil(cursor.rows);
    const own = `${indent}${printable(cursor.describe())}  (~${rows} ${rows === 1 ? "row" : "rows"})`;
    return [own, ...cursor.inputs.flatMap((input) => lines(input, `${indent}  `))];
  };
  return withCursor(relation, (cursor) => lines(cursor, "").join("\n"));
}

/** The decoders of keys, text and JSON do not know which store they serve. */
export function named({ subject, scopes }: Pick<Relation, "subject" | "scopes">, error: unknown): unknown {
  if (!isKeelstoreError(error, "CORRUPT")) return error;
  return scopes.some(({ storeName }) => error.message.includes(storeName)) ? error : about(subject, error);
}

/** Yields the rows that a relation had when this was made. Leaving a loop releases it, as does garbage collection. */
export class RowIterator implements IterableIterator<UntypedRow>, Disposable {
  private readonly run: Run;
  private cursor: Cursor | undefined = undefined;
  private readonly build: () => UntypedRow;

  constructor(private readonly relation: Relation) {
    this.run = new Run(relation, relation.scopes, true);
    try {
      const cursor = new Planner(this.run).plan(relation, ALL_ROWS);
      this.cursor = cursor;
      this.build = rowBuilder(relation.columns, (position) => cursor.reader(position));
    } catch (error) {
      throw this.failed(error);
    }
  }

  next(): IteratorResult<UntypedRow, undefined> {
    const { cursor } = this;
    const { scopes } = this.relation;
    try {
      if (cursor === undefined) return this.return();
      // This throws if a store or transaction has ended, even where the rows are in memory already.
      for (let place = 0; place < scopes.length; place++) scopes[place].read();
      return cursor.next() ? { done: false, value: this.build() } : this.return();
    } catch (error) {
      throw this.failed(error);
    }
  }

  return(): IteratorResult<UntypedRow, undefined> {
    this.cursor?.close();
    this.cursor = undefined;
    this.run.close();
    return { done: true, value: undefined };
  }

  [Symbol.iterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.return();
  }

  private failed(error: unknown): unknown {
    this.return();
    return named(this.relation, error);
  }
}
