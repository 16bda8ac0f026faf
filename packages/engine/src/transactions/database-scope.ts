import { ManagedScope } from "./managed-scope.js";
import { borrow, type StatePin } from "./store-scope.js";
import type { StoreState } from "./store-state.js";

/** The database's own scope: it joins the exclusive transaction if one is running, and otherwise commits each write. */
export class DatabaseScope extends ManagedScope {
  read(): StoreState {
    this.store.refresh();
    return this.store.head.healthyState();
  }

  write<T>(step: (state: StoreState) => T): T {
    const { store } = this;
    this.assertWritable();
    return store.isRunning ? store.head.step(step) : store.run(step);
  }

  transact<T>(steps: (state: StoreState) => T): T {
    const { store } = this;
    this.read();
    return store.isRunning ? store.head.savepoint(steps) : store.run(steps);
  }

  pin(): StatePin {
    const state = this.read();
    return this.store.isRunning ? borrow(state) : this.store.snapshots.pin();
  }

  freeze(): StatePin {
    return this.store.isRunning ? this.store.head.freeze() : this.pin();
  }
}
