import { isKeelstoreError } from "@keelstore/api";
import { checkFunction, checkInteger, checkOptions } from "../base/options.js";
import { setTimeout } from "../base/platform.js";
import type { KeyObjectTransaction } from "./key-object-transaction.js";

/** How long to keep trying. */
export interface RetryOptions {
  /** Default 100. After that many conflicts, the last is thrown. */
  readonly maxAttempts?: number | undefined;
}

const DEFAULT_ATTEMPTS = 100;
const MAX_PAUSE_MS = 250;

/** Runs `work` in a new transaction and commits it, again after each conflict. */
export async function retry<T>(
  storeName: string,
  begin: () => KeyObjectTransaction,
  work: (transaction: KeyObjectTransaction) => T | Promise<T>,
  options: RetryOptions,
): Promise<T> {
  checkFunction(storeName, "the transaction's callback", work);
  checkOptions(storeName, options, ["maxAttempts"]);
  const maxAttempts = checkInteger(storeName, "maxAttempts", options.maxAttempts ?? DEFAULT_ATTEMPTS, 1);
  for (let attempt = 1; ; attempt++) {
    const transaction = begin();
    try {
      const result = await work(transaction);
      if (transaction.isOpen || transaction.scope.store.lifetime.isOver) transaction.commit();
      return result;
    } catch (error) {
      if (transaction.isOpen) transaction.rollback();
      // Work that has committed by itself must not be done twice, whatever it goes on to throw.
      const isTransient = isKeelstoreError(error, "CONFLICT") || isKeelstoreError(error, "SNAPSHOT_EXPIRED");
      if (attempt === maxAttempts || transaction.scope.isCommitted || !isTransient) throw error;
    }
    // Random, growing pauses keep rivals for one key from meeting again and again.
    if (attempt > 1)
      await new Promise<void>((resume) => setTimeout(resume, Math.random() * Math.min(1.5 ** attempt, MAX_PAUSE_MS)));
  }
}
