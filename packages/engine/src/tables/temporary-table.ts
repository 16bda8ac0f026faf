import { BaseTable } from "./base-table.js";
import { checkedDefinition, type TableDefinition } from "./schema/definition.js";
import type { NewRow, UntypedRow } from "./schema/row-types.js";
import { Catalog } from "./storage/catalog.js";
import { MasterTableDataSource } from "./storage/master-table-data-source.js";
import { MemoryScope } from "./storage/memory-scope.js";

/** Rows held in memory, with the keys, indexes and checks of a stored table. It is part of no database or transaction. */
export class TemporaryTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Key extends readonly string[] = readonly string[],
> extends BaseTable<Row, Name, Key> {
  constructor(definition: TableDefinition<Row, Name, Key>, rows: Iterable<NoInfer<NewRow<Row, Key>>> = []) {
    const scope = new MemoryScope();
    const format = Catalog.of(scope).create(scope, scope.read(), checkedDefinition(scope.storeName, definition));
    super(new MasterTableDataSource(scope, format));
    this.insertMany(rows);
  }
}
