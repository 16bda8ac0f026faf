import type { LockMode } from "@keelstore/api";

/**
 * The methods of a `StoreDataAccessor`, any of which may return a promise. The bridge has checked the accessor's state,
 * and each range against the size as last seen.
 */
export interface AsyncAccessor {
  exists(): boolean | PromiseLike<boolean>;
  delete(): unknown;
  open(readOnly: boolean): unknown;
  close(): unknown;
  tryLock(mode: LockMode): boolean | PromiseLike<boolean>;
  getSize(): number | PromiseLike<number>;
  setSize(size: number): unknown;
  /** `into` arrives full of zeros. */
  read(position: number, into: Uint8Array): unknown;
  /** `bytes` is a copy, which may be kept. */
  write(position: number, bytes: Uint8Array): unknown;
  sync(): unknown;
  /** A sync during which any call but this accessor's `close` may come. Without it, later calls wait for `sync`. */
  syncAsync?(): PromiseLike<unknown>;
  /** After a refused `tryLock`: who has the lock. */
  lockHolder?(): string | undefined | PromiseLike<string | undefined>;
}

/** A backend inside the worker thread. Its accessors are called one at a time, in the caller's order. */
export interface AsyncBackend {
  /** Makes a closed accessor. */
  createStoreDataAccessor(resource: string): AsyncAccessor | PromiseLike<AsyncAccessor>;
  /** Called as the calling thread exits, in place of closing what is open. Later exit handlers may still make calls. */
  beforeExit?(): unknown;
}

/** What a module is given beside its options. */
export interface WorkerContext {
  /** Runs the `onRequest` option on the calling thread, and gives its result. Both are copied between the threads. */
  ask(request?: unknown): Promise<unknown>;
}

/** The default export of a backend's module. It is called once for each factory, and again after a failure. */
export type BackendModule<Options = undefined> = (
  options: Options,
  context: WorkerContext,
) => AsyncBackend | PromiseLike<AsyncBackend>;
