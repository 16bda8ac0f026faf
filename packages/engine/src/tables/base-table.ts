import type { State } from "../transactions/scope.js";
import { named } from "./planning/execute.js";
import { StoredRelation } from "./planning/leaf-relations.js";
import type { Relation } from "./planning/relation.js";
import type { IndexSpec, TableDefinition } from "./schema/definition.js";
import type { Changes, KeyValue, NewRow } from "./schema/row-types.js";
import { addIndex, dropIndex } from "./storage/alterations.js";
import type { MasterTableDataSource } from "./storage/master-table-data-source.js";
import { deleteRow, putRow, putRows, readRow, updateRow } from "./storage/row-statements.js";
import type { StoredRows } from "./storage/stored-rows.js";
import type { TableFormat } from "./storage/table-format.js";
import { checkNoMore } from "./surplus-arguments.js";
import { Table } from "./table.js";

/** A table that holds rows of its own: a `DataTable` or a `TemporaryTable`. A statement that throws changes nothing. */
export abstract class BaseTable<
  in out Row,
  in out Name extends string,
  in out Key extends readonly string[],
> extends Table<Row, Name> {
  /** @internal */
  protected readonly master: MasterTableDataSource;
  /** The format that `own` was made for. */
  private format: TableFormat;

  /** @internal */
  constructor(master: MasterTableDataSource) {
    super(new StoredRelation(master, master.format, { lock: undefined }));
    this.master = master;
    this.format = master.format;
  }

  /** @internal */
  override get relation(): Relation {
    const { format } = this.master.in(this.state());
    if (format !== this.format) {
      this.format = format;
      this.own = new StoredRelation(this.master, format, this.holder);
    }
    return this.own;
  }

  /** The name, columns, key and indexes. */
  override get definition(): TableDefinition<Row, string, Key> {
    return this.master.in(this.state()).format.shownIn(this.master.order).definition as TableDefinition<
      Row,
      string,
      Key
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
  insert(row: NewRow<Row, Key>): KeyValue<Row, Key> {
    return putRow(this.master, row, false) as KeyValue<Row, Key>;
  }

  /** Adds all the rows or none, and returns their number. They are read one at a time. */
  insertMany(rows: Iterable<NewRow<Row, Key>>): number {
    return putRows(this.master, rows, false);
  }

  /** Adds a row, or replaces the whole of the one with its primary key. Returns the key. */
  upsert(row: NewRow<Row, Key>): KeyValue<Row, Key> {
    return putRow(this.master, row, true) as KeyValue<Row, Key>;
  }

  /** `upsert` for all the rows or none. Returns their number. */
  upsertMany(rows: Iterable<NewRow<Row, Key>>): number {
    return putRows(this.master, rows, true);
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
    return this.alter((table) => table.clear());
  }

  /** Adds an index and builds it from the rows. A unique one is refused if they hold a duplicate. */
  addIndex(index: IndexSpec<keyof Row & string>): void;
  addIndex(index: IndexSpec<keyof Row & string>, ...surplus: unknown[]): void {
    checkNoMore(this.own, surplus, "an index is { columns, unique }");
    this.alter((table) => addIndex(this.master.catalog, table, index));
  }

  /** Removes the index on exactly these columns. */
  dropIndex(columns: readonly (keyof Row & string)[]): void {
    this.alter((table) => dropIndex(this.master.catalog, table, columns));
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
    return typeof key === "object" ? this.master.unaltered(this.state(), table.format) : table;
  }

  /** @internal */
  protected alter<T>(change: (table: StoredRows) => T): T {
    const { master } = this;
    return master.scope.atomically((state) => change(master.in(state)));
  }
}
