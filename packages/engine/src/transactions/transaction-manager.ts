import type { Logger } from "@keelstore/api";
import { fault } from "../base/faults.js";
import { Lifetime } from "../base/lifetime.js";
import type { PageView } from "../buffer/page-view.js";
import type { PagedResource } from "../buffer/paged-resource.js";
import type { Pager } from "../buffer/pager.js";
import type { Version } from "../buffer/version-chain.js";
import { nodeInspector } from "../tree/node-inspector.js";
import { ALL_KEYS } from "../tree/ordered-tree.js";
import { Workspace } from "../tree/workspace.js";
import { formatStore } from "./catalog.js";
import { ChangeFeed } from "./change-feed.js";
import { CommitHistory } from "./commit-history.js";
import { KeySet, spanOf } from "./key-set.js";
import { SharedSnapshots, type VersionSource } from "./shared-snapshots.js";
import { type StateContext, StoreState } from "./store-state.js";
import { Writer } from "./writer.js";

/** The one paged resource of a database. */
export const DATA_RESOURCE = "data";

/** How a {@link TransactionManager} behaves. */
export interface TransactionOptions {
  /** Whether each commit is synced. */
  readonly durable: boolean;
  readonly memoryBudget: number;
  readonly logger: Logger;
}

/** A concurrent transaction, as its manager knows it. */
export interface OpenTransaction {
  /** The last commit that it sees. */
  readonly seen: number;
  /** Whether one of its steps or savepoints is running. */
  readonly isBusy: boolean;
  abandon(): void;
}

/** Orders a database's commits. It runs exclusive transactions itself, on the head: the state at the newest version. */
export class TransactionManager implements StateContext, VersionSource {
  readonly storeName: string;
  readonly lifetime: Lifetime;
  readonly resource: PagedResource;
  readonly workspace: Workspace;
  readonly feed: ChangeFeed;
  readonly head: Writer;
  readonly history = new CommitHistory();
  readonly snapshots = new SharedSnapshots(this);
  /** Oldest first. */
  readonly openTransactions = new Set<OpenTransaction>();
  /** Versions held by snapshots, iterators and concurrent transactions. */
  heldVersions = 0;
  /** Whether an exclusive transaction is running. */
  isRunning = false;

  /** Writes nothing. Call `start` next. */
  constructor(
    readonly pager: Pager,
    readonly options: TransactionOptions,
  ) {
    this.storeName = pager.pool.storeName;
    this.lifetime = new Lifetime(this.storeName);
    this.resource = pager.resource(DATA_RESOURCE);
    this.workspace = new Workspace(pager.usablePageBytes);
    this.feed = new ChangeFeed(this.storeName, options.logger);
    const view = pager.view(this.resource);
    this.head = new Writer(view, new StoreState(this, view, this.lifetime, undefined));
  }

  /** Checks what the store holds, finishes its recovery, and formats it if it is new and `mayCreate` is set. */
  start(mayCreate: boolean): void {
    const { resource, pager, head } = this;
    resource.startInspecting(nodeInspector(pager.usablePageBytes));
    if (resource.exists) {
      head.state.heap.verifyHeader();
      if (!this.holdsDatabase()) {
        throw fault(
          "UNSUPPORTED_FORMAT",
          this.storeName,
          `resource "${DATA_RESOURCE}" is an area store, not a database`,
        );
      }
    } else if (!mayCreate) {
      throw fault("NOT_FOUND", this.storeName, "there is no database here");
    } else {
      resource.assertFileIsOurs();
    }
    pager.activate();
    if (resource.exists) return;
    this.run((state) => {
      head.view.exists = true;
      formatStore(state.heap, this.workspace);
    });
    pager.writeBack(false);
  }

  /** Runs `steps` with no other commit in between, and commits their changes unless they throw. */
  run<T>(steps: (state: StoreState) => T): T {
    const { head } = this;
    const { state, view } = head;
    const { schemaEpoch } = state;
    let result: T;
    this.isRunning = true;
    state.lifetime = new Lifetime(this.storeName, this.lifetime);
    state.writes = this.openTransactions.size > 0 ? new KeySet() : undefined;
    try {
      result = steps(state);
      head.finish();
      if (view.hasChanges) this.commit(view, state);
      else view.rollback();
    } catch (error) {
      head.rollback(schemaEpoch);
      throw error;
    } finally {
      this.isRunning = false;
      state.lifetime.end("the transaction has ended");
      state.lifetime = this.lifetime;
      state.writes = undefined;
    }
    this.announce(state);
    return result;
  }

  /** Commits the pages of a concurrent transaction that has seen every commit. */
  publish({ view, state }: Writer): void {
    this.commit(view, state);
    this.head.view.rollback();
    this.head.state.invalidate(state.schemaEpoch !== 0);
  }

  /** Tells the listeners what `state` has committed. */
  announce(state: StoreState): void {
    const { changes } = state;
    if (changes.length === 0) return;
    state.truncateChanges(0);
    this.feed.deliver(changes);
  }

  register(transaction: OpenTransaction): void {
    const { state } = this.head;
    if (this.isRunning && state.writes === undefined) {
      // The running transaction has not been noting its keys, so all that is known is which trees it changed.
      state.writes = new KeySet();
      for (const { tree } of state.changes) state.writes.addSpan(tree, spanOf(ALL_KEYS));
    }
    this.openTransactions.add(transaction);
  }

  unregister(transaction: OpenTransaction): void {
    this.openTransactions.delete(transaction);
    const [oldest] = this.openTransactions;
    this.history.forgetUpTo(oldest?.seen ?? this.pager.journal.commit);
  }

  hold(): Version {
    this.heldVersions++;
    return this.resource.hold();
  }

  release(version: Version): void {
    this.heldVersions--;
    if (!this.lifetime.isOver) this.resource.snapshots.release(version);
  }

  stateAt(version: Version, lifetime = this.lifetime): StoreState {
    return new StoreState(this, this.pager.view(this.resource, version), lifetime, undefined);
  }

  /** Refuses to do `action` from inside a transaction's callback, whose changes are not complete. */
  assertIdle(action: string): void {
    this.lifetime.assertOpen();
    if (this.isRunning || [...this.openTransactions].some((transaction) => transaction.isBusy)) {
      throw fault("INVALID_ARGUMENT", this.storeName, `cannot ${action} from inside a transaction's callback`);
    }
  }

  /** Rolls back the open transactions, gives back unused space and closes the store. It is released even on failure. */
  close(): void {
    if (this.lifetime.isOver) return;
    this.assertIdle("close the database");
    for (const transaction of this.openTransactions) transaction.abandon();
    const { snapshots } = this.resource;
    this.snapshots.retire();
    while (snapshots.newest !== undefined) snapshots.discard(snapshots.newest);
    try {
      if (this.pager.isWritable) this.run((state) => state.heap.trim());
    } catch (error) {
      // Nothing depends on it, and whatever stopped it will stop the close too if it matters.
      this.options.logger.warn(`unused space was not given back: ${error}`);
    }
    this.lifetime.end("the database is closed");
    this.pager.close();
  }

  private holdsDatabase(): boolean {
    const { heap } = this.head.state;
    return heap.top > heap.space.pageBytes && heap.space.isNodePage(1);
  }

  private commit(view: PageView, state: StoreState): void {
    this.snapshots.retire();
    this.pager.commit([view], this.options.durable);
    if (state.writes !== undefined && this.openTransactions.size > 0) {
      this.history.add(this.pager.journal.commit, state.writes);
    }
  }
}
