import { fault, preview } from "../base/faults.js";
import { checkFunction } from "../base/options.js";
import { DataFile } from "../data-files/data-file.js";
import { DataRange } from "../data-files/data-range.js";
import { checkMode, type FileMode, fileKey } from "../data-files/file-key.js";
import type { Key } from "../encoding/keys.js";
import type { MapContext } from "../maps/map-context.js";
import { dropMap, listMaps, type MapInfo, mapKey } from "../maps/map-schema.js";
import { type MapOptions, OrderedMap } from "../maps/ordered-map.js";
import { migrate } from "../procedures/migrations.js";
import { ProcedureManager } from "../procedures/procedure-manager.js";
import type { DataTable } from "../tables/data-table.js";
import {
  dropNamedTable,
  listTables,
  openTable,
  renameNamedTable,
  type TableOptions,
  tableExists,
} from "../tables/open-table.js";
import type { TableDefinition } from "../tables/schema/definition.js";
import type { StoreScope } from "../transactions/store-scope.js";
import { isPromiseLike, isResumable } from "../transactions/synchronous.js";

/** Makes a callback that returns a promise a type error. */
export type Synchronous<T> = T extends PromiseLike<unknown> ? "use begin() for a transaction that awaits" : T;

/** The first argument of a procedure's function. */
export interface ProcedureContext {
  /** The caller's transaction, until the function returns. It cannot commit, roll back or close. */
  readonly transaction: StoreView;
  /** The owner that the procedure was defined with. */
  readonly owner: string | null;
}

/** What a database, a snapshot and a transaction all offer. Handles work through the one that made them. */
export class StoreView {
  /** @internal */
  readonly scope: StoreScope;
  /** @internal */
  readonly mapContext: MapContext;

  /** @internal */
  constructor(scope: StoreScope, mapContext: MapContext) {
    this.scope = scope;
    this.mapContext = mapContext;
  }

  /** A handle on a map. A missing map reads as empty, and the first `put` creates it. */
  map<K extends Key = Key, V = unknown>(name: string, options?: MapOptions<V>): OrderedMap<K, V> {
    return new OrderedMap(this.scope, this.mapContext, name, options);
  }

  /** The maps, in order of name. */
  listMaps(): MapInfo[] {
    return listMaps(this.scope.read());
  }

  /** Whether there is a map of this name. */
  hasMap(name: string): boolean {
    return this.scope.read().schema.has(mapKey(this.scope.storeName, name));
  }

  /** Deletes a map with its entries and its encoding. Returns whether there was one. */
  dropMap(name: string): boolean {
    const key = mapKey(this.scope.storeName, name);
    return this.scope.write((state) => dropMap(state, name, key));
  }

  /** A typed handle on a table, which is created if it is missing. Without `evolve`, a definition unlike the stored one is refused. */
  table<Row, Name extends string, Key extends readonly string[], Defaulted extends string = never>(
    definition: TableDefinition<Row, Name, Key, Defaulted>,
    options?: TableOptions,
  ): DataTable<Row, Name, Key, Defaulted>;
  /** An untyped handle on a table that exists. */
  table(name: string): DataTable;
  table(table: string | TableDefinition<unknown>, options?: TableOptions): unknown {
    return openTable(this.scope, table, options);
  }

  /**
   * Runs each step that the store has not recorded, in order, in one transaction with its record. A step that throws is
   * undone, and those after it do not run. Returns the names of the steps that ran.
   */
  migrate(steps: Readonly<Record<string, (transaction: StoreView) => void>>): string[] {
    return migrate(this.scope, steps, (scope) => new StoreView(scope, this.mapContext));
  }

  /** The names of the tables, in order. */
  listTables(): string[] {
    return listTables(this.scope);
  }

  /** Whether there is a table of this name. */
  hasTable(name: string): boolean {
    return tableExists(this.scope, name);
  }

  /** Deletes a table with its rows and indexes. Returns whether there was one. */
  dropTable(name: string): boolean {
    return dropNamedTable(this.scope, name);
  }

  /** Gives a table a name that is free. Its handles follow it. */
  renameTable(name: string, newName: string): void {
    renameNamedTable(this.scope, name, newName);
  }

  /** The stored procedures. */
  get procedures(): ProcedureManager {
    return new ProcedureManager(this.scope, (scope) => new StoreView(scope, this.mapContext));
  }

  /** A handle on the data file under `key`, at position zero. */
  getDataFile(key: Key, mode: FileMode = "r"): DataFile {
    const { storeName } = this.scope;
    return new DataFile(this.scope, fileKey(storeName, key), checkMode(storeName, mode));
  }

  /** Whether the data file's size is above zero. */
  dataFileExists(key: Key): boolean {
    return this.getDataFile(key).size > 0;
  }

  /** The data files from `min` to `max`, both inclusive. A missing bound is open. */
  getDataRange(min?: Key, max?: Key): DataRange {
    return new DataRange(this.scope, min, max);
  }

  /** Loads the pages of these data files into the cache, until they would fill most of it. */
  prefetchKeys(keys: Iterable<Key>): void {
    const { scope } = this;
    if (typeof keys !== "object" || typeof keys?.[Symbol.iterator] !== "function") {
      throw fault("INVALID_ARGUMENT", scope.storeName, `prefetchKeys takes a list of keys, not ${preview(keys)}`);
    }
    let pagesLeft = scope.read().heap.pages.pool.capacity * 0.9;
    for (const key of keys) {
      const encoded = fileKey(scope.storeName, key);
      if (pagesLeft >= 1) pagesLeft -= scope.read().files.prefetch(encoded, pagesLeft);
    }
  }

  /**
   * Runs `steps` as one transaction, which this object's handles join, and returns their result. A throw rolls it back.
   * Inside another transaction it is a savepoint.
   */
  transaction<T>(steps: () => T & Synchronous<T>): T {
    return this.scope.transact(synchronously(this.scope.storeName, steps));
  }
}

/** @internal A transaction's callback, which is refused if it can or does return before it has finished. */
export function synchronously<T>(storeName: string, steps: () => T): () => T {
  checkFunction(storeName, "the transaction's callback", steps);
  if (isResumable(steps)) throw asyncRefusal(storeName);
  return () => {
    const result = steps();
    if (isPromiseLike(result)) throw asyncRefusal(storeName);
    return result;
  };
}

function asyncRefusal(storeName: string): Error {
  const problem =
    "a transaction's callback must not be async or a generator, or return a promise; use begin() for one that awaits";
  return fault("INVALID_ARGUMENT", storeName, problem);
}
