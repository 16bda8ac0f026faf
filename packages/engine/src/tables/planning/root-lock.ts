import type { Pin, Scope, State } from "../../transactions/scope.js";

/** Where a table's lock is kept. It outlives the relation of a stored table, which an alteration replaces. */
export interface LockHolder {
  lock: RootLock | undefined;
}

/** What a lock needs to know of a relation. */
interface Lockable {
  readonly scopes: readonly Scope[];
  descendants(): Iterable<{ readonly holder: LockHolder }>;
}

/** Keeps the states under a relation as they were when it was locked. */
export class RootLock {
  /** Calls of `lockRoot` that have not been undone. */
  depth = 1;
  private readonly pins = new Map<Scope, Pin>();
  /** The locks that were under it already. Those parts stay as they were then, even if they are unlocked. */
  readonly earlier = new Map<LockHolder, RootLock>();
  private holders = 1;

  constructor(relation: Lockable) {
    try {
      for (const scope of relation.scopes) this.pins.set(scope, scope.freeze());
    } catch (error) {
      this.release();
      throw error;
    }
    for (const { holder } of relation.descendants()) {
      if (holder.lock === undefined || this.earlier.has(holder)) continue;
      this.earlier.set(holder, holder.lock);
      holder.lock.holders++;
    }
  }

  stateOf(scope: Scope): State | undefined {
    return this.pins.get(scope)?.state;
  }

  /** For a reader that must outlast an `unlockRoot`. Each call needs a `release`. */
  retain(): this {
    this.holders++;
    return this;
  }

  release(): void {
    if (--this.holders > 0) return;
    for (const held of [...this.pins.values(), ...this.earlier.values()]) held.release();
  }
}
