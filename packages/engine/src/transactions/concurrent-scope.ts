import { StoreClosedError } from "@keelstore/api";
import { fault } from "../base/faults.js";
import { Lifetime } from "../base/lifetime.js";
import type { SyncMode } from "../buffer/page-store.js";
import type { Version } from "../buffer/version-chain.js";
import { KeySet, type Overlap } from "./key-set.js";
import { ManagedScope } from "./managed-scope.js";
import { Recorder } from "./recorder.js";
import { replay } from "./replay.js";
import { borrow, type StatePin } from "./store-scope.js";
import { StoreState } from "./store-state.js";
import type { OpenTransaction, TransactionManager } from "./transaction-manager.js";
import { Writer } from "./writer.js";

/** Says in the user's terms what a key of a tree is, as in `key "ada" of map "users"`. */
export type OverlapNamer = (overlap: Overlap, state: StoreState) => string;

/** Replaying a write log of this size costs more than a commit of its own. */
const LONG_LOG_BYTES = 64 << 10;

/** An optimistic transaction: a snapshot with private changes, validated when it commits. */
export class ConcurrentScope extends ManagedScope implements OpenTransaction {
  readonly seen: number;
  /** Whether its commit has been asked for, and has not failed. */
  isCommitted = false;
  private readonly lifetime: Lifetime;
  private readonly version: Version;
  private ownWriter: Writer | undefined = undefined;

  constructor(
    store: TransactionManager,
    private readonly nameOverlap: OverlapNamer,
  ) {
    super(store);
    store.refresh();
    this.seen = store.pager.journal.commit;
    this.lifetime = new Lifetime(store.storeName, store.lifetime);
    this.version = store.hold();
    store.register(this);
  }

  get isOpen(): boolean {
    return !this.lifetime.isOver && !this.isCommitted;
  }

  read(): StoreState {
    const { writer } = this;
    if (writer.depth === 0) this.store.keepUp();
    return writer.healthyState();
  }

  write<T>(step: (state: StoreState) => T): T {
    this.assertWritable();
    this.store.concurrentSteps++;
    try {
      return this.writer.step(step);
    } finally {
      this.store.concurrentSteps--;
    }
  }

  transact<T>(steps: (state: StoreState) => T): T {
    this.store.concurrentSteps++;
    try {
      return this.writer.savepoint(steps);
    } finally {
      this.store.concurrentSteps--;
    }
  }

  pin(): StatePin {
    return borrow(this.read());
  }

  freeze(): StatePin {
    return this.writer.freeze();
  }

  /** Ends the transaction, whether or not it succeeds. */
  commit(): void {
    const { store } = this;
    if (!this.seal()) return;
    this.orAbandon(() => store.enter());
    try {
      this.orAbandon(() => this.publish(store.syncMode, true) || store.run(() => this.replay()));
    } finally {
      store.leave();
    }
  }

  /** The first part of a commit, after which the transaction takes no more calls. Returns whether there is more to do. */
  seal(): boolean {
    const { ownWriter: writer } = this;
    this.assertCanEnd("commit");
    if (this.store.isRunning)
      throw fault("INVALID_ARGUMENT", this.storeName, "cannot commit from inside db.transaction");
    this.orAbandon(() => writer?.finish());
    this.isCommitted = true;
    if (writer?.view.hasChanges) return true;
    // A transaction that only read saw one consistent state, and takes its place in the order there.
    this.end("the transaction has ended");
    this.free();
    return false;
  }

  /** Commits the pages as they are, if nothing has been committed since the start and that is the cheaper way. */
  publish(sync: SyncMode, isAlone: boolean): boolean {
    const { store, ownWriter: writer } = this;
    if (writer === undefined || this.seen !== store.pager.journal.commit) return false;
    if (!isAlone && (writer.state.recorder?.log.size ?? 0) < LONG_LOG_BYTES) return false;
    this.end("the transaction has ended");
    store.publish(writer, sync);
    this.free();
    return true;
  }

  /** Validates the transaction, and does its writes again in the exclusive one that is running. */
  replay(): void {
    const { store, ownWriter: writer } = this;
    const recorder = writer?.state.recorder;
    if (writer === undefined || recorder === undefined) return;
    const { state } = store.head;
    this.orAbandon(() => {
      const reads = recorder.finishReads();
      const conflict = store.history.findConflict(reads, this.seen) ?? (state.writes && reads.overlap(state.writes));
      if (conflict !== undefined) throw this.conflictOver(conflict, writer.state);
      this.end("the transaction has ended");
      writer.view.rollback();
      const clash = replay(recorder.log, state);
      if (clash !== undefined) throw this.conflictOver(clash, state);
    });
    this.free();
  }

  rollback(): void {
    if (!this.isOpen && !this.isCommitted) return;
    this.assertCanEnd("roll back");
    this.abandon();
  }

  abandon(): void {
    this.isCommitted = false;
    this.end("the transaction has been rolled back");
    this.free();
  }

  private get writer(): Writer {
    this.assertOpen();
    if (this.ownWriter === undefined) {
      const { store } = this;
      const view = store.pager.view(store.resource, this.version);
      view.expiresAs = "CONFLICT";
      this.ownWriter = new Writer(view, new StoreState(store, view, this.lifetime, new Recorder(view.pool)));
      this.ownWriter.state.writes = new KeySet();
    }
    return this.ownWriter;
  }

  private assertOpen(): void {
    this.lifetime.assertOpen();
    this.store.assertUsable();
    if (this.isCommitted) throw new StoreClosedError(`${this.storeName}: the transaction has ended`);
  }

  private assertCanEnd(action: string): void {
    this.assertOpen();
    if (this.ownWriter?.depth)
      throw fault("INVALID_ARGUMENT", this.storeName, `cannot ${action} from inside a savepoint`);
  }

  private orAbandon(step: () => unknown): void {
    try {
      step();
    } catch (error) {
      this.abandon();
      throw error;
    }
  }

  private conflictOver(conflict: Overlap | "too old", state: StoreState): Error {
    const problem =
      conflict === "too old"
        ? "too much has been committed since the transaction began for it to be validated"
        : `${this.nameOverlap(conflict, state)} has been changed since the transaction began`;
    return fault("CONFLICT", this.storeName, `${problem}; it has been rolled back, and can be tried again`);
  }

  private end(how: string): void {
    if (this.lifetime.isOver) return;
    this.lifetime.end(how);
    this.store.unregister(this);
    this.store.release(this.version);
  }

  private free(): void {
    this.ownWriter?.view.rollback();
    this.ownWriter?.state.dropDeferred();
    this.ownWriter?.state.recorder?.close();
    this.ownWriter = undefined;
  }
}
