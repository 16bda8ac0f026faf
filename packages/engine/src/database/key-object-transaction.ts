import type { GroupCommit } from "../group-commit/group-commit.js";
import type { MapContext } from "../maps/map-context.js";
import type { ConcurrentScope } from "../transactions/concurrent-scope.js";
import { StoreView } from "./store-view.js";

/** A serializable transaction that may stay open across `await`, beside any number of others. */
export class KeyObjectTransaction extends StoreView implements Disposable {
  /** @internal */
  declare readonly scope: ConcurrentScope;
  private readonly groups: GroupCommit;

  /** @internal */
  constructor(scope: ConcurrentScope, mapContext: MapContext, groups: GroupCommit) {
    super(scope, mapContext);
    this.groups = groups;
  }

  /** False once it has committed, failed to, or rolled back, and once the database is closed. */
  get isOpen(): boolean {
    return this.scope.isOpen;
  }

  /** `CONFLICT` if another commit has changed what this one read or wrote. A failed commit leaves no trace. */
  commit(): void {
    this.scope.commit();
  }

  /**
   * `commit` without blocking. The transaction takes no more calls, and is validated later, in order with the calls of
   * `transactionAsync`. Resolves once all that it wrote or read is durable.
   */
  async commitAsync(): Promise<void> {
    const { scope, groups } = this;
    groups.assertOpen();
    if (!scope.seal()) await groups.flush();
    else {
      await groups.add({
        run: () => scope.replay(),
        commitAlone: (sync, isOnlyCall) => scope.publish(sync, isOnlyCall),
        discard: () => scope.abandon(),
      });
    }
  }

  /** Drops the transaction's changes. It may be repeated and may follow a failed commit, but not one that succeeded. */
  rollback(): void {
    this.scope.rollback();
  }

  /** Rolls back, if the transaction is still open. */
  [Symbol.dispose](): void {
    if (this.isOpen) this.rollback();
  }
}
