import { fault, preview } from "../base/faults.js";
import { checkOptions } from "../base/options.js";
import type { State } from "../transactions/scope.js";
import { addIndex, dropIndex } from "./changes/alterations.js";
import { clearRows, deleteRow, putRow, putRows, type Replacing, readRow, updateRow } from "./changes/row-statements.js";
import { named } from "./planning/execute.js";
import { StoredRelation } from "./planning/leaf-relations.js";
import type { Relation } from "./planning/relation.js";
import type { AnyIndexSpec, TableDefinition } from "./schema/definition.js";
import type { Changes, KeyValue, NewRow } from "./schema/row-types.js";
import type { MasterTableDataSource } from "./storage/master-table-data-source.js";
import type { ShownColumns } from "./storage/shown-columns.js";
import type { StoredRows } from "./storage/stored-rows.js";
import { checkNoMore } from "./surplus-arguments.js";
import { Table } from "./table.js";

/** Which row an `upsert` replaces. */
export interface UpsertOptions<Column extends string = string> {
  /** The columns of a unique index. The row that has the new one's values in them is replaced, and keeps its key. */
  readonly on?: readonly Column[] | undefined;
}

/** A table that holds rows of its own: a `DataTable` or a `TemporaryTable`. A statement that throws changes nothing. */
export abstract class BaseTable<
  in out Row,
  in out Name extends string,
  in out Key extends readonly string[],
  Defaulted extends string = never,
> extends Table<Row, Name> {
  /** @internal */
  protected readonly master: MasterTableDataSource;
  /** The columns that `own` was made for. */
  private shown: ShownColumns;

  /** @internal */
  constructor(master: MasterTableDataSource) {
    super(new StoredRelation(master, master.format, { lock: undefined }));
    this.master = master;
    this.shown = master.format.shownIn(master.view);
  }

  /** @internal */
  override get relation(): Relation {
    const { format } = this.master.in(this.state());
    const shown = format.shownIn(this.master.view);
    if (shown !== this.shown) {
      this.shown = shown;
      this.own = new StoredRelation(this.master, format, this.holder);
    }
    return this.own;
  }

  /** The name, columns, key and indexes. */
  override get definition(): TableDefinition<Row, string, Key, Defaulted> {
    return this.master.in(this.state()).format.shownIn(this.master.view).definition as TableDefinition<
      Row,
      string,
      Key,
      Defaulted
    >;
  }

  /** The row with this key, if there is one. */
  get(key: KeyValue<Row, Key>): Row | undefined {
    try {
      const table = this.master.in(this.state());
      const cells = table.format.keyCellsOf(key);
      return readRow(this.master, this.after(key, table), cells) as Row | undefined;
    } catch (error) {
      throw named(this.own, error);
    }
  }

  /** Whether there is a row with this key. */
  has(key: KeyValue<Row, Key>): boolean {
    const table = this.master.in(this.state());
    const cells = table.format.keyCellsOf(key);
    return this.after(key, table).has(cells);
  }

  /** Adds a row and returns its key. The id sequence fills a key of one integer column that is left out. */
  insert(row: NewRow<Row, Key, Defaulted>): KeyValue<Row, Key> {
    return putRow(this.master, row, false) as KeyValue<Row, Key>;
  }

  /** Adds all the rows or none, and returns their number. They are read one at a time. */
  insertMany(rows: Iterable<NewRow<Row, Key, Defaulted>>): number {
    return putRows(this.master, rows, false);
  }

  /** Adds a row, or replaces the one that has its values in the columns of a unique index. Returns that row's key. */
  upsert(row: NewRow<Row, Key, Defaulted>, options: UpsertOptions<keyof Row & string>): KeyValue<Row, Key>;
  /** Adds a row, or replaces the whole of the one with its primary key. Returns the key. */
  upsert(row: NewRow<Row, Key, Defaulted>): KeyValue<Row, Key>;
  upsert(row: NewRow<Row, Key, Defaulted>, options?: UpsertOptions): KeyValue<Row, Key> {
    return putRow(this.master, row, this.replacing(options)) as KeyValue<Row, Key>;
  }

  /** `upsert` for all the rows or none. Returns their number. */
  upsertMany(rows: Iterable<NewRow<Row, Key, Defaulted>>, options: UpsertOptions<keyof Row & string>): number;
  upsertMany(rows: Iterable<NewRow<Row, Key, Defaulted>>): number;
  upsertMany(rows: Iterable<NewRow<Row, Key, Defaulted>>, options?: UpsertOptions): number {
    return putRows(this.master, rows, this.replacing(options));
  }

  /** Changes some columns of the row with this key, its key too. Returns whether there is such a row. */
  update(key: KeyValue<Row, Key>, changes: Changes<Row>): boolean {
    return updateRow(this.master, key, changes);
  }

  /** Deletes the row with this key, and returns whether there was one. */
  delete(key: KeyValue<Row, Key>): boolean {
    return deleteRow(this.master, key);
  }

  /** Deletes every row, and returns their number. The id sequence goes on. */
  clear(): number;
  clear(...surplus: unknown[]): number {
    checkNoMore(this.own, surplus, "clear deletes every row, and where(…).delete() some");
    return clearRows(this.master);
  }

  /** Adds an index and builds it from the rows. A unique one is refused if they hold a duplicate. */
  addIndex(index: AnyIndexSpec<keyof Row & string>): void;
  addIndex(index: AnyIndexSpec<keyof Row & string>, ...surplus: unknown[]): void {
    checkNoMore(this.own, surplus, "an index is { columns, unique }");
    this.alter((table) => addIndex(this.master, table, index));
  }

  /** Removes the index on exactly these columns, or on each member of one. */
  dropIndex(columns: readonly (keyof Row & string)[] | { readonly each: keyof Row & string }): void {
    this.alter((table) => dropIndex(this.master, table, columns));
  }

  /** @internal The state that reads see. Writes always go to the live one. */
  protected state(): State {
    const { scope } = this.master;
    const live = scope.read();
    const { lock } = this.own.holder;
    return lock === undefined ? live : (lock.stateOf(scope) ?? live);
  }

  /** @internal `table` again once `key` has been read, which for an object can run the user's code. */
  protected after(key: unknown, table: StoredRows): StoredRows {
    return typeof key === "object" ? this.master.keyedLike(this.state(), table.format) : table;
  }

  /** @internal */
  protected alter<T>(change: (table: StoredRows) => T): T {
    const { master } = this;
    return master.scope.atomically((state) => change(master.in(state)));
  }

  private replacing(options: UpsertOptions | undefined): Replacing {
    // As the callback of `forEach`, `upsert` is given a position.
    if (options === undefined || typeof options === "number") return true;
    const { subject } = this.own;
    checkOptions(subject, options, ["on"]);
    const { on } = options;
    if (on === undefined) return true;
    if (Array.isArray(on) && on.length > 0) return on;
    throw fault("INVALID_ARGUMENT", subject, `on takes the columns of a unique index, not ${preview(on)}`);
  }
}
