import type { StoreDataAccessorFactory } from "@keelstore/api";

/** What the kit may do beyond its defaults. */
export interface ConformanceOptions {
  /** Decides the bytes and the random calls. Default 1. */
  readonly seed?: number | undefined;
  /** Runs only the rules whose names this accepts. */
  readonly filter?: ((rule: string) => boolean) | undefined;
  /**
   * Makes a second factory for the same place as `factory`, as another program would. Reopening and locking are then
   * tested across factories, which exposes state that never leaves the first one.
   */
  readonly reconnect?: ((factory: StoreDataAccessorFactory) => StoreDataAccessorFactory) | undefined;
  /**
   * Ends everything open on `factory` without closing it, as a power cut or a kill would, and returns a new factory for
   * the same place. It enables the `crash-` rules.
   */
  readonly crash?: ((factory: StoreDataAccessorFactory) => StoreDataAccessorFactory) | undefined;
  /** Also tests a resource of over 4 GiB, which takes that much room unless the backend is sparse. Default false. */
  readonly huge?: boolean | undefined;
  /** How long `checkBackendAsync` waits for a `syncAsync` to settle. Default 30,000. */
  readonly timeoutMs?: number | undefined;
}
