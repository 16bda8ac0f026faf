import type { OpenOptions } from "@keelstore/node";
import type { AbstractDatabaseOptions, AbstractOpenOptions } from "abstract-level";

/** How to open the store under a {@link KeelstoreLevel}. */
export interface StoreOptions extends Pick<OpenOptions, "cacheSize" | "pageSize" | "readOnly" | "container"> {
  // The tuning of LevelDB is accepted, so that a program written for classic-level compiles, and has no effect.
  readonly compression?: boolean | undefined;
  readonly writeBufferSize?: number | undefined;
  readonly blockSize?: number | undefined;
  readonly maxOpenFiles?: number | undefined;
  readonly blockRestartInterval?: number | undefined;
  readonly maxFileSize?: number | undefined;
}

/** The options of the constructor. */
export interface KeelstoreLevelOptions<K, V> extends AbstractDatabaseOptions<K, V>, StoreOptions {}

/** The options of `open`, which override those of the constructor. */
export interface KeelstoreLevelOpenOptions extends AbstractOpenOptions, StoreOptions {}

/** What every write takes. */
export interface WriteOptions {
  /** Default false: the write survives a killed process, but not always a power cut. With true it survives both. */
  readonly sync?: boolean | undefined;
}

/** The read-ahead and cache hints of classic-level. They are accepted and have no effect. */
export interface ReadHints {
  readonly fillCache?: boolean | undefined;
  readonly highWaterMarkBytes?: number | undefined;
}
