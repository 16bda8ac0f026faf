import { fault, preview } from "../base/faults.js";
import type { Scope } from "../transactions/scope.js";
import { BaseTable } from "./base-table.js";
import type { ColumnSpec, ColumnValue, Flat, KeyValue, UntypedRow } from "./schema/row-types.js";
import { addColumn, copyTable, dropColumn, dropTable, renameTable } from "./storage/alterations.js";
import { MasterTableDataSource } from "./storage/master-table-data-source.js";
import { checkNoMore } from "./surplus-arguments.js";

/** A database or a transaction, as the target of {@link DataTable.copyTo}. */
export interface TableHost {
  table(name: string): unknown;
  /** @internal */
  readonly scope: Scope;
}

/** A stored table, as one database, snapshot or transaction sees it. `db.table` makes one. */
export class DataTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Key extends readonly string[] = readonly string[],
> extends BaseTable<Row, Name, Key> {
  /** The stored side of the table. */
  get source(): MasterTableDataSource {
    return this.master;
  }

  /** The number of rows, without reading them. */
  get rowCount(): number {
    return this.count();
  }

  /** The bytes that the rows and their keys take, after deflation and without indexes. This reads every row. */
  storedBytes(): number {
    return this.master.in(this.state()).storedBytes();
  }

  /** The bytes that one row and its key take, or `undefined` if there is no such row. */
  rowSize(key: KeyValue<Row, Key>): number | undefined {
    const table = this.master.in(this.state());
    const cells = table.format.keyCellsOf(key);
    return this.after(key, table).rowSize(cells);
  }

  /** Takes the next number of the table's id sequence, which starts at 1. */
  nextUniqueId(): number {
    return this.master.nextUniqueId();
  }

  /** Makes `id` the next number of the sequence. */
  setUniqueId(id: number): void {
    this.master.setUniqueId(id);
  }

  /** Builds every index again from the rows. */
  rebuildIndexes(): void {
    this.master.rebuildIndexes();
  }

  /** Adds a last column, which holds `value` in the rows that exist. Returns this table with its new row type. */
  addColumn<const Column extends string, const Spec extends ColumnSpec>(
    name: Column,
    type: Spec,
    value?: ColumnValue<NoInfer<Spec>>,
  ): DataTable<Flat<Row & Record<Column, ColumnValue<Spec>>>, Name, Key> {
    this.alter((table) => addColumn(this.master.catalog, table, name, type, value));
    return this.retyped();
  }

  /** Removes a column that is in neither the primary key nor an index. Returns this table with its new row type. */
  dropColumn<Column extends keyof Row & string>(
    name: Column,
  ): DataTable<string extends keyof Row ? Row : Flat<Omit<Row, Column>>, Name, Key> {
    this.alter((table) => dropColumn(this.master.catalog, table, name));
    return this.retyped();
  }

  /** Gives the table a name that is free. Its handles follow it. Returns this table with its new type. */
  rename<const NewName extends string>(name: NewName): DataTable<Row, NewName, Key>;
  rename<const NewName extends string>(name: NewName, ...surplus: unknown[]): DataTable<Row, NewName, Key> {
    checkNoMore(this.own, surplus, "rename takes the table's new name");
    this.alter((table) => renameTable(this.master.catalog, table, name));
    return this.retyped();
  }

  /** Deletes the table with its rows and indexes. */
  drop(): void;
  drop(...surplus: unknown[]): void {
    checkNoMore(this.own, surplus, "drop deletes the whole table; see dropColumn and dropIndex");
    this.alter((table) => dropTable(this.master.scope, this.master.catalog, table));
  }

  /** Copies the definition, rows, indexes and id sequence to where the name is free, all or nothing. Returns the copy. */
  copyTo(target: TableHost): DataTable<Row, Name, Key>;
  copyTo<const NewName extends string>(target: TableHost, name: NewName): DataTable<Row, NewName, Key>;
  copyTo(target: TableHost, name = this.name): unknown {
    const { master } = this;
    const scope = target?.scope;
    if (typeof scope?.atomically !== "function") {
      throw fault(
        "INVALID_ARGUMENT",
        this.own.subject,
        `copyTo takes a database or a transaction, not ${preview(target)}`,
      );
    }
    return scope.atomically((state) => {
      const format = copyTable(master.scope, master.in(this.state()), scope, state, name);
      return new DataTable(new MasterTableDataSource(scope, format, master.order));
    });
  }

  /** This table as `db.table(name)` would give it, for code that takes any. */
  override untyped(): DataTable {
    return this.retyped();
  }
}
