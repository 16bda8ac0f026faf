/** How a lock is held: by any number of sharers, or by one exclusive holder. */
export type LockMode = "shared" | "exclusive";

/** A backend: a flat set of named, resizable runs of bytes. */
export interface StoreDataAccessorFactory {
  /** Names the store in errors. */
  readonly name: string;
  /**
   * True where the bytes are across a network. Temporary data is then better kept elsewhere, and since unsynced writes
   * may wait in this process and die with it, every commit is synced.
   */
  readonly remote?: boolean | undefined;
  /**
   * True where several processes can use the store at once: a change shows at once through every accessor of its
   * resource, `sync` covers the changes made through all of them, and a lock ends only with its holder.
   */
  readonly shareable?: boolean | undefined;
  /** The permission bits of the store's files, such as `0o600`, where it has any. */
  readonly mode?: number | undefined;
  /** Makes a closed accessor, without I/O. `resource` matches `[A-Za-z0-9._-]+`. */
  createStoreDataAccessor(resource: string, hints?: ResourceHints): StoreDataAccessor;
}

/** What a backend may use, or ignore, when it creates a resource. */
export interface ResourceHints {
  /** The `mode` of the store whose data the resource will hold, as a backup or a journal kept elsewhere does. */
  readonly mode?: number | undefined;
}

/** One resource of a backend. Every call but `syncAsync` is synchronous. */
export interface StoreDataAccessor {
  /**
   * Whether the resource exists; may be called while open or closed. An open accessor whose resource has been deleted
   * answers false, and throws `STORE_IO` if it can tell that another has taken its place.
   */
  exists(): boolean;
  /** Removes the resource, if there is one. Called while closed; durable on return. */
  delete(): void;
  /** Creates an empty resource unless `readOnly`, in which case a missing one is an error. */
  open(readOnly: boolean): void;
  /** Releases the lock. Need not sync. */
  close(): void;
  /** Never waits. The lock ends with its holder's death, or a stated lease later. */
  tryLock(mode: LockMode): boolean;
  /** The size in bytes. */
  getSize(): number;
  /** Grows or shrinks the resource. New bytes read as zero. */
  setSize(size: number): void;
  /** Fills all of `into` from a range inside `getSize()`, or throws. */
  read(position: number, into: Uint8Array): void;
  /** Writes all of `bytes` to a range inside `getSize()`, or throws. Keeps no reference to `bytes`. */
  write(position: number, bytes: Uint8Array): void;
  /** Existence, size and bytes are durable on return. */
  sync(): void;
  /**
   * A zero-copy read that shows later writes and is valid until `setSize` or `close`, or `undefined` where this range
   * cannot be viewed.
   */
  view?(position: number, length: number): Uint8Array | undefined;
  /**
   * `sync` without blocking: resolves when all that was written before the call is durable. Any call may come
   * meanwhile, `close` included. The promise always settles, and keeps the process alive until it has.
   */
  syncAsync?(): Promise<void>;
  /** Releases the lock, if one is held, and stays open. Without it, the accessor is closed and opened again. */
  unlock?(): void;
  /** After a refused `tryLock`: who has the lock, as in `process 4711 (node server.js)`, if that can be known. */
  lockHolder?(): string | undefined;
}

/** Makes a backend available by URL. */
export interface BackendPlugin {
  /** `"file"` serves `file:./data?maxSliceSize=1073741824`. */
  readonly scheme: string;
  /** `location` is the text between the scheme's colon and the `?`, percent-decoded. */
  create(location: string, params: URLSearchParams): StoreDataAccessorFactory;
}
