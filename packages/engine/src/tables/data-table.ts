import { fault, preview } from "../base/faults.js";
import { checkFunction } from "../base/options.js";
import type { Scope } from "../transactions/scope.js";
import { BaseTable } from "./base-table.js";
import {
  addColumn,
  alterColumn,
  copyTable,
  dropColumn,
  dropTable,
  renameColumn,
  renameTable,
} from "./changes/alterations.js";
import type {
  ColumnValue,
  Fitting,
  Flat,
  IfDefaulted,
  InferredDeclaration,
  KeyValue,
  RenamedColumn,
  UntypedRow,
} from "./schema/row-types.js";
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
  Defaulted extends string = never,
> extends BaseTable<Row, Name, Key, Defaulted> {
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

  /**
   * Adds a last column. The rows that exist get `value`, or what that function makes of each, or else its default.
   * Returns this table with its new row type.
   */
  addColumn<const Column extends string, const Spec extends InferredDeclaration>(
    name: Column,
    type: Spec & NoInfer<Fitting<Spec>>,
    value?: ColumnValue<NoInfer<Spec>> | ((row: Row) => ColumnValue<NoInfer<Spec>>),
  ): DataTable<Flat<Row & Record<Column, ColumnValue<Spec>>>, Name, Key, Defaulted | IfDefaulted<Spec, Column>> {
    this.alter((table) => addColumn(this.master, table, name, type, value));
    return this.retyped();
  }

  /**
   * Replaces a column's type and rules. Its values must fit them, unless `convert` gives each row a new one. Returns this
   * table with its new row type.
   */
  alterColumn<Column extends keyof Row & string, const Spec extends InferredDeclaration>(
    name: Column,
    type: Spec & NoInfer<Fitting<Spec>>,
    convert?: (row: Row) => ColumnValue<NoInfer<Spec>>,
  ): DataTable<
    string extends keyof Row ? Row : Flat<Omit<Row, Column> & Record<Column, ColumnValue<Spec>>>,
    Name,
    Key,
    Exclude<Defaulted, Column> | IfDefaulted<Spec, Column>
  > {
    if (convert !== undefined) checkFunction(this.own.subject, "the conversion of a column", convert);
    this.alter((table) => alterColumn(this.master, table, name, type, convert));
    return this.retyped();
  }

  /** Gives a column a name that is free, without writing a row. Returns this table with its new row type. */
  renameColumn<Column extends keyof Row & string, const NewName extends string>(
    name: Column,
    newName: NewName,
  ): DataTable<
    string extends keyof Row ? Row : { [Each in keyof Row as RenamedColumn<Each, Column, NewName>]: Row[Each] },
    Name,
    string extends keyof Row
      ? Key
      : { readonly [Place in keyof Key]: RenamedColumn<Key[Place], Column, NewName> & string },
    RenamedColumn<Defaulted, Column, NewName>
  > {
    this.alter((table) => renameColumn(this.master, table, name, newName));
    return this.retyped();
  }

  /** Removes a column that is in neither the primary key nor an index. Returns this table with its new row type. */
  dropColumn<Column extends keyof Row & string>(
    name: Column,
  ): DataTable<string extends keyof Row ? Row : Flat<Omit<Row, Column>>, Name, Key, Defaulted> {
    this.alter((table) => dropColumn(this.master, table, name));
    return this.retyped();
  }

  /** Gives the table a name that is free. Its handles follow it. Returns this table with its new type. */
  rename<const NewName extends string>(name: NewName): DataTable<Row, NewName, Key, Defaulted>;
  rename<const NewName extends string>(name: NewName, ...surplus: unknown[]): DataTable<Row, NewName, Key, Defaulted> {
    checkNoMore(this.own, surplus, "rename takes the table's new name");
    this.alter((table) => renameTable(this.master.scope, table, name));
    return this.retyped();
  }

  /** Deletes the table with its rows and indexes, unless another table refers to it. */
  drop(): void;
  drop(...surplus: unknown[]): void {
    checkNoMore(this.own, surplus, "drop deletes the whole table; see dropColumn and dropIndex");
    this.alter((table) => dropTable(this.master.scope, table));
  }

  /** Copies the definition, rows, indexes and id sequence to where the name is free, all or nothing. Returns the copy. */
  copyTo(target: TableHost): DataTable<Row, Name, Key, Defaulted>;
  copyTo<const NewName extends string>(target: TableHost, name: NewName): DataTable<Row, NewName, Key, Defaulted>;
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
      return new DataTable(new MasterTableDataSource(scope, state, format, master.view));
    });
  }

  /** This table as `db.table(name)` would give it, for code that takes any. */
  override untyped(): DataTable {
    return this.retyped();
  }
}
