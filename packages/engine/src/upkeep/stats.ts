import type { TransactionManager } from "../transactions/transaction-manager.js";

/** A database's sizes and counters at one moment. */
export interface Stats {
  readonly pageSize: number;
  readonly encrypted: boolean;
  /** The data's size as of the last commit: `usedBytes` and `freeBytes` together. */
  readonly sizeBytes: number;
  readonly usedBytes: number;
  /** Space inside the data that later writes will reuse, and that `compact` gives back. */
  readonly freeBytes: number;
  /** The journal's size, with the room that it keeps for reuse. */
  readonly journalBytes: number;
  /** Pages that have outgrown the cache and wait in the scratch resource. */
  readonly scratchBytes: number;
  readonly cache: {
    readonly capacityBytes: number;
    readonly usedBytes: number;
    /** Page fetches since opening that found the page in memory, and those that had to read or verify it. */
    readonly hits: number;
    readonly misses: number;
  };
  /** The number of commits in the store's life. */
  readonly commits: number;
  /** Snapshots that are not closed, and old states that open iterators and locked tables hold. */
  readonly openSnapshots: number;
  /** Transactions from `begin` that have neither committed nor rolled back. */
  readonly openTransactions: number;
  /** What this opening found. */
  readonly recovery: {
    /** Whether the last writer closed the store. */
    readonly closedCleanly: boolean;
    readonly replayedCommits: number;
    /** Bytes at the journal's end that made up no whole commit. */
    readonly droppedBytes: number;
  };
}

/** Takes constant time. */
export function statsOf(store: TransactionManager): Stats {
  store.refresh();
  const { pool, journal, recovery } = store.pager;
  const { pageSize, fetches, misses } = pool;
  const pin = store.snapshots.pin();
  let freeBytes: number;
  const { heap } = pin.state;
  try {
    const { pageBytes } = heap.space;
    const wildernessBytes = heap.pages.pageCount * pageBytes - heap.top;
    freeBytes = Math.floor(((wildernessBytes + heap.bins.freeBytes) / pageBytes) * pageSize);
  } finally {
    pin.release();
    store.snapshots.retire();
    // Watching the counters must not move them.
    Object.assign(pool, { fetches, misses });
  }
  const sizeBytes = heap.pages.pageCount * pageSize;
  return {
    pageSize,
    encrypted: journal.keyring !== undefined,
    sizeBytes,
    usedBytes: sizeBytes - freeBytes,
    freeBytes,
    journalBytes: journal.journalBytes,
    scratchBytes: pool.scratch.usedBytes,
    cache: {
      capacityBytes: pool.capacity * pageSize,
      usedBytes: pool.usedFrames * pageSize,
      hits: fetches - misses,
      misses,
    },
    commits: journal.commit,
    openSnapshots: store.heldVersions - store.openTransactions.size,
    openTransactions: store.openTransactions.size,
    recovery: { ...recovery },
  };
}
