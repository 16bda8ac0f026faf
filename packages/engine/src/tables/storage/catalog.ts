import { ByteBuffer } from "../../base/byte-buffer.js";
import { fault, preview } from "../../base/faults.js";
import { crc32 } from "../../base/platform.js";
import { Cache } from "../../cache/cache.js";
import { requireTableConstraints } from "../../transactions/features.js";
import { isShared } from "../../transactions/own-turn.js";
import type { OpenStore, Scope, State } from "../../transactions/scope.js";
import { buildDefinition, type TableDefinition } from "../schema/definition.js";
import { allIndexesOf, hasConstraints, withoutFunctions } from "../schema/definition-edits.js";
import { violation } from "../schema/violation.js";
import { forgetRenames, Renames, type TableIdentity } from "./renames.js";
import { startingWith } from "./row-keys.js";
import { listEntries, parseEntry, peekEntry, readEntry, schemaKey, textBuffer } from "./schema-entry.js";
import { Sequences } from "./sequences.js";
import { StoredRows } from "./stored-rows.js";
import { TableBuffers } from "./table-buffers.js";
import { type StoredDefinition, TableFormat } from "./table-format.js";

/** Starts the schema key of a table's definition, which its id ends. */
export const TABLE_BY_ID = "td";
/** Starts the schema key of a table's id, which its name ends. */
export const TABLE_BY_NAME = "tn";

const TABLE_ID = /^t[0-9a-z]{1,7}$/;
const REMEMBERED_FORMATS = 1000;

/** What one state is known to hold, until its schema changes. */
interface Known {
  readonly epoch: number;
  readonly byId: Map<string, StoredRows>;
  readonly ids: Map<string, string>;
}

const catalogs = new WeakMap<OpenStore, Catalog>();

/** The definitions of one store's tables. A table keeps its id, and so its trees, when it is renamed. */
export class Catalog {
  private readonly known = new WeakMap<State, Known>();
  /** By stored text, so that all states with the same definition share one format. */
  private readonly formats = new Cache<string, TableFormat>({ maxSize: REMEMBERED_FORMATS });

  private readonly buffers = new TableBuffers();
  /** For the lookups that every transaction makes. */
  private readonly key = new ByteBuffer(64);
  private readonly renames: Renames;
  readonly sequences: Sequences;
  /** For each definition that a user gave, the stored one that it was last found to equal, and to need no evolving of. */
  readonly matched = new WeakMap<TableDefinition, TableFormat>();
  readonly covered = new WeakMap<TableDefinition, TableFormat>();

  constructor(
    private readonly storeName: string,
    shared = false,
  ) {
    this.renames = new Renames(storeName, shared);
    this.sequences = new Sequences(shared);
  }

  static of(scope: Scope): Catalog {
    let catalog = catalogs.get(scope.store);
    if (catalog === undefined) {
      catalog = new Catalog(scope.storeName, isShared(scope));
      catalogs.set(scope.store, catalog);
    }
    return catalog;
  }

  byId(state: State, id: string): StoredRows | undefined {
    const { byId } = this.knownOf(state);
    let table = byId.get(id);
    if (table === undefined) {
      const text = readEntry(state, schemaKey(TABLE_BY_ID, id, this.key));
      if (text === undefined) return undefined;
      table = new StoredRows(state, this.parse(text));
      byId.set(id, table);
    }
    return table;
  }

  byName(state: State, name: string): StoredRows | undefined {
    const { ids } = this.knownOf(state);
    const id = ids.get(name) ?? readEntry(state, schemaKey(TABLE_BY_NAME, name, this.key));
    if (id === undefined) return undefined;
    ids.set(name, id);
    const table = this.byId(state, id);
    return table?.format.definition.name === name ? table : undefined;
  }

  /** Whether the name is taken, without recording a read: two transactions may then declare the same table. */
  peekName(state: State, name: string): boolean {
    return (
      this.knownOf(state).ids.has(name) || peekEntry(state, schemaKey(TABLE_BY_NAME, name, this.key)) !== undefined
    );
  }

  /** What a handle that is opened on this table now stands for. */
  identityOf(state: State, format: TableFormat): TableIdentity {
    return this.renames.identityOf(state, format);
  }

  /** The name that a handle stands for in a state, whether or not a table has it. */
  nameOf(state: State, identity: TableIdentity): string {
    // The renames need not be retraced for a table that has been through them all.
    const renamed = this.renames.isRenamed(state, identity) ? this.byId(state, identity.id) : undefined;
    return renamed?.format.definition.name ?? this.renames.retrace(state, identity);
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
  create(store: OpenStore, state: State, definition: TableDefinition): TableFormat {
    const idAt = (hash: number) => `t${(hash >>> 0).toString(36)}`;
    let hash = crc32(definition.name);
    while (peekEntry(state, schemaKey(TABLE_BY_ID, idAt(hash))) !== undefined) hash++;
    const id = idAt(hash);
    this.sweep(store);
    const era = this.sequences.eraOfNewTable(state, id);
    const indexNumbers = allIndexesOf(definition).map((_, place) => place);
    const text = textOf({ id, indexNumbers, definition, born: era, era, referrers: [], widened: [] });
    state.schema.declare(schemaKey(TABLE_BY_NAME, definition.name), textBuffer(id));
    state.schema.declare(schemaKey(TABLE_BY_ID, id), textBuffer(text));
    return this.stored(state, text);
  }

  /** Stores a new definition for a table, and returns the table under it. The caller brings its trees into line. */
  redefine(state: State, old: TableFormat, changes: Partial<StoredDefinition>): StoredRows {
    const { definition = old.definition } = changes;
    if (definition.name !== old.definition.name) {
      if (state.schema.has(schemaKey(TABLE_BY_NAME, definition.name))) {
        throw violation("definition", old, [], `there is already a table named ${preview(definition.name)}`);
      }
      this.renames.record(state, old, definition.name);
      state.schema.delete(schemaKey(TABLE_BY_NAME, old.definition.name));
      state.schema.put(schemaKey(TABLE_BY_NAME, definition.name), textBuffer(old.id));
    }
    return this.replace(state, old, { ...old, ...changes });
  }

  /** Puts a table's sequences in a new era, so that they can step back. Concurrent users of the table then conflict. */
  startEra(store: OpenStore, { state, format }: StoredRows): StoredRows {
    this.sweep(store);
    return this.replace(state, format, { ...format, era: this.sequences.eraAfter(state, format) });
  }

  /** Removes a table's definition and sequences. The caller drops its trees. */
  forget(store: OpenStore, { state, format }: StoredRows): void {
    this.sweep(store);
    this.sequences.drop(state, format);
    this.renames.forgetTable(state, format.id);
    state.schema.delete(schemaKey(TABLE_BY_NAME, format.definition.name));
    state.schema.delete(schemaKey(TABLE_BY_ID, format.id));
    this.formats.remove(textOf(format));
  }

  /** Makes the list of names agree with the definitions, after repair has lost entries of either. */
  rebuildNames(state: State): void {
    forgetRenames(state);
    state.schema.deleteRange(startingWith(textBuffer(TABLE_BY_NAME), textBuffer("")));
    for (const { id, definition } of listEntries(state, TABLE_BY_ID).map((text) => this.stored(state, text))) {
      state.schema.put(schemaKey(TABLE_BY_NAME, definition.name), textBuffer(id));
    }
  }

  private replace(state: State, old: TableFormat, stored: StoredDefinition): StoredRows {
    const text = textOf(stored);
    state.schema.put(schemaKey(TABLE_BY_ID, stored.id), textBuffer(text));
    this.formats.remove(textOf(old));
    return new StoredRows(state, this.stored(state, text));
  }

  /** The format of a definition that `state` now stores. A release that would ignore its rules must refuse the store. */
  private stored(state: State, text: string): TableFormat {
    const format = this.parse(text);
    if (hasConstraints(format.definition)) requireTableConstraints(state);
    return format;
  }

  /** Frees, now and then, the sequences that commits and rollbacks have left without a table. */
  private sweep(store: OpenStore): void {
    const settled = this.sequences.takeSettled();
    if (settled.length === 0) return;
    const pin = store.snapshots.pin();
    try {
      for (const id of settled) {
        const text = peekEntry(pin.state, schemaKey(TABLE_BY_ID, id));
        this.sequences.keepOnly(id, text === undefined ? undefined : this.parse(text).era);
      }
    } finally {
      pin.release();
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

  private formatOf(entry: StoredDefinition): TableFormat {
    const { id, born = 0, era = 0, referrers = [], widened = [] } = entry;
    const definition = buildDefinition(this.storeName, entry.definition.name, entry.definition);
    const indexNumbers = [...new Set(entry.indexNumbers.filter((number) => Number.isSafeInteger(number)))];
    if (!TABLE_ID.test(id) || indexNumbers.length !== allIndexesOf(definition).length)
      throw new Error("bad tree names");
    if (!Number.isSafeInteger(born) || !Number.isSafeInteger(era)) throw new Error("bad era");
    if (!referrers.every((each) => TABLE_ID.test(each)) || !Array.isArray(widened)) throw new Error("bad lists");
    return new TableFormat(
      this.storeName,
      { id, indexNumbers, definition, born, era, referrers, widened },
      this.buffers,
    );
  }
}

function textOf({ id, indexNumbers, definition, born, era, referrers, widened }: StoredDefinition): string {
  const unlessEmpty = (list: readonly string[]) => (list.length === 0 ? undefined : list);
  return JSON.stringify({
    id,
    indexNumbers,
    definition: withoutFunctions(definition),
    born: born || undefined,
    era: era || undefined,
    referrers: unlessEmpty(referrers),
    widened: unlessEmpty(widened),
  });
}
