import { fault, preview } from "../base/faults.js";
import { checkFunction, checkInteger } from "../base/options.js";
import { type Cursor, ORIGIN } from "./execution/cursor.js";
import { parseOrigins } from "./execution/origins.js";
import type { Run } from "./execution/run.js";
import { relationOf } from "./planning/bind.js";
import { allRows, describePlan, lastRow, RowIterator, withCursor } from "./planning/execute.js";
import type { Relation } from "./planning/relation.js";
import type { LockHolder } from "./planning/root-lock.js";
import { RootLock } from "./planning/root-lock.js";
import { Project, Slice } from "./planning/selections.js";
import { formatGrid } from "./query/grid.js";
import type { TableLike } from "./query/predicate.js";
import type { ColumnName, ValueIn } from "./query/table-types.js";
import { type Cell, fromCell } from "./schema/cell.js";
import { findColumn, Kind, specOf, typeOf } from "./schema/column.js";
import { buildDefinition, type TableDefinition } from "./schema/definition.js";
import type { MasterTableDataSource } from "./storage/master-table-data-source.js";
import { checkNoMore } from "./surplus-arguments.js";
import { type TableListener, TableListeners } from "./table-listeners.js";

export type { TableChange, TableListener } from "./table-listeners.js";

/** A stored row, by its table's name and its key. */
export interface RowReference {
  readonly table: string;
  readonly key: unknown;
}

/** The rows that `toString` shows unless it is told otherwise. */
const GRID_ROWS = 100;
const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** The half of `Table` that reads. Each call runs the query anew, on the state of that moment. */
export abstract class ReadableTable<in out Row, in out Name extends string, in out Qualified> implements Iterable<Row> {
  /** Carries the types for the compiler. It has no value. */
  declare readonly "~types": { readonly row: Row; readonly name: Name; readonly qualified: Qualified };
  /** @internal */
  protected own: Relation;

  /** @internal */
  constructor(relation: Relation) {
    this.own = relation;
  }

  /** @internal */
  get relation(): Relation {
    return this.own;
  }

  /** The table's name. A join of `a` and `b` is `a#b`; other derived tables keep their parent's. */
  get name(): string {
    return this.relation.name;
  }

  /** The name and columns, and for a stored table its key and indexes. */
  get definition(): TableDefinition<Row> {
    const { name, columns, subject } = this.relation;
    const pairs = columns.map(
      (column) => [column.name, { type: specOf(column), ignoreCase: column.kind === Kind.Caseless }] as const,
    );
    return buildDefinition(subject, name, { columns: pairs }) as TableDefinition<Row>;
  }

  /** The number of columns. */
  get columnCount(): number {
    return this.relation.columns.length;
  }

  /** The position of the column called `name` or `table.name`, or -1. */
  findFieldName(name: string): number {
    return findColumn(this.relation.columns, name);
  }

  /** Whether both tables have the same column types in the same order, whatever their names and nulls. */
  typeEquals(other: TableLike): boolean {
    const ours = this.relation.columns;
    const theirs = this.operand(other).columns;
    return (
      ours.length === theirs.length &&
      ours.every(({ kind }, position) => typeOf(kind) === typeOf(theirs[position].kind))
    );
  }

  /** Streams the rows as they are now, whatever is written meanwhile. */
  [Symbol.iterator](): IterableIterator<Row> & Disposable {
    return new RowIterator(this.relation) as IterableIterator<Row> & Disposable;
  }

  /** Every row. */
  toArray(): Row[] {
    return allRows(this.relation) as Row[];
  }

  /** Every row, for `JSON.stringify`. */
  toJSON(): Row[] {
    return this.toArray();
  }

  /** The number of rows. Where a key or index answers the whole filter, no row is read. */
  count(): number;
  count(...surplus: unknown[]): number {
    checkNoMore(this.own, surplus, "count counts every row, so narrow the table with where");
    return withCursor(this.relation, (cursor) => cursor.count());
  }

  /** The first row, if there is one. */
  first(): Row | undefined;
  first(...surplus: unknown[]): Row | undefined {
    checkNoMore(this.own, surplus, "first gives one row; see where and limit");
    return this.rowAt(0);
  }

  /** The last row, if there is one. */
  last(): Row | undefined;
  last(...surplus: unknown[]): Row | undefined {
    checkNoMore(this.own, surplus, "last gives one row; see where and limit");
    return lastRow(this.relation) as Row | undefined;
  }

  /** One cell, by the name or position of its column and the position of its row. No other cell is decoded. */
  getCellContents<Column extends ColumnName<Row, Name, Qualified>>(
    column: Column,
    row: number,
  ): ValueIn<Row, Name, Qualified, Column>;
  getCellContents(column: number, row: number): Row[keyof Row];
  getCellContents(column: string | number, row: number): unknown {
    const { relation } = this;
    const { columns, subject } = relation;
    const position =
      typeof column === "number"
        ? checkInteger(subject, "a column's position", column, 0, columns.length - 1)
        : relation.positionOf(column);
    return this.cellAt(position, row, (cell) => fromCell(columns[position].kind, cell));
  }

  /** The stored rows behind the row at a position: one for each side of a join, or every row of a group. */
  trace(row: number): RowReference[] {
    return this.cellAt(ORIGIN, row, (cell, { traced }) =>
      parseOrigins(cell).map(({ table, key }) => ({
        table: traced[table].definition.name,
        key: traced[table].keyFromText(key),
      })),
    );
  }

  /** A map from one column to another, or to whole rows. A table of two columns need not name them. The last row wins. */
  toMap(): Map<Row[keyof Row], Row[keyof Row]>;
  toMap<Key extends ColumnName<Row, Name, Qualified>>(key: Key): Map<ValueIn<Row, Name, Qualified, Key>, Row>;
  toMap<Key extends ColumnName<Row, Name, Qualified>, Value extends ColumnName<Row, Name, Qualified>>(
    key: Key,
    value: Value,
  ): Map<ValueIn<Row, Name, Qualified, Key>, ValueIn<Row, Name, Qualified, Value>>;
  toMap(key?: string, value?: string): Map<unknown, unknown> {
    const { relation } = this;
    const { columns } = relation;
    if (key === undefined && columns.length !== 2) {
      throw fault(
        "INVALID_ARGUMENT",
        relation.subject,
        `toMap needs a key column, as there are ${columns.length} columns`,
      );
    }
    const keyAt = key === undefined ? 0 : relation.positionOf(key);
    const keyName = columns[keyAt].name;
    if (key !== undefined && value === undefined) return new Map(allRows(relation).map((row) => [row[keyName], row]));
    const valueAt = value === undefined ? 1 : relation.positionOf(value);
    const pairs = allRows(new Project(relation, [...new Set([keyAt, valueAt])]));
    return new Map(pairs.map((row) => [row[keyName], row[columns[valueAt].name]]));
  }

  /** The first `maxRows` rows as a text grid. Control characters are shown as escapes. */
  toString(maxRows: number = GRID_ROWS): string {
    const { relation } = this;
    const limit = maxRows === Number.POSITIVE_INFINITY ? maxRows : checkInteger(relation.subject, "maxRows", maxRows);
    const rows = withCursor(new Slice(relation, 0, limit + 1), (cursor) => cellsOf(cursor, relation.columns.length));
    const grid = formatGrid(relation.columns, rows.slice(0, limit));
    return rows.length > limit ? `${grid}\n… and ${this.count() - limit} more` : grid;
  }

  /** @internal What `console.log` shows. It reads no row, and never throws. */
  [INSPECT](): string {
    let { name, columns } = this.own;
    try {
      ({ name, columns } = this.relation);
    } catch {
      // A table that is dropped or closed shows the shape that it was last seen with.
    }
    const shown = columns.map((column) => `${preview(column.name)}: ${specOf(column)}`);
    return `${this.constructor.name} ${preview(name)} { ${shown.join(", ")} }`;
  }

  /** The plan that reading this table would follow now, as text: a step on each line, its inputs under it. */
  printGraph(): string {
    return describePlan(this.relation);
  }

  /** Keeps this table, and those derived from it, as they are now until `unlockRoot`. Writers are not held up. Nests. */
  lockRoot(): void {
    const { holder } = this;
    if (holder.lock === undefined) holder.lock = new RootLock(this.relation);
    else holder.lock.depth++;
  }

  /** Undoes one `lockRoot`. */
  unlockRoot(): void {
    const { holder } = this;
    const { lock } = holder;
    if (lock === undefined) throw fault("INVALID_ARGUMENT", this.own.subject, "unlockRoot has no lockRoot to undo");
    if (--lock.depth > 0) return;
    holder.lock = undefined;
    lock.release();
  }

  /** Whether every stored table under this one is pinned, by this table's lock or by its parents'. */
  hasRootsLocked(): boolean {
    const isLocked = ({ holder, inputs }: Relation): boolean =>
      holder.lock !== undefined || (inputs.length > 0 && inputs.every(isLocked));
    return isLocked(this.own);
  }

  /** Calls `listener` after each commit, once for each stored table under this one whose rows it changed. */
  addListener(listener: TableListener): void {
    const { relation } = this;
    checkFunction(relation.subject, "a listener", listener);
    const query = relation.stored === undefined ? relation : undefined;
    for (const source of storedTablesUnder(relation)) TableListeners.of(source.scope).add(source, listener, query);
  }

  /** Stops a listener, whichever handle on the same stored tables it was added to. */
  removeListener(listener: TableListener): void {
    const { own } = this;
    const query = own.stored === undefined ? own : undefined;
    for (const source of storedTablesUnder(own)) TableListeners.of(source.scope).remove(source, listener, query);
  }

  /** @internal */
  protected get holder(): LockHolder {
    return this.own.holder;
  }

  /** @internal The relation of a table that was passed as an argument. */
  protected operand(table: unknown): Relation {
    const relation = relationOf(table);
    if (relation !== undefined) return relation;
    throw fault("INVALID_ARGUMENT", this.own.subject, `expected a table, not ${preview(table)}`);
  }

  private rowAt(row: number): Row | undefined {
    return allRows(new Slice(this.relation, row, 1))[0] as Row | undefined;
  }

  private cellAt<T>(column: number, row: number, convert: (cell: Cell, run: Run) => T): T {
    const { relation } = this;
    checkInteger(relation.subject, "a row's position", row);
    return withCursor(new Slice(relation, row, 1), (cursor, run) => {
      const read = cursor.reader(column);
      if (!cursor.next()) throw fault("INVALID_ARGUMENT", relation.subject, `there is no row at position ${row}`);
      return convert(read(), run);
    });
  }
}

function cellsOf(cursor: Cursor, width: number): Cell[][] {
  const readers = Array.from({ length: width }, (_, position) => cursor.reader(position));
  const rows: Cell[][] = [];
  while (cursor.next()) rows.push(readers.map((read) => read()));
  return rows;
}

function storedTablesUnder(relation: Relation): MasterTableDataSource[] {
  return [...relation.descendants()].flatMap(({ stored }) => stored ?? []);
}
