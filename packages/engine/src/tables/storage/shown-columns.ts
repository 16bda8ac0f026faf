import type { Column } from "../schema/column.js";
import { buildDefinition, type TableDefinition } from "../schema/definition.js";
import type { UntypedRow } from "../schema/row-types.js";
import { rowBuilder } from "./row-builder.js";
import type { RowView } from "./row-view.js";

/** A stored table's columns in the order in which some handles show them. */
export class ShownColumns {
  private build: (() => UntypedRow) | undefined = undefined;

  /** `positions` says where a stored row has each column, unless they are shown as they are stored. */
  constructor(
    readonly definition: TableDefinition,
    readonly columns: readonly Column[],
    private readonly view: RowView,
    readonly positions?: readonly number[] | undefined,
  ) {}

  /** The row that the format's view is on. */
  viewedRow(): UntypedRow {
    this.build ??= rowBuilder(this.columns, (place) => this.view.reader(this.positions?.[place] ?? place));
    return this.build();
  }

  /** From the stored order: the columns that `order` names, and then any others. */
  inOrder(order: readonly string[]): ShownColumns {
    const { definition } = this;
    const stored = new Map(definition.columnNames.map((name, position) => [name, position]));
    const positions = [...new Set([...order, ...stored.keys()])].flatMap((name) => stored.get(name) ?? []);
    const columns = positions.map((position) => this.columns[position]);
    const columnNames = columns.map(({ name }) => name);
    const reordered = buildDefinition(definition.name, definition.name, { ...definition, columnNames });
    return new ShownColumns(reordered, columns, this.view, positions);
  }
}
