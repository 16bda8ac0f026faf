import { fault, preview } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import type { Cursor, Lookup } from "../execution/cursor.js";
import { filtered, ListCursor, ProjectCursor } from "../execution/streaming-cursors.js";
import { type Condition, moved } from "../query/condition.js";
import { describeName, describeNames } from "../query/describe.js";
import type { Cell } from "../schema/cell.js";
import type { Column } from "../schema/column.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import type { ShownColumns } from "../storage/shown-columns.js";
import type { TableFormat } from "../storage/table-format.js";
import { planAccess } from "./access-plan.js";
import { type Goal, movedGoal } from "./goal.js";
import { planLookup } from "./lookup-plan.js";
import type { Planning } from "./relation.js";
import { Relation } from "./relation.js";
import type { LockHolder } from "./root-lock.js";

/** A stored table, with the columns that it had when this was made. They are found by name if it has been altered. */
export class StoredRelation extends Relation {
  private readonly shown: ShownColumns;

  constructor(
    private readonly source: MasterTableDataSource,
    readonly format: TableFormat,
    holder: LockHolder,
  ) {
    const shown = format.shownIn(source.view);
    super(format.name, shown.columns, [], { scope: source.scope });
    this.shown = shown;
    this.holder = holder;
  }

  override get stored(): MasterTableDataSource {
    return this.source;
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const table = this.source.in(planner.stateOf(this.source.scope));
    const positions = this.movedTo(table.format);
    if (positions === undefined) return planAccess(planner.run, table, goal);
    return this.projected(planAccess(planner.run, table, movedGoal(goal, positions)), positions);
  }

  override lookup(planner: Planning, columns: readonly number[], filters: readonly Condition[]): Lookup | undefined {
    const table = this.source.in(planner.stateOf(this.source.scope));
    const positions = this.movedTo(table.format);
    if (positions === undefined) return planLookup(planner.run, table, columns, filters);
    const to = (position: number) => positions[position];
    const movedFilters = filters.map((filter) => moved(filter, to));
    const found = planLookup(planner.run, table, columns.map(to), movedFilters);
    return found && { cursor: this.projected(found.cursor, positions), seek: (values) => found.seek(values) };
  }

  private projected(cursor: Cursor, positions: readonly number[]): Cursor {
    return new ProjectCursor(cursor, positions, () => describeNames(this.columns.map(({ name }) => name)));
  }

  /** Where the stored rows have each of its columns, unless all are in their own places. */
  private movedTo(format: TableFormat): readonly number[] | undefined {
    if (format === this.format) return this.shown.positions;
    const positions = this.positionsIn(format);
    return positions.every((position, place) => position === place) ? undefined : positions;
  }

  private positionsIn({ columns, subject, widened }: TableFormat): number[] {
    return this.columns.map(({ name, kind, nullable }) => {
      const position = columns.findIndex((now) => now.name === name && now.kind === kind);
      if (position >= 0 && (columns[position].nullable === nullable || widened.includes(name))) return position;
      throw fault(
        "NOT_FOUND",
        subject,
        `column ${preview(name)} has been dropped, renamed or altered since this query was made`,
      );
    });
  }
}

/** A system table: rows that the engine lists from a state. */
export class ListedRelation extends Relation {
  constructor(
    name: string,
    columns: readonly Column[],
    private readonly scope: Scope,
    private readonly list: (state: State) => Cell[][],
  ) {
    super(name, columns, [], { scope });
  }

  plan(planner: Planning, goal: Goal): Cursor {
    const cursor = new ListCursor(this.list(planner.stateOf(this.scope)), describeName(this.name));
    return filtered(cursor, goal.filters, this.columns);
  }
}
