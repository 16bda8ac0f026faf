import { decodeLatin1 } from "../base/platform.js";
import { TreeName } from "../transactions/catalog.js";
import type { ChangedKeys, OpenStore, Scope, State } from "../transactions/scope.js";
import { ALL_KEYS } from "../tree/ordered-tree.js";
import type { Catalog } from "./storage/catalog.js";
import type { MasterTableDataSource } from "./storage/master-table-data-source.js";
import type { TableIdentity } from "./storage/renames.js";
import type { TableFormat } from "./storage/table-format.js";

/** What one commit did to one stored table. */
export interface TableChange {
  readonly table: string;
  /** The keys of the rows that were inserted, updated or deleted; `undefined` if they were too many to list. */
  readonly keys: readonly unknown[] | undefined;
}

/** Hears of committed changes. */
export type TableListener = (change: TableChange) => void;

const registries = new WeakMap<OpenStore, TableListeners>();

/** The listeners on one store's tables. `query` is the derived table that one was added to, if it was not a stored one. */
export class TableListeners {
  private readonly subscriptions = new Map<TableListener, Subscription[]>();
  /** The listeners that each query has ever had. Removing one from it again must not stop it for other queries. */
  private readonly added = new WeakMap<object, WeakSet<TableListener>>();

  constructor(private readonly store: OpenStore) {}

  static of({ store }: Scope): TableListeners {
    const listeners = registries.get(store) ?? new TableListeners(store);
    registries.set(store, listeners);
    return listeners;
  }

  add(source: MasterTableDataSource, listener: TableListener, query: object | undefined): void {
    source.scope.read();
    if (this.on(source, listener).some((each) => each.query === query)) return;
    const subscription = new Subscription(source, listener, query);
    this.subscriptions.set(listener, [...(this.subscriptions.get(listener) ?? []), subscription]);
    if (query !== undefined) this.added.set(query, (this.added.get(query) ?? new WeakSet()).add(listener));
  }

  /** Undoes the like `add`. If there was none, it stops the listener on this table however it was added. */
  remove(source: MasterTableDataSource, listener: TableListener, query: object | undefined): void {
    if (this.store.lifetime.isOver) {
      for (const each of this.subscriptions.get(listener) ?? []) each.stop();
      this.subscriptions.delete(listener);
      return;
    }
    const all = this.on(source, listener);
    const own = all.filter((each) => each.query === query);
    const stopped = own.length > 0 || (query !== undefined && this.added.get(query)?.has(listener)) ? own : all;
    for (const each of stopped) each.stop();
    const left = this.subscriptions.get(listener)?.filter((each) => !stopped.includes(each)) ?? [];
    if (left.length > 0) this.subscriptions.set(listener, left);
    else this.subscriptions.delete(listener);
  }

  /** The listener's subscriptions that stand for the same name as `source`, as of the last commit. */
  private on(source: MasterTableDataSource, listener: TableListener): Subscription[] {
    const subscriptions = this.subscriptions.get(listener);
    if (subscriptions === undefined) return [];
    return committed(this.store, (state) => {
      const name = source.nameIn(state);
      return subscriptions.filter(({ identity }) => source.catalog.nameOf(state, identity) === name);
    });
  }
}

/** One listener on whichever table a handle stands for. It watches that table's rows, and the schema for a new table. */
class Subscription {
  readonly identity: TableIdentity;
  private readonly store: OpenStore;
  private readonly catalog: Catalog;
  /** The table whose rows are watched. While there is none, the last one: its id is the likeliest for the next. */
  private format: TableFormat;
  private exists: boolean;
  /** The commit as of which the listener has been told that any row may have changed. */
  private toldAll: number | undefined = undefined;
  private stopRows: () => void;
  private readonly stopSchema: () => void;

  constructor(
    source: MasterTableDataSource,
    private readonly listener: TableListener,
    readonly query: object | undefined,
  ) {
    this.identity = source.identity;
    this.store = source.scope.store;
    this.catalog = source.catalog;
    const format = committed(this.store, (state) => this.catalog.byName(state, source.nameIn(state))?.format);
    this.format = format ?? source.format;
    this.exists = format !== undefined;
    this.stopRows = this.watchRows();
    this.stopSchema = this.store.feed.watch(TreeName.Schema, () => (this.follow() ? this.tellAll() : undefined));
  }

  stop(): void {
    this.stopRows();
    this.stopSchema();
  }

  private watchRows(): () => void {
    const { id } = this.format;
    return this.store.feed.watch(id, (keys) => this.rowsChanged(id, keys));
  }

  private rowsChanged(id: string, keys: ChangedKeys): unknown {
    if (this.follow()) return this.tellAll();
    const { format, toldAll } = this;
    if (!this.exists || format.id !== id) return;
    if (toldAll !== undefined && toldAll === this.store.pager?.journal.commit) return;
    const decode = (key: Uint8Array) => format.keyFromText(decodeLatin1(key, 0, key.length));
    return this.listener({ table: format.definition.name, keys: keys?.map(decode) });
  }

  private tellAll(): unknown {
    const { store, catalog, identity, format } = this;
    this.toldAll = store.pager?.journal.commit;
    const table = this.exists ? format.definition.name : catalog.nameOf(store.head.state, identity);
    return this.listener({ table, keys: undefined });
  }

  /** Moves to the table that the identity stands for now. Returns whether that changes the rows by more than a write. */
  private follow(): boolean {
    // An earlier listener may have closed the store.
    if (this.store.lifetime.isOver) return false;
    const { catalog, format: before, exists: existed } = this;
    const { state } = this.store.head;
    const table = catalog.byName(state, catalog.nameOf(state, this.identity));
    this.exists = table !== undefined;
    if (table === undefined) return existed;
    const { format } = table;
    this.format = format;
    if (format.id !== before.id) {
      this.stopRows();
      this.stopRows = this.watchRows();
    }
    if (existed) return !format.isSameTable(before);
    // The rows of a table that was created in the watched tree have all been reported as writes.
    const wasWatched = format.id === before.id && catalog.identityOf(state, format).name === format.definition.name;
    return !wasWatched && table.rows.count(ALL_KEYS) > 0;
  }
}

function committed<T>(store: OpenStore, read: (state: State) => T): T {
  const pin = store.snapshots.pin();
  try {
    return read(pin.state);
  } finally {
    pin.release();
  }
}
