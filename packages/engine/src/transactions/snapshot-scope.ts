import { StoreAccessError } from "@keelstore/api";
import { Lifetime } from "../base/lifetime.js";
import type { Version } from "../buffer/version-chain.js";
import { ManagedScope } from "./managed-scope.js";
import { borrow, type StatePin } from "./store-scope.js";
import type { StoreState } from "./store-state.js";
import type { TransactionManager } from "./transaction-manager.js";

/** The store as of the last commit before this was made. */
export class SnapshotScope extends ManagedScope {
  private readonly lifetime: Lifetime;
  private readonly version: Version;
  private state: StoreState | undefined = undefined;

  constructor(store: TransactionManager) {
    super(store);
    store.refresh();
    this.lifetime = new Lifetime(store.storeName, store.lifetime);
    this.version = store.hold();
  }

  override get writable(): boolean {
    return false;
  }

  read(): StoreState {
    this.lifetime.assertOpen();
    this.store.assertUsable();
    this.store.keepUp();
    this.state ??= this.store.stateAt(this.version, this.lifetime);
    return this.state;
  }

  write(): never {
    this.assertWritable();
  }

  transact<T>(steps: (state: StoreState) => T): T {
    return steps(this.read());
  }

  pin(): StatePin {
    return borrow(this.read());
  }

  freeze(): StatePin {
    return this.pin();
  }

  close(): void {
    if (this.lifetime.isOver) return;
    this.lifetime.end("the snapshot is closed");
    this.store.release(this.version);
  }

  protected override assertWritable(): never {
    this.lifetime.assertOpen();
    throw new StoreAccessError(`${this.storeName}: a snapshot is read-only`);
  }
}
