import { fault } from "../base/faults.js";
import { formatStore } from "../transactions/catalog.js";
import { StoreState } from "../transactions/store-state.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import { Writer } from "../transactions/writer.js";
import { copyStore } from "./copy-store.js";
import { checkProgressOptions, type ProgressOptions } from "./progress.js";

/** Rewrites the store without its free space, as one commit that changes no key, and gives the space back. */
export function compactStore(store: TransactionManager, options: ProgressOptions): void {
  const { pager } = store;
  store.assertIdle("compact the database");
  checkProgressOptions(store.storeName, options);
  pager.journal.assertWritable();
  store.enter();
  try {
    commitCopy(store, options);
    pager.shrink();
  } finally {
    store.leave();
  }
  if (pager.pool.scratch.usedBytes === 0) pager.pool.scratch.close();
}

function commitCopy(store: TransactionManager, options: ProgressOptions): void {
  const { pager, resource } = store;
  // The copy is private until it is published, so `onProgress` sees the database as it was.
  const version = store.hold();
  const view = pager.view(resource, version);
  view.logsWholePages = true;
  const copy = new Writer(view, new StoreState(store, view, store.lifetime, undefined));
  try {
    try {
      rewrite(store, store.stateAt(version), copy.state, options);
    } finally {
      // Were it still held at the commit, every old page would be saved for it.
      store.release(version);
    }
    // Roots have moved, even in a store that has no tree to copy.
    copy.state.schemaEpoch++;
    store.publish(copy);
  } finally {
    view.rollback();
  }
}

function rewrite(store: TransactionManager, source: StoreState, target: StoreState, options: ProgressOptions): void {
  const { journal } = store.pager;
  const { commit } = journal;
  formatStore(target.heap, store.workspace);
  for (const _step of copyStore(source, target, options)) {
    store.lifetime.assertOpen();
    if (journal.commit === commit) continue;
    throw fault("CONFLICT", store.storeName, "onProgress changed the database, so it has not been compacted");
  }
}
