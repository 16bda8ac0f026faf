import type { StoreDataAccessorFactory } from "@keelstore/api";

/** What the kit may do beyond its defaults. */
export interface ConformanceOptions {
  /** Decides the bytes and the random calls. Default 1. */
  seed?: number;
  /** Runs only the rules whose names this accepts. */
  filter?: (rule: string) => boolean;
  /**
   * Makes a second factory for the same place as `factory`, as another program would. Reopening and locking are then
   * tested across factories, which exposes state that never leaves the first one.
   */
  reconnect?: (factory: StoreDataAccessorFactory) => StoreDataAccessorFactory;
  /**
   * Ends everything open on `factory` without closing it, as a power cut or a kill would, and returns a new factory for
   * the same place. It enables the `crash-` rules.
   */
  crash?: (factory: StoreDataAccessorFactory) => StoreDataAccessorFactory;
  /** Also tests a resource of over 4 GiB, which takes that much room unless the backend is sparse. Default false. */
  huge?: boolean;
}
