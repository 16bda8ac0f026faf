import type { Encryption, RepairReport, StoreDataAccessorFactory, StoreLocation } from "@keelstore/node";
import type * as level from "abstract-level";
import { AbstractLevel } from "abstract-level";
import { LevelBatch } from "./chained-batch.js";
import { Cursor, type CursorOptions, ENTRIES, ENTRIES_WITHOUT_VALUES, KEYS, VALUES } from "./cursor.js";
import type { Entries } from "./entries/entries.js";
import { levelError, translated, translating } from "./errors.js";
import { type Data, type Format, keptValue, storedKey, storedValue, valueAs } from "./formats.js";
import { EntryIterator, KeyIterator, ValueIterator } from "./iterators.js";
import { backendAt, openSession } from "./open-session.js";
import {
  type IteratorOptions,
  type KeelstoreLevelOpenOptions,
  type KeelstoreLevelOptions,
  type ReadOptions,
  type WriteOptions,
  withOwnSecret,
} from "./options.js";
import { propertyOf } from "./properties.js";
import { boundsOf, type LevelRange } from "./range.js";
import type { Session } from "./session.js";
import { LevelSnapshot } from "./snapshot.js";
import { destroyStore, removeDirectoryIfEmpty, repairStore } from "./upkeep.js";

/** The options of a read, as abstract-level hands them over. */
interface EncodedRead {
  readonly valueEncoding: Format;
  readonly snapshot?: LevelSnapshot | null;
}

type Operation = { type: "put"; key: Data; value: Data } | { type: "del"; key: Data };

const MANIFEST = {
  encodings: { utf8: true, buffer: true, view: true },
  has: true,
  getSync: true,
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  signals: { iterators: true },
  additionalMethods: { approximateSize: true, compactRange: true },
};

/** A chained batch whose `write` takes `sync`. */
export interface ChainedBatch<TDatabase, K, V> extends level.AbstractChainedBatch<TDatabase, K, V> {
  write(options?: level.AbstractChainedBatchWriteOptions & WriteOptions): Promise<void>;
}

/** The inherited methods that take more options than abstract-level declares. */
export interface KeelstoreLevel<KDefault = string, VDefault = string> {
  get(key: KDefault): Promise<VDefault | undefined>;
  get<K = KDefault, V = VDefault>(
    key: K,
    options: level.AbstractGetOptions<K, V> & ReadOptions,
  ): Promise<V | undefined>;

  getSync(key: KDefault): VDefault | undefined;
  getSync<K = KDefault, V = VDefault>(key: K, options: level.AbstractGetOptions<K, V> & ReadOptions): V | undefined;

  getMany(keys: KDefault[]): Promise<(VDefault | undefined)[]>;
  getMany<K = KDefault, V = VDefault>(
    keys: K[],
    options: level.AbstractGetManyOptions<K, V> & ReadOptions,
  ): Promise<(V | undefined)[]>;

  has(key: KDefault): Promise<boolean>;
  has<K = KDefault>(key: K, options: level.AbstractHasOptions<K> & ReadOptions): Promise<boolean>;

  hasMany(keys: KDefault[]): Promise<boolean[]>;
  hasMany<K = KDefault>(keys: K[], options: level.AbstractHasManyOptions<K> & ReadOptions): Promise<boolean[]>;

  put(key: KDefault, value: VDefault): Promise<void>;
  put<K = KDefault, V = VDefault>(
    key: K,
    value: V,
    options: level.AbstractPutOptions<K, V> & WriteOptions,
  ): Promise<void>;

  del(key: KDefault): Promise<void>;
  del<K = KDefault>(key: K, options: level.AbstractDelOptions<K> & WriteOptions): Promise<void>;

  batch(operations: level.AbstractBatchOperation<this, KDefault, VDefault>[]): Promise<void>;
  batch<K = KDefault, V = VDefault>(
    operations: level.AbstractBatchOperation<this, K, V>[],
    options: level.AbstractBatchOptions<K, V> & WriteOptions,
  ): Promise<void>;
  batch(): ChainedBatch<this, KDefault, VDefault>;

  clear(): Promise<void>;
  clear<K = KDefault>(options: level.AbstractClearOptions<K> & WriteOptions): Promise<void>;

  iterator(): level.AbstractIterator<this, KDefault, VDefault>;
  iterator<K = KDefault, V = VDefault>(
    options: level.AbstractIteratorOptions<K, V> & IteratorOptions,
  ): level.AbstractIterator<this, K, V>;

  keys(): level.AbstractKeyIterator<this, KDefault>;
  keys<K = KDefault>(
    options: level.AbstractKeyIteratorOptions<K> & IteratorOptions,
  ): level.AbstractKeyIterator<this, K>;

  values(): level.AbstractValueIterator<this, KDefault, VDefault>;
  values<K = KDefault, V = VDefault>(
    options: level.AbstractValueIteratorOptions<K, V> & IteratorOptions,
  ): level.AbstractValueIterator<this, K, V>;
}

/** An abstract-level database on any Keelstore backend, to be used in place of classic-level. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the base class implements every member of the interface.
export class KeelstoreLevel<KDefault = string, VDefault = string> extends AbstractLevel<
  string | Buffer | Uint8Array,
  KDefault,
  VDefault
> {
  readonly #location: StoreLocation;
  /** Kept across `close`, so that a `memory:` database reopens with its entries. */
  #backend: StoreDataAccessorFactory | undefined;
  #current: Session | undefined;

  /** `location` is a directory, a URL that a plugin serves, or a backend. Opening starts by itself. */
  constructor(location: StoreLocation, options?: KeelstoreLevelOptions<KDefault, VDefault>) {
    checkLocation(location);
    super(MANIFEST, withOwnSecret(options));
    this.#location = location;
  }

  override open(options?: KeelstoreLevelOpenOptions): Promise<void> {
    return super.open(withOwnSecret(options) ?? {});
  }

  /** Removes a closed store, and its directory unless other files are in it. Where there is none, it does nothing. */
  static async destroy(location: StoreLocation): Promise<void> {
    checkLocation(location);
    translating(() => {
      const backend = backendAt(location);
      destroyStore(backend);
      if (backend !== location) removeDirectoryIfEmpty(backend);
    });
  }

  /** Replaces a closed store with all that is readable in it. If anything is lost, the damaged files are kept beside it. */
  static async repair(
    location: StoreLocation,
    options?: { readonly encryption?: Encryption | undefined },
  ): Promise<RepairReport> {
    checkLocation(location);
    return translating(() => repairStore(backendAt(location), options?.encryption));
  }

  /** The path or URL that was given, or the backend's name. */
  get location(): string {
    const location = this.#location;
    return typeof location === "object" && "createStoreDataAccessor" in location ? location.name : String(location);
  }

  /** The store's used bytes, times the share of its keys that lie from `start` up to but not including `end`. */
  async approximateSize<K = KDefault>(start: K, end: K, options?: level.AbstractDelOptions<K>): Promise<number> {
    if (this.status === "opening") return this.deferAsync(() => this.approximateSize(start, end, options));
    const { database, entries } = this.#session;
    const [gte, lt] = this.#storedKeys(start, end, options);
    return translating(() => {
      const count = entries.count({ gte, lt });
      return count === 0 ? 0 : Math.ceil((database.stats().usedBytes * count) / entries.count({}));
    });
  }

  /** Checks its arguments and does nothing more: a B+tree keeps no overwritten or deleted entries to compact away. */
  async compactRange<K = KDefault>(start: K, end: K, options?: level.AbstractDelOptions<K>): Promise<void> {
    if (this.status === "opening") return this.deferAsync(() => this.compactRange(start, end, options));
    this.#storedKeys(start, end, options);
    await this.#session.paced(undefined);
  }

  /** One of LevelDB's properties, as far as it has a meaning here, or `""`. `leveldb.stats` is the store's figures. */
  getProperty(property: string): string {
    if (typeof property !== "string") throw new TypeError("The first argument 'property' must be a string");
    return translating(() => propertyOf(this.#session.database, property));
  }

  /** @internal */
  async _open(options: KeelstoreLevelOpenOptions): Promise<void> {
    translating(() => {
      this.#backend ??= backendAt(this.#location, options.container);
      this.#current = openSession(this.#backend, options);
    });
  }

  /** @internal */
  async _close(): Promise<void> {
    await this.#current?.close();
    this.#current = undefined;
  }

  /** @internal */
  _getSync(key: Data, options: EncodedRead): Data | undefined {
    try {
      const value = this.#entriesFor(options).get(storedKey(key));
      return value === undefined ? undefined : valueAs(options.valueEncoding, value);
    } catch (error) {
      throw translated(error);
    }
  }

  /** @internal */
  _get(key: Data, options: EncodedRead): unknown {
    return this.#session.paced(this._getSync(key, options));
  }

  /** @internal */
  _getMany(keys: Data[], options: EncodedRead): unknown {
    const values = keys.map((key) => this._getSync(key, options));
    return this.#session.paced(values, keys.length);
  }

  /** @internal */
  _has(key: Data, options: EncodedRead): unknown {
    return this.#session.paced(this.#hasSync(key, options));
  }

  /** @internal */
  _hasMany(keys: Data[], options: EncodedRead): unknown {
    const answers = keys.map((key) => this.#hasSync(key, options));
    return this.#session.paced(answers, keys.length);
  }

  /** @internal */
  _put(key: Data, value: Data, options: WriteOptions): unknown {
    const mapKey = storedKey(key);
    const mapValue = options.sync ? keptValue(value) : storedValue(value);
    return this.#session.writeOne(mapKey, options, (entries) => entries.put(mapKey, mapValue));
  }

  /** @internal */
  _del(key: Data, options: WriteOptions): unknown {
    const mapKey = storedKey(key);
    return this.#session.writeOne(mapKey, options, (entries) => entries.delete(mapKey));
  }

  /** @internal */
  _batch(operations: Operation[], options: WriteOptions): unknown {
    const toValue = options.sync ? keptValue : storedValue;
    const keys = operations.map((operation) => storedKey(operation.key));
    const values = operations.map((operation) => (operation.type === "put" ? toValue(operation.value) : undefined));
    return this.#session.writeAll(keys, values, options);
  }

  /** @internal */
  _chainedBatch(): object {
    return new LevelBatch(this, this.#session);
  }

  /** @internal */
  _clear(options: LevelRange & EncodedRead & WriteOptions): unknown {
    const { limit, reverse, snapshot } = options;
    const bounds = boundsOf(options);
    return this.#session.transact(1, options, (entries) => {
      if (limit < 0 && !snapshot) {
        entries.clear(bounds);
        return;
      }
      let left = limit;
      for (const key of (snapshot?.frozen.entries ?? entries).scan(KEYS, bounds, reverse)) {
        if (left-- === 0) return;
        entries.delete(key);
      }
    });
  }

  /** @internal */
  _iterator(options: CursorOptions): object {
    const cursor = new Cursor<unknown, unknown>(
      this.#session,
      options.values ? ENTRIES : ENTRIES_WITHOUT_VALUES,
      options,
    );
    return new EntryIterator(this, options, cursor);
  }

  /** @internal */
  _keys(options: CursorOptions): object {
    return new KeyIterator(this, options, new Cursor(this.#session, KEYS, options));
  }

  /** @internal */
  _values(options: CursorOptions): object {
    return new ValueIterator(this, options, new Cursor(this.#session, VALUES, options));
  }

  /** @internal */
  _snapshot(options: object): object {
    return new LevelSnapshot(this.#session.freeze(), options);
  }

  get #session(): Session {
    if (this.#current === undefined) throw levelError("LEVEL_DATABASE_NOT_OPEN", "Database is not open");
    return this.#current;
  }

  #entriesFor(options: EncodedRead): Entries {
    return (options.snapshot?.frozen ?? this.#session).entries;
  }

  #hasSync(key: Data, options: EncodedRead): boolean {
    try {
      return this.#entriesFor(options).has(storedKey(key));
    } catch (error) {
      throw translated(error);
    }
  }

  #storedKeys<K>(start: K, end: K, options: level.AbstractDelOptions<K> | undefined): string[] {
    if (start === undefined || end === undefined) throw new TypeError("The arguments 'start' and 'end' are required");
    const encoding = this.keyEncoding(options?.keyEncoding as level.Transcoder.MixedEncoding<K, Data, K>);
    return [start, end].map((key) => storedKey(encoding.encode(key)));
  }
}

/** A `TypeError`, as in classic-level. */
function checkLocation(location: StoreLocation): void {
  if (location && (typeof location === "string" || typeof location === "object")) return;
  throw new TypeError("The first argument 'location' must be a non-empty string, a URL or a backend");
}
