import { isKeelstoreError } from "@keelstore/api";
import { fault, preview } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import type { TableDefinition } from "../schema/definition.js";
import { Catalog } from "./catalog.js";
import { highestKey, Sequence } from "./sequence.js";
import type { StoredRows } from "./stored-rows.js";
import type { TableFormat } from "./table-format.js";

/**
 * The stored side of a table: its definition, rows, indexes and id sequence, as one database, snapshot or transaction
 * sees them. It follows the table through changes of its definition and name.
 */
export class MasterTableDataSource {
  /** @internal */
  readonly scope: Scope;
  /** @internal */
  readonly catalog: Catalog;
  /** @internal The format last seen. `in` gives the one that holds in a state. */
  format: TableFormat;
  /** @internal Where keys come from: `ids`, or the row numbers of a table without a primary key. */
  keys: Sequence;
  private ids: Sequence;
  private seen: StoredRows | undefined = undefined;
  private seenEpoch = 0;
  private generation: number;

  /** @internal */
  constructor(scope: Scope, format: TableFormat) {
    this.scope = scope;
    this.catalog = Catalog.of(scope);
    this.format = format;
    this.generation = this.catalog.generationOf(format.id);
    this.ids = Sequence.ofIds(scope, format.id);
    this.keys = keySequence(scope, format);
  }

  /** The definition as it is now. */
  get definition(): TableDefinition {
    return this.current().format.definition;
  }

  /** The number of rows, without reading them. */
  get rowCount(): number {
    return this.current().rows.count(ALL_KEYS);
  }

  /** The bytes that the rows and their keys take, after deflation and without indexes. This reads every row. */
  storedBytes(): number {
    return this.current().storedBytes();
  }

  /** The bytes that one row and its key take, or `undefined` if there is no such row. */
  rowSize(key: unknown): number | undefined {
    return this.current().rowSize(key);
  }

  /** Takes the next number of the table's id sequence, which starts at 1. */
  nextUniqueId(): number {
    return this.scope.write((state) => {
      const { subject } = this.in(state).format;
      const id = this.ids.after(this.ids.last(state), subject);
      this.ids.use(state, id);
      return id;
    });
  }

  /** Makes `id` the next number of the sequence. */
  setUniqueId(id: number): void {
    if (!Number.isSafeInteger(id) || id < 1) {
      throw fault("INVALID_ARGUMENT", this.format.subject, `an id must be a positive integer, not ${preview(id)}`);
    }
    this.scope.write((state) => {
      this.in(state);
      this.ids.moveTo(state, id - 1);
    });
  }

  /** Builds every index again from the rows. */
  rebuildIndexes(): void {
    this.scope.atomically((state) => {
      const table = this.in(state);
      for (const place of table.indexes.keys()) table.buildIndex(place);
      // A repaired store may have its rows but not its counters.
      if (table.format.hasIntegerKey) this.noteKey(state, highestKey(table));
    });
  }

  /** @internal What `JSON.stringify` shows. */
  toJSON(): TableDefinition {
    return this.definition;
  }

  /** @internal The table in a state. If it was dropped, a table that has since taken its name stands in. */
  in(state: State): StoredRows {
    const { seen } = this;
    return seen !== undefined && seen.state === state && this.seenEpoch === state.schemaEpoch ? seen : this.find(state);
  }

  /** @internal */
  current(): StoredRows {
    return this.in(this.scope.read());
  }

  /** @internal The format now, or the last one seen if the table has been dropped or the scope has ended. */
  latestFormat(): TableFormat {
    try {
      return this.current().format;
    } catch (error) {
      if (isKeelstoreError(error, "NOT_FOUND") || isKeelstoreError(error, "STORE_CLOSED")) return this.format;
      throw error;
    }
  }

  /** @internal Keeps generated keys above one that is now stored. */
  noteKey(state: State, key: Cell): void {
    if (typeof key === "number" && key > 0) this.keys.use(state, key);
  }

  /** @internal The table, which the user's code must not have altered since `format` was read. */
  unaltered(state: State, format: TableFormat): StoredRows {
    const table = this.in(state);
    if (table.format === format) return table;
    throw fault("CONFLICT", format.subject, "the table was altered in the middle of a statement");
  }

  private find(state: State): StoredRows {
    const { id, definition, subject } = this.format;
    const { catalog } = this;
    // The id of a dropped table can pass to a table of another name, which must not be taken for a rename.
    const followed = catalog.generationOf(id) === this.generation ? catalog.byId(state, id) : undefined;
    const table = followed ?? catalog.byName(state, definition.name);
    if (table === undefined) throw fault("NOT_FOUND", subject, "the table does not exist");
    this.generation = catalog.generationOf(table.format.id);
    if (table.format !== this.format) {
      this.format = table.format;
      this.ids = Sequence.ofIds(this.scope, table.format.id);
      this.keys = keySequence(this.scope, table.format);
    }
    // Remembering a frozen state would keep the garbage collector from releasing it.
    if (state === this.scope.read()) {
      this.seen = table;
      this.seenEpoch = state.schemaEpoch;
    }
    return table;
  }
}

function keySequence(scope: Scope, { id, primary }: TableFormat): Sequence {
  return primary.positions.length === 0 ? Sequence.ofRowNumbers(scope, id) : Sequence.ofIds(scope, id);
}
