import { fault, preview } from "../../base/faults.js";
import { isShared } from "../../transactions/own-turn.js";
import type { Scope, State } from "../../transactions/scope.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import type { TableDefinition } from "../schema/definition.js";
import { Catalog } from "./catalog.js";
import type { HandleView } from "./handle-view.js";
import type { TableIdentity } from "./renames.js";
import { highestKey, type Sequence } from "./sequence.js";
import type { TableSequences } from "./sequences.js";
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
  /** @internal What it stands for. This and a state alone decide which table `in` gives. */
  readonly identity: TableIdentity;
  /** @internal How it sees the columns, unless that is as they are stored. */
  view: HandleView | undefined;
  /** @internal The format last seen, for messages. `in` gives the one that holds in a state. */
  format: TableFormat;
  /** The state that its scope reads and writes, as opposed to one that is frozen. */
  private readonly live: State;
  private seen: StoredRows | undefined = undefined;
  private seenEpoch = 0;
  /** Those of `seen`, once they have been needed. */
  private sequences: TableSequences | undefined = undefined;

  /** @internal `format` is that of a table in `state`, the scope's present one. */
  constructor(scope: Scope, state: State, format: TableFormat, view?: HandleView) {
    this.scope = scope;
    this.catalog = Catalog.of(scope);
    this.identity = this.catalog.identityOf(state, format);
    this.live = state;
    this.view = view;
    this.format = format;
  }

  /** The definition as it is now. */
  get definition(): TableDefinition {
    return this.current().format.shownIn(this.view).definition;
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
    const { format } = this.current();
    const cells = format.keyCellsOf(key);
    return this.keyedLike(this.scope.read(), format).rowSize(cells);
  }

  /** Takes the next number of the table's id sequence, which starts at 1. */
  nextUniqueId(): number {
    return this.scope.write((state) => this.sequencesIn(state).ids.draw(state, this.in(state).format.subject));
  }

  /** Makes `id` the next number of the sequence. */
  setUniqueId(id: number): void {
    if (!Number.isSafeInteger(id) || id < 1) {
      throw fault("INVALID_ARGUMENT", this.format.subject, `an id must be a positive integer, not ${preview(id)}`);
    }
    this.scope.write((state) => {
      if (id <= this.sequencesIn(state).ids.last(state)) this.catalog.startEra(this.scope.store, this.in(state));
      this.sequencesIn(state).ids.moveTo(state, id - 1);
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

  /** @internal The table in a state. */
  in(state: State): StoredRows {
    const { seen } = this;
    return seen !== undefined && seen.state === state && this.seenEpoch === state.schemaEpoch ? seen : this.find(state);
  }

  /** @internal */
  current(): StoredRows {
    return this.in(this.scope.read());
  }

  /** @internal The name that it stands for in a state, whether or not a table has it. */
  nameIn(state: State): string {
    return this.catalog.nameOf(state, this.identity);
  }

  /** @internal Where keys come from: the id sequence, or the row numbers of a table without a primary key. */
  keysIn(state: State): Sequence {
    const { ids, rowNumbers } = this.sequencesIn(state);
    return this.format.primary.positions.length === 0 ? rowNumbers : ids;
  }

  /** @internal Keeps generated keys above one that is now stored. */
  noteKey(state: State, key: Cell): void {
    if (typeof key === "number" && key > 0) this.keysIn(state).use(state, key);
  }

  /** @internal The table, which the user's code may have renamed since `format` was read, but not altered or replaced. */
  unaltered(state: State, format: TableFormat): StoredRows {
    const table = this.in(state);
    if (table.format === format || table.format.isInterchangeable(format)) return table;
    const how = table.format.isSameTable(format) ? "altered" : "replaced";
    throw fault("CONFLICT", format.subject, `the table was ${how} in the middle of a statement`);
  }

  /** @internal `unaltered` for a read by key. Another opener of a shared store may have altered all but the key. */
  keyedLike(state: State, format: TableFormat): StoredRows {
    const table = this.in(state);
    if (table.format === format) return table;
    const kindsOf = ({ primary }: TableFormat) => primary.kinds.join();
    return isShared(this.scope) && kindsOf(table.format) === kindsOf(format) ? table : this.unaltered(state, format);
  }

  /** Only the scope's live state is written, so the table that `in` finds there becomes `seen`, with `format`. */
  private sequencesIn(state: State): TableSequences {
    const { format } = this.in(state);
    this.sequences ??= this.catalog.sequences.of(state, format);
    return this.sequences;
  }

  private find(state: State): StoredRows {
    const name = this.nameIn(state);
    const table = this.catalog.byName(state, name);
    if (table === undefined) {
      throw fault("NOT_FOUND", `${this.scope.storeName}, table ${preview(name)}`, "the table does not exist");
    }
    // Remembering a frozen state would keep the garbage collector from releasing it.
    if (state === this.live) {
      this.format = table.format;
      this.seen = table;
      this.seenEpoch = state.schemaEpoch;
      this.sequences = undefined;
    }
    return table;
  }
}
