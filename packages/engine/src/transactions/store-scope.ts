import type { Pin, Scope } from "./scope.js";
import type { StoreState } from "./store-state.js";

/** A {@link Pin} on a store's own kind of state. */
export interface StatePin extends Pin {
  readonly state: StoreState;
}

/** The {@link Scope} of a database, a snapshot or a transaction: its states have data files too. */
export interface StoreScope extends Scope {
  read(): StoreState;
  write<T>(step: (state: StoreState) => T): T;
  atomically<T>(steps: (state: StoreState) => T): T;
  /** `atomically` for steps that may only read, and so may run where nothing can be written. */
  transact<T>(steps: (state: StoreState) => T): T;
  pin(): StatePin;
  freeze(): StatePin;
}

/** A pin on a state that its scope keeps readable anyway. */
export function borrow(state: StoreState): StatePin {
  return { state, release: keep };
}

function keep(): void {}
