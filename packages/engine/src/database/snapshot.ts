import type { SnapshotScope } from "../transactions/snapshot-scope.js";
import { StoreView } from "./store-view.js";

/** The database as it was at one commit, for reading. Pages that change later are kept until it is closed. */
export class Snapshot extends StoreView implements Disposable {
  /** @internal */
  declare readonly scope: SnapshotScope;
  private isClosed = false;

  /** False once it or its database is closed. */
  get isOpen(): boolean {
    return !this.isClosed && !this.scope.store.lifetime.isOver;
  }

  /** Ends the snapshot and its handles. May be repeated. */
  close(): void {
    this.isClosed = true;
    this.scope.close();
  }

  /** Calls `close`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
