import type { DependencyContainer } from "../base/injection.js";
import { backendAt, type StoreLocation } from "../base/locations.js";
import type { Key } from "../encoding/keys.js";
import { MapContext } from "../maps/map-context.js";
import type { MapOptions, OrderedMap } from "../maps/ordered-map.js";
import { ConcurrentScope } from "../transactions/concurrent-scope.js";
import { DatabaseScope } from "../transactions/database-scope.js";
import { SnapshotScope } from "../transactions/snapshot-scope.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import { type AsyncBackupOptions, backUp, backUpInTurns } from "../upkeep/backup.js";
import { type CheckResult, checkStore } from "../upkeep/check.js";
import { compactStore } from "../upkeep/compact.js";
import type { ProgressOptions } from "../upkeep/progress.js";
import { type SpaceUsage, spaceUsageOf } from "../upkeep/space-usage.js";
import { type Stats, statsOf } from "../upkeep/stats.js";
import { nameOverlap } from "./conflict-names.js";
import { KeyObjectTransaction } from "./key-object-transaction.js";
import { type RetryOptions, retry } from "./retry.js";
import { Snapshot } from "./snapshot.js";
import { StoreView } from "./store-view.js";

/** An open store. A write through its handles joins the running `transaction`, or else commits by itself. */
export class Database extends StoreView implements Disposable {
  /** @internal */
  readonly store: TransactionManager;
  /** @internal The container that built the database. */
  readonly container: DependencyContainer;

  /** @internal */
  constructor(store: TransactionManager, container: DependencyContainer) {
    super(new DatabaseScope(store), new MapContext());
    this.store = store;
    this.container = container;
  }

  /** The backend's name, as errors show it. */
  get name(): string {
    return this.store.storeName;
  }

  get isOpen(): boolean {
    return !this.store.lifetime.isOver;
  }

  /** A handle on a map, which is created if it is missing, unless the database is read-only. */
  override map<K extends Key = Key, V = unknown>(name: string, options?: MapOptions<V>): OrderedMap<K, V> {
    const map = super.map<K, V>(name, options);
    if (this.scope.writable) map.create();
    return map;
  }

  /** Starts a transaction on the last commit, in constant time. It must be committed or rolled back. */
  begin(): KeyObjectTransaction {
    return new KeyObjectTransaction(new ConcurrentScope(this.store, nameOverlap), this.mapContext);
  }

  /** Runs `work` in a transaction from `begin` and commits it. After a conflict it runs `work` again, in a new one. */
  retry<T>(work: (transaction: KeyObjectTransaction) => T | Promise<T>, options: RetryOptions = {}): Promise<T> {
    return retry(this.name, () => this.begin(), work, options);
  }

  /** The database as of the last commit, in constant time. It must be closed. */
  snapshot(): Snapshot {
    return new Snapshot(new SnapshotScope(this.store), this.mapContext);
  }

  /** Verifies the whole store as of the last commit, and changes nothing. */
  check(): CheckResult {
    return checkStore(this.store);
  }

  /** Sizes and counters, in constant time. */
  stats(): Stats {
    return statsOf(this.store);
  }

  /** What the space is used for, and where, as of the last commit. This reads every tree. */
  spaceUsage(): SpaceUsage {
    return spaceUsageOf(this.store);
  }

  /** Shrinks the store to what it holds, atomically. Open snapshots, iterators and transactions are unaffected. */
  compact(options: ProgressOptions = {}): void {
    compactStore(this.store, options);
  }

  /** Copies the last commit to a new, compact store. A target that holds a store is refused. */
  backup(target: StoreLocation, options: ProgressOptions = {}): void {
    backUp(this.store, backendAt(target, this.container), options);
  }

  /** Like `backup`, in short turns between which reads and writes go on. It copies the last commit before the call. */
  async backupAsync(target: StoreLocation, options: AsyncBackupOptions = {}): Promise<void> {
    await backUpInTurns(this.store, backendAt(target, this.container), options);
  }

  /** Makes every commit so far durable. With durability `"full"` they already are. */
  flush(): void {
    this.store.lifetime.assertOpen();
    if (this.scope.writable) this.store.pager.journal.sync();
  }

  /** Rolls back open transactions, ends every handle and releases the store, even if it throws. May be repeated. */
  close(): void {
    this.store.close();
  }

  /** Calls `close`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
