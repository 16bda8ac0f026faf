import type { Scope } from "./scope.js";

/** Whether other openers write to the store too. */
export function isShared({ store }: Scope): boolean {
  return store.ids !== undefined;
}

/**
 * Whether others could commit between a statement's reads and its write. Such a statement must run inside `scope.write`
 * from its start. Elsewhere it must not: inside a step, a callback that writes and then throws would ruin the transaction.
 */
export function needsOwnTurn(scope: Scope): boolean {
  return isShared(scope) && scope.read().lifetime === scope.store.lifetime;
}
