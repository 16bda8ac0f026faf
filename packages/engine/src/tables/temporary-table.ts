import { BaseTable } from "./base-table.js";
import { createTable } from "./changes/alterations.js";
import { checkedDefinition, type TableDefinition } from "./schema/definition.js";
import type { NewRow, UntypedRow } from "./schema/row-types.js";
import { viewOf } from "./storage/handle-view.js";
import { MasterTableDataSource } from "./storage/master-table-data-source.js";
import { MemoryScope } from "./storage/memory-scope.js";

/** Rows held in memory, with the keys, indexes and checks of a stored table. It is part of no database or transaction. */
export class TemporaryTable<
  in out Row = UntypedRow,
  in out Name extends string = string,
  in out Key extends readonly string[] = readonly string[],
  Defaulted extends string = never,
> extends BaseTable<Row, Name, Key, Defaulted> {
  constructor(
    definition: TableDefinition<Row, Name, Key, Defaulted>,
    rows: Iterable<NoInfer<NewRow<Row, Key, Defaulted>>> = [],
  ) {
    const scope = new MemoryScope();
    const state = scope.read();
    const checked = checkedDefinition(scope.storeName, definition);
    const format = createTable(scope, state, checked);
    super(new MasterTableDataSource(scope, state, format, viewOf(checked, format.definition, false)));
    this.insertMany(rows);
  }
}
