import { Feature } from "@keelstore/journal/internal";
import type { State } from "./scope.js";

/** Counters stand for the header's flags inside a transaction, so they roll back, replay and are copied with the rest. */
const TABLE_CONSTRAINTS = "needs table constraints";

/**
 * Makes the commit of `state`, which must change the schema too, mark the store as one whose tables have constraints.
 * A release that would ignore them then refuses the store. The mark stays for good.
 */
export function requireTableConstraints(state: State): void {
  state.raiseCounter(TABLE_CONSTRAINTS, 1);
}

/** The header's flags that `state` needs. */
export function featuresOf(state: State): number {
  return state.counter(TABLE_CONSTRAINTS) > 0 ? Feature.TableConstraints : 0;
}
