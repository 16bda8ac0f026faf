import type { ByteBuffer } from "../base/byte-buffer.js";
import type { ScratchFile } from "../buffer/scratch-file.js";
import type { Hint, KeyRange, OrderedTree, Scan, ScanOptions, StoredValue } from "../tree/ordered-tree.js";

/**
 * A tree as one {@link State} sees it. It needs no creating: a tree that was never written is empty. In a concurrent
 * transaction, every call is recorded for validation and replay.
 */
export interface NamedTree extends OrderedTree {
  /** `count` for planning: it is not recorded as a read. */
  estimate(range: KeyRange): number;
  /** Gives `get` for each of the first `count` keys (8 at most), by its place, faster than one at a time. */
  readAhead(keys: readonly ByteBuffer[], count: number): (place: number) => StoredValue | undefined;
  /** `put`, but it may wait to join a sorted batch. Every later read sees it. */
  putLater(key: ByteBuffer, value: ByteBuffer, hints?: Hint): void;
  /** Deletes every entry and gives back the tree's last page. */
  drop(): void;
}

/** The small tree that describes maps, tables and procedures. It is stored twice, so that repair can rely on it. */
export interface SchemaTree extends OrderedTree {
  /** `get`, but not recorded as a read. The result is a copy. */
  peek(key: ByteBuffer): Uint8Array | undefined;
  /** `scan`, but not recorded as a read. */
  peekScan(range: KeyRange, options?: ScanOptions): Scan;
  /**
   * Puts the entry unless it is there already. Concurrent transactions that declare equal values do not conflict, even
   * if they go on to read them.
   */
  declare(key: ByteBuffer, value: ByteBuffer): void;
}

/** One consistent view of a store: the newest version, an old one, or a transaction with its own writes. */
export interface State {
  /** Changes whenever `schema` may have, by rollback too: whatever was derived from it must then be read again. */
  readonly schemaEpoch: number;
  readonly schema: SchemaTree;
  /** While a transaction writes to this state, that transaction's lifetime. */
  readonly lifetime: { readonly isOver: boolean };
  /** The same object for the same name while the state lives. A name is at most `MAX_TREE_NAME_BYTES` long. */
  tree(name: string): NamedTree;
  /** The stored value of a counter, zero at first. Not recorded as a read. */
  counter(name: string): number;
  /** The number to draw after `last`. In a shared store that can take the write lock, so ask before the first write. */
  nextInCounter(name: string, last: number): number;
  /** Raises a counter to at least `value`. This never conflicts. */
  raiseCounter(name: string, value: number): void;
  /** Sets a counter, lower too. Zero removes it. */
  setCounter(name: string, value: number): void;
}

/** Keeps a state readable. It also lets go when it is garbage collected, so hold it for as long as `state` is used. */
export interface Pin {
  readonly state: State;
  /** May be repeated. */
  release(): void;
}

/** The keys that a commit changed in one tree, or `undefined` if they were too many to list or a range was deleted. */
export type ChangedKeys = readonly Uint8Array[] | undefined;

/** Hears of a commit. It returns what the user's listener returns, so that a rejected promise can be logged. */
export type TreeListener = (keys: ChangedKeys) => unknown;

/** What all scopes of one open database share. It outlasts each of them. */
export interface OpenStore {
  readonly lifetime: { readonly isOver: boolean };
  /** Set in a shared store, where it reserves ids. Outside a transaction, any call may then bring in others' commits. */
  readonly ids?: object | undefined;
  /** The newest state. Between commits, when listeners run, it holds exactly what has been committed. */
  readonly head: { readonly state: State };
  /** Pins the state as of the last commit, even while a transaction runs. */
  readonly snapshots: { pin(): Pin };
  readonly feed: { watch(treeName: string, listener: TreeListener): () => void };
  /** Numbers the last commit. A store in memory has none. */
  readonly pager?: { readonly journal: { readonly commit: number } };
}

/** What the handles of a database, a snapshot or a transaction work through. */
export interface Scope {
  /** Names the store in errors. */
  readonly storeName: string;
  /** The same object for all scopes of one open database: a key for what they share in memory. */
  readonly store: OpenStore;
  /** How many bytes one sort, hash table or grouping may hold before it spills. */
  readonly memoryBudget: number;
  /** False for a snapshot and for a read-only database. */
  readonly writable: boolean;
  /** The state to read right now, within one call. Throws `STORE_CLOSED` if the scope has ended. */
  read(): State;
  /**
   * Runs one all-or-nothing step. On a database with no open transaction, the step commits by itself. Inside a
   * transaction nothing is saved first, so `step` must finish its checks before its first write: if it throws after
   * one, the transaction can only roll back.
   */
  write<T>(step: (state: State) => T): T;
  /** Like `write`, but under a savepoint inside a transaction: any throw undoes all of `steps` and nothing more. */
  atomically<T>(steps: (state: State) => T): T;
  /**
   * The state for a read that outlives the call, such as an iterator. Outside a transaction it is frozen as it is now;
   * inside one it follows that transaction's writes and ends with it.
   */
  pin(): Pin;
  /** Like `pin`, but frozen inside a transaction too, until that transaction ends or rolls back to before this call. */
  freeze(): Pin;
  /** Calls `listener` after each commit that changed the tree. Returns the function that stops it. */
  watch(treeName: string, listener: TreeListener): () => void;
  /** A temporary file that lives in the page cache, and in the scratch resource once it outgrows that. */
  createScratchFile(): ScratchFile;
}
