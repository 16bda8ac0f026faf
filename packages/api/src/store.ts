/** How a store is held. `"exclusive"` takes the exclusive lock, and the others the shared one. */
export type StoreAccess = "exclusive" | "read-write" | "read-only";

/** A resizable run of bytes. Every location, offset and length counts bytes. */
export interface Store extends Disposable {
  /** Identifies the store, and names it in errors. */
  readonly name: string;
  readonly isOpen: boolean;
  readonly isClosed: boolean;
  /** The access held or, on a closed store, the access that the next opening asks for. At first `"read-write"`. */
  readonly access: StoreAccess;
  /** Whether using a closed store opens it, rather than throwing `STORE_CLOSED`. On by default. */
  autoOpen: boolean;
  /** Whether each write and resize is flushed. Off by default. */
  autoFlush: boolean;
  /** Whether the store is loaded before each read and write. Off by default. */
  autoLoad: boolean;

  /** Opens with `access` or the best level below it. Returns the level granted, or `null` and stays closed. */
  open(access?: StoreAccess): StoreAccess | null;
  /** Opens like `open` and, if it may write, grows the store to `capacity`. Existing data is kept, even beyond that. */
  create(access: StoreAccess, capacity: number): StoreAccess | null;
  /** Reopens an open store like `open`. On a closed one it only records the level. */
  setAccess(access: StoreAccess): StoreAccess | null;
  /** Flushes and releases the lock. May be repeated. */
  close(): void;
  /** Closes the store and removes its bytes. Throws `STORE_LOCKED` while another holder has it exclusively. */
  delete(): void;
  exists(): boolean;
  /** The size. With an argument it resizes first: growing adds zeros, and shrinking drops the tail. */
  capacity(capacity?: number): number;
  /** Picks up a size changed by another holder. */
  load(): void;
  /** Makes all changes durable. */
  flush(): void;
  /** Writes `bytes`, or the `length` of them from `offset`, at `location`. */
  put(location: number, bytes: ArrayBufferView, offset?: number, length?: number): void;
  /** Returns a copy of the `size` bytes at `location`. */
  get(location: number, size: number): Uint8Array;
  /** Fills `into`, or the `length` bytes of it from `offset`, from `location`. Returns `into`. */
  get<T extends ArrayBufferView>(location: number, into: T, offset?: number, length?: number): T;
  /** Whether `other` is a store of the same name. */
  equals(other: unknown): boolean;
  toString(): string;
}
