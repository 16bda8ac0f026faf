import { fault, preview } from "../../base/faults.js";
import { crc32 } from "../../base/platform.js";
import { Cache } from "../../cache/cache.js";
import type { Scope, State } from "../../transactions/scope.js";
import { buildDefinition, type TableDefinition } from "../schema/definition.js";
import { startingWith } from "./row-keys.js";
import { listEntries, parseEntry, peekEntry, readEntry, schemaKey, textBuffer } from "./schema-entry.js";
import { StoredRows } from "./stored-rows.js";
import { TableFormat } from "./table-format.js";

/** Starts the schema key of a table's definition, which its id ends. */
export const TABLE_BY_ID = "td";
/** Starts the schema key of a table's id, which its name ends. */
export const TABLE_BY_NAME = "tn";

const TABLE_ID = /^t[0-9a-z]{1,7}$/;
const REMEMBERED_FORMATS = 1000;

interface StoredDefinition {
  readonly id: string;
  readonly indexNumbers: readonly number[];
  readonly definition: TableDefinition;
}

/** What one state is known to hold, until its schema changes. */
interface Known {
  readonly epoch: number;
  readonly byId: Map<string, StoredRows>;
  readonly ids: Map<string, string>;
}

const catalogs = new WeakMap<object, Catalog>();

/** The definitions of one store's tables. A table keeps its id, and so its trees, when it is renamed. */
export class Catalog {
  private readonly known = new WeakMap<State, Known>();
  /** By stored text, so that all states with the same definition share one format. */
  private readonly formats = new Cache<string, TableFormat>({ maxSize: REMEMBERED_FORMATS });

  /** For each id, how often a table has been created under it since the store was opened. */
  private readonly creations = new Map<string, number>();

  constructor(private readonly storeName: string) {}

  static of(scope: Scope): Catalog {
    let catalog = catalogs.get(scope.store);
    if (catalog === undefined) {
      catalog = new Catalog(scope.storeName);
      catalogs.set(scope.store, catalog);
    }
    return catalog;
  }

  byId(state: State, id: string): StoredRows | undefined {
    const { byId } = this.knownOf(state);
    let table = byId.get(id);
    if (table === undefined) {
      const text = readEntry(state, schemaKey(TABLE_BY_ID, id));
      if (text === undefined) return undefined;
      table = new StoredRows(state, this.parse(text));
      byId.set(id, table);
    }
    return table;
  }

  byName(state: State, name: string): StoredRows | undefined {
    const { ids } = this.knownOf(state);
    const id = ids.get(name) ?? readEntry(state, schemaKey(TABLE_BY_NAME, name));
    if (id === undefined) return undefined;
    ids.set(name, id);
    const table = this.byId(state, id);
    return table?.format.definition.name === name ? table : undefined;
  }

  /** Whether the name is taken, without recording a read: two transactions may then declare the same table. */
  peekName(state: State, name: string): boolean {
    return this.knownOf(state).ids.has(name) || peekEntry(state, schemaKey(TABLE_BY_NAME, name)) !== undefined;
  }

  /** While this stays the same, so does the table behind an id, whatever its name. */
  generationOf(id: string): number {
    return this.creations.get(id) ?? 0;
  }

  /** Every table, in the order of their names. */
  list(state: State): StoredRows[] {
    return listEntries(state, TABLE_BY_NAME).map((id) => {
      const table = this.byId(state, id);
      if (table === undefined) throw fault("CORRUPT", this.storeName, `the table with the id ${id} has no definition`);
      return table;
    });
  }

  /** Adds a table whose name is free. Its id follows from the name, so that different tables do not conflict. */
  create(state: State, definition: TableDefinition): TableFormat {
    const idAt = (hash: number) => `t${(hash >>> 0).toString(36)}`;
    let hash = crc32(definition.name);
    while (peekEntry(state, schemaKey(TABLE_BY_ID, idAt(hash))) !== undefined) hash++;
    const id = idAt(hash);
    this.creations.set(id, this.generationOf(id) + 1);
    const text = textOf({ id, indexNumbers: definition.indexes.map((_, place) => place), definition });
    state.schema.declare(schemaKey(TABLE_BY_NAME, definition.name), textBuffer(id));
    state.schema.declare(schemaKey(TABLE_BY_ID, id), textBuffer(text));
    // Known without a recorded read, so that two transactions may both create it: `declare` sees that they agree.
    const format = this.parse(text);
    const { byId, ids } = this.knownOf(state);
    byId.set(id, new StoredRows(state, format));
    ids.set(definition.name, id);
    return format;
  }

  /** Stores a new definition for a table, and returns the table under it. The caller brings its trees into line. */
  redefine(state: State, old: TableFormat, definition: TableDefinition, indexNumbers = old.indexNumbers): StoredRows {
    const { id } = old;
    if (definition.name !== old.definition.name) {
      if (state.schema.has(schemaKey(TABLE_BY_NAME, definition.name))) {
        throw fault("CONSTRAINT", old.subject, `there is already a table named ${preview(definition.name)}`);
      }
      state.schema.delete(schemaKey(TABLE_BY_NAME, old.definition.name));
      state.schema.put(schemaKey(TABLE_BY_NAME, definition.name), textBuffer(id));
    }
    const text = textOf({ id, indexNumbers, definition });
    state.schema.put(schemaKey(TABLE_BY_ID, id), textBuffer(text));
    return new StoredRows(state, this.parse(text));
  }

  /** Removes a table's definition. The caller drops its trees. */
  forget(state: State, { id, definition }: TableFormat): void {
    state.schema.delete(schemaKey(TABLE_BY_NAME, definition.name));
    state.schema.delete(schemaKey(TABLE_BY_ID, id));
  }

  /** Makes the list of names agree with the definitions, after repair has lost entries of either. */
  rebuildNames(state: State): void {
    state.schema.deleteRange(startingWith(textBuffer(TABLE_BY_NAME), textBuffer("")));
    for (const { id, definition } of listEntries(state, TABLE_BY_ID).map((text) => this.parse(text))) {
      state.schema.put(schemaKey(TABLE_BY_NAME, definition.name), textBuffer(id));
    }
  }

  private knownOf(state: State): Known {
    let known = this.known.get(state);
    if (known?.epoch !== state.schemaEpoch) {
      known = { epoch: state.schemaEpoch, byId: new Map(), ids: new Map() };
      this.known.set(state, known);
    }
    return known;
  }

  private parse(text: string): TableFormat {
    let format = this.formats.get(text);
    if (format === undefined) {
      format = parseEntry(this.storeName, text, (stored: StoredDefinition) => this.formatOf(stored));
      this.formats.put(text, format);
    }
    return format;
  }

  private formatOf({ id, indexNumbers, definition: stored }: StoredDefinition): TableFormat {
    const definition = buildDefinition(this.storeName, stored.name, stored);
    const numbers = new Set(indexNumbers.filter((number) => Number.isSafeInteger(number)));
    if (!TABLE_ID.test(id) || numbers.size !== definition.indexes.length) throw new Error("bad tree names");
    return new TableFormat(this.storeName, id, definition, [...numbers]);
  }
}

function textOf(stored: StoredDefinition): string {
  return JSON.stringify(stored);
}
