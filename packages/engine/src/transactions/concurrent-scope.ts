import { fault } from "../base/faults.js";
import { Lifetime } from "../base/lifetime.js";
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

/** An optimistic transaction: a snapshot with private changes, validated when it commits. */
export class ConcurrentScope extends ManagedScope implements OpenTransaction {
  readonly seen: number;
  /** Whether its commit has succeeded. */
  isCommitted = false;
  private readonly lifetime: Lifetime;
  private readonly version: Version;
  private ownWriter: Writer | undefined = undefined;

  constructor(
    store: TransactionManager,
    private readonly nameOverlap: OverlapNamer,
  ) {
    super(store);
    store.lifetime.assertOpen();
    this.seen = store.pager.journal.commit;
    this.lifetime = new Lifetime(store.storeName, store.lifetime);
    this.version = store.hold();
    store.register(this);
  }

  get isOpen(): boolean {
    return !this.lifetime.isOver;
  }

  get isBusy(): boolean {
    return this.ownWriter !== undefined && this.ownWriter.depth > 0;
  }

  read(): StoreState {
    return this.writer.healthyState();
  }

  write<T>(step: (state: StoreState) => T): T {
    this.assertWritable();
    return this.writer.step(step);
  }

  transact<T>(steps: (state: StoreState) => T): T {
    return this.writer.savepoint(steps);
  }

  pin(): StatePin {
    return borrow(this.read());
  }

  freeze(): StatePin {
    return this.writer.freeze();
  }

  /** Ends the transaction, whether or not it succeeds. */
  commit(): void {
    const { store, ownWriter: writer } = this;
    this.assertCanEnd("commit");
    if (store.isRunning) throw fault("INVALID_ARGUMENT", this.storeName, "cannot commit from inside db.transaction");
    let hasChanges = false;
    try {
      writer?.finish();
      hasChanges = writer?.view.hasChanges === true;
      if (writer !== undefined && hasChanges && this.seen !== store.pager.journal.commit) this.validate(writer.state);
    } catch (error) {
      this.abandon();
      throw error;
    }
    // A transaction that only read saw one consistent state, and takes its place in the order there.
    this.end("the transaction has ended");
    try {
      if (writer !== undefined && hasChanges) this.apply(writer);
      this.isCommitted = true;
    } finally {
      this.free();
    }
  }

  rollback(): void {
    if (!this.isOpen && !this.isCommitted) return;
    this.assertCanEnd("roll back");
    this.abandon();
  }

  abandon(): void {
    this.end("the transaction has been rolled back");
    this.free();
  }

  private get writer(): Writer {
    this.lifetime.assertOpen();
    if (this.ownWriter === undefined) {
      const { store } = this;
      const view = store.pager.view(store.resource, this.version);
      this.ownWriter = new Writer(view, new StoreState(store, view, this.lifetime, new Recorder(view.pool)));
      this.ownWriter.state.writes = new KeySet();
    }
    return this.ownWriter;
  }

  private assertCanEnd(action: string): void {
    this.lifetime.assertOpen();
    if (this.isBusy) throw fault("INVALID_ARGUMENT", this.storeName, `cannot ${action} from inside a savepoint`);
  }

  private validate(state: StoreState): void {
    const { history, pager } = this.store;
    const reads = state.recorder?.finishReads() ?? new KeySet();
    const conflict = history.findConflict(reads, this.seen, pager.journal.commit);
    if (conflict !== undefined) throw this.conflictOver(conflict, state);
  }

  private conflictOver(conflict: Overlap | "too old", state: StoreState): Error {
    const problem =
      conflict === "too old"
        ? "too much has been committed since the transaction began for it to be validated"
        : `${this.nameOverlap(conflict, state)} has been changed since the transaction began`;
    return fault("CONFLICT", this.storeName, `${problem}; it has been rolled back, and can be tried again`);
  }

  private apply(writer: Writer): void {
    const { store } = this;
    const log = writer.state.recorder?.log;
    if (this.seen === store.pager.journal.commit) {
      store.publish(writer);
      store.announce(writer.state);
    } else if (log !== undefined) {
      writer.view.rollback();
      store.run((state) => {
        const conflict = replay(log, state);
        if (conflict !== undefined) throw this.conflictOver(conflict, state);
      });
    }
  }

  private end(how: string): void {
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
