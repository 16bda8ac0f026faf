import type { Column } from "../schema/column.js";
import type { TableDefinition } from "../schema/definition.js";
import { declarationOf, edited } from "../schema/definition-edits.js";
import type { UntypedRow } from "../schema/row-types.js";
import type { HandleView } from "./handle-view.js";
import { rowBuilder } from "./row-builder.js";
import { RowInput, type StoredColumns } from "./row-input.js";
import type { RowView } from "./row-view.js";

/** What is shown from. */
interface Stored extends StoredColumns {
  readonly definition: TableDefinition;
  readonly columns: readonly Column[];
  readonly view: RowView;
}

/** A stored table's columns as the handles with one view see them. */
export class ShownColumns {
  readonly columns: readonly Column[];
  /** Where a stored row has each column, unless each is in its own place. */
  readonly positions: readonly number[] | undefined;
  /** Checks the rows that these handles are given. */
  readonly input: RowInput;
  private build: (() => UntypedRow) | undefined = undefined;
  private ownDefinition: TableDefinition | undefined = undefined;

  constructor(
    private readonly stored: Stored,
    private readonly handle: HandleView | undefined,
  ) {
    const { columnNames, primaryKey } = stored.definition;
    const places = new Map(columnNames.map((name, position) => [name, position]));
    // A key is never hidden, even once another handle has renamed its column.
    const names = new Set([...(handle?.names ?? []), ...(handle?.hidesOthers ? primaryKey : columnNames)]);
    const positions = [...names].flatMap((name) => places.get(name) ?? []);
    this.columns = positions.map((position) => stored.columns[position]);
    this.positions = positions.every((position, place) => position === place) ? undefined : positions;
    this.input = new RowInput(stored, positions, handle?.defaults);
  }

  /** The stored definition without what is hidden, and with the handle's own defaults. */
  get definition(): TableDefinition {
    const { stored, handle } = this;
    if (handle === undefined) return stored.definition;
    this.ownDefinition ??= edited(stored.subject, stored.definition, {
      columns: this.columns.map(({ name }) => {
        const declared = declarationOf(stored.definition, name);
        return [name, { ...declared, default: handle.defaults.get(name) ?? declared.default }];
      }),
      indexes: stored.definition.indexes.filter(({ columns }) => columns.every((name) => this.input.has(name))),
    });
    return this.ownDefinition;
  }

  /** The row that the format's view is on. */
  viewedRow(): UntypedRow {
    this.build ??= this.builderOn(this.stored.view);
    return this.build();
  }

  /** Makes the row that `view` is on, each time it is called. */
  builderOn(view: RowView): () => UntypedRow {
    return rowBuilder(this.columns, (place) => view.reader(this.positions?.[place] ?? place));
  }
}
