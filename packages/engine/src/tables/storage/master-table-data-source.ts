import { isKeelstoreError } from "@keelstore/api";
import { fault, preview } from "../../base/faults.js";
import type { Scope, State } from "../../transactions/scope.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import type { TableDefinition } from "../schema/definition.js";
import type { UntypedRow } from "../schema/row-types.js";
import { Catalog } from "./catalog.js";
import { highestKey, Sequence } from "./sequence.js";
import type { StoredRows } from "./stored-rows.js";
import { keyCellsIn, type TableFormat } from "./table-format.js";

/** A row this large has memory of its own, which the format's view should not keep. */
const LARGE_ROW_BYTES = 1 << 20;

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
  private ids: Sequence;
  /** Where keys come from: `ids`, or the row numbers of a table without a primary key. */
  private keys: Sequence;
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
    const scan = this.current().rows.scan(ALL_KEYS);
    let total = 0;
    while (scan.next()) total += scan.keyEnd - scan.keyStart + scan.valueEnd - scan.valueStart;
    return total;
  }

  /** The bytes that one row and its key take, or `undefined` if there is no such row. */
  rowSize(key: unknown): number | undefined {
    const table = this.current();
    return table.find(table.format.keyCellsOf(key)) || undefined;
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
      this.ids.reset(state, id - 1);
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

  /** @internal */
  get(state: State, key: unknown): UntypedRow | undefined {
    const table = this.in(state);
    const { format } = table;
    const size = table.find(format.keyCellsOf(key));
    const row = size > 0 ? format.viewedRow() : undefined;
    if (size > LARGE_ROW_BYTES) format.view.release();
    return row;
  }

  /** @internal Returns the row's key. With `replacing`, a row that has the key already gives way. */
  put(row: unknown, replacing: boolean): unknown {
    const { format } = this.current();
    const cells = format.cellsOf(row);
    return this.scope.write((state) => {
      const key = this.add(this.unaltered(state, format), cells, replacing);
      if (format.hasIntegerKey) this.noteKey(state, key[0]);
      return format.keyValue(key);
    });
  }

  /** @internal Returns the number of rows. */
  putMany(rows: Iterable<unknown>, replacing: boolean): number {
    if (typeof rows?.[Symbol.iterator] !== "function") {
      throw fault("INVALID_ARGUMENT", this.format.subject, `expected an iterable of rows, not ${preview(rows)}`);
    }
    const { keys } = this;
    const usedBefore = keys.used;
    try {
      return this.scope.atomically((state) => this.addAll(state, rows, replacing));
    } catch (error) {
      keys.used = usedBefore;
      throw error;
    }
  }

  /** @internal Returns whether the row exists. */
  update(key: unknown, changes: unknown): boolean {
    const { format } = this.current();
    const keyCells = format.keyCellsOf(key);
    const assigned = this.changedCells(format, keyCells, changes);
    return this.scope.write((state) => {
      const table = this.unaltered(state, format);
      const before = table.cellsAt(keyCells);
      if (before === undefined) return false;
      const after = withChanges(before, assigned);
      const newKey = keyAfter(format, keyCells, after);
      table.replace(keyCells, before, newKey, after);
      if (format.generatedKey >= 0) this.noteKey(state, newKey[0]);
      return true;
    });
  }

  /** @internal The checked cells that `changes` gives a row, with holes for the rest. This runs the user's code. */
  changedCells(format: TableFormat, key: readonly Cell[], changes: unknown): Cell[] {
    const assigned: Cell[] = [];
    if (typeof changes !== "function") format.assign(changes, assigned);
    else if (this.current().find(key) > 0) format.assign(changes(format.viewedRow()), assigned);
    return assigned;
  }

  /** @internal Returns whether the row existed. */
  delete(key: unknown): boolean {
    const { format } = this.current();
    const keyCells = format.keyCellsOf(key);
    return this.scope.write((state) => this.unaltered(state, format).remove(keyCells));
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

  private addAll(state: State, rows: Iterable<unknown>, replacing: boolean): number {
    const { format } = this.in(state);
    const { keys } = this;
    let count = 0;
    let highest = 0;
    for (const row of rows) {
      const cells = format.cellsOf(row);
      const first = this.add(this.unaltered(state, format), cells, replacing)[0];
      if (format.hasIntegerKey && typeof first === "number" && first > highest) {
        highest = first;
        if (first > keys.used) keys.used = first;
      }
      count++;
    }
    this.noteKey(state, highest);
    return count;
  }

  /** Returns the key cells. */
  private add(table: StoredRows, cells: Cell[], replacing: boolean): Cell[] {
    const { primary, generatedKey } = table.format;
    if (primary.positions.length === 0 || (generatedKey >= 0 && cells[generatedKey] === null)) {
      // The sequence is behind the rows only after `setUniqueId` has set it back.
      const key =
        this.addAfter(this.keys.last(table.state), table, cells) ?? this.addAfter(highestKey(table), table, cells);
      if (key === undefined) throw fault("CORRUPT", table.format.subject, "a row lies beyond the last key");
      return key;
    }
    const key = keyCellsIn(primary, cells);
    const before = replacing ? table.cellsAt(key) : undefined;
    if (before !== undefined) table.replace(key, before, key, cells);
    else if (!table.insert(key, cells)) throw table.duplicate(primary, cells);
    return key;
  }

  private addAfter(last: number, table: StoredRows, cells: Cell[]): Cell[] | undefined {
    const { generatedKey, subject } = table.format;
    const key = [this.keys.after(last, subject)];
    if (generatedKey >= 0) cells[generatedKey] = key[0];
    return table.insert(key, cells) ? key : undefined;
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

/** `cells` with those of `assigned` that are not holes. */
export function withChanges(cells: readonly Cell[], assigned: readonly Cell[]): Cell[] {
  return cells.map((cell, position) => (assigned[position] === undefined ? cell : assigned[position]));
}

/** The key of the row at `key` once it holds `cells`. A row number never changes. */
export function keyAfter({ primary }: TableFormat, key: readonly Cell[], cells: readonly Cell[]): readonly Cell[] {
  return primary.positions.length === 0 ? key : keyCellsIn(primary, cells);
}
