import type { DependencyContainer } from "../base/injection.js";
import { backendAt, type StoreLocation } from "../base/locations.js";
import type { Key } from "../encoding/keys.js";
import { GroupCommit } from "../group-commit/group-commit.js";
import { MapContext } from "../maps/map-context.js";
import type { MapOptions, OrderedMap } from "../maps/ordered-map.js";
import { ConcurrentScope } from "../transactions/concurrent-scope.js";
import { DatabaseScope } from "../transactions/database-scope.js";
import { SnapshotScope } from "../transactions/snapshot-scope.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import { type AsyncBackupOptions, type BackupOptions, backUp, backUpInTurns } from "../upkeep/backup.js";
import { type CheckResult, checkStore } from "../upkeep/check.js";
import { compactStore } from "../upkeep/compact.js";
import type { ProgressOptions } from "../upkeep/progress.js";
import { changeKey, type Encryption } from "../upkeep/secrets.js";
import { type SpaceUsage, spaceUsageOf } from "../upkeep/space-usage.js";
import { type Stats, statsOf } from "../upkeep/stats.js";
import { nameOverlap } from "./conflict-names.js";
import { KeyObjectTransaction } from "./key-object-transaction.js";
import { type RetryOptions, retry } from "./retry.js";
import { Snapshot } from "./snapshot.js";
import { StoreView, type Synchronous, synchronously } from "./store-view.js";

/** An open store. A write through its handles joins the running `transaction`, or else commits by itself. */
export class Database extends StoreView implements Disposable {
  /** @internal */
  readonly store: TransactionManager;
  /** @internal The container that built the database. */
  readonly container: DependencyContainer;
  private readonly groups: GroupCommit;

  /** @internal */
  constructor(store: TransactionManager, container: DependencyContainer) {
    super(new DatabaseScope(store), new MapContext());
    this.store = store;
    this.container = container;
    this.groups = new GroupCommit(store);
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

  /**
   * `transaction` without blocking. `steps` must be synchronous, and runs later, in the order of the calls. Many calls
   * share one write and one sync. Settles with its result or error once all that it wrote or read is durable.
   */
  transactionAsync<T>(steps: () => T & Synchronous<T>): Promise<T> {
    try {
      this.groups.assertOpen();
      this.store.assertIdle("call transactionAsync");
      return this.groups.add({ run: synchronously(this.name, steps) }) as Promise<T>;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Starts a transaction on the last commit, in constant time. It must be committed or rolled back. */
  begin(): KeyObjectTransaction {
    return new KeyObjectTransaction(new ConcurrentScope(this.store, nameOverlap), this.mapContext, this.groups);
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
    this.store.assertUsable();
    this.store.pager.journal.assertPresent();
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
  backup(target: StoreLocation, options: BackupOptions = {}): void {
    backUp(this.store, backendAt(target, this.container), options);
  }

  /** Like `backup`, in short turns between which reads and writes go on. It copies the last commit before the call. */
  async backupAsync(target: StoreLocation, options: AsyncBackupOptions = {}): Promise<void> {
    await backUpInTurns(this.store, backendAt(target, this.container), options);
  }

  /**
   * Gives an encrypted store another secret, durably. If it throws, either may be in force. The data keeps its key;
   * `backup` makes a copy under a new one.
   */
  changeKey(next: Encryption): void {
    this.groups.assertOpen();
    changeKey(this.store, next);
  }

  /** Runs the asynchronous calls that wait, and makes every commit so far durable. */
  flush(): void {
    const { store } = this;
    store.refresh();
    if (store.isIdle) this.groups.drain();
    if (!this.scope.writable || !this.isOpen) return;
    store.pager.journal.sync();
    store.pager.journal.assertPresent();
  }

  /** `flush` without blocking. */
  async flushAsync(): Promise<void> {
    const { store, groups } = this;
    groups.assertOpen();
    store.refresh();
    if (this.scope.writable) {
      store.pager.journal.assertWritable();
      store.pager.journal.assertPresent();
    }
    await groups.flush();
  }

  /**
   * Runs the asynchronous calls that wait, rolls back open transactions, ends every handle and releases the store, even
   * if it throws. May be repeated.
   */
  close(): void {
    if (this.isOpen) {
      this.store.assertIdle("close the database");
      this.groups.drain();
    }
    this.store.close();
  }

  /** `close` without blocking. Asynchronous calls that were made before it still run, and later ones are refused. */
  async closeAsync(): Promise<void> {
    if (this.isOpen) this.store.assertIdle("close the database");
    await this.groups.close();
  }

  /** Calls `close`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
