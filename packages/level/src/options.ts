import { types } from "node:util";
import type { OpenOptions } from "@keelstore/node";
import type { AbstractDatabaseOptions, AbstractOpenOptions } from "abstract-level";

/** How to open the store under a {@link KeelstoreLevel}. */
interface StoreOptions
  extends Pick<OpenOptions, "cacheSize" | "pageSize" | "readOnly" | "shared" | "encryption" | "container"> {
  // The tuning of LevelDB is accepted, so that a program written for classic-level compiles, and has no effect.
  readonly compression?: boolean | undefined;
  readonly writeBufferSize?: number | undefined;
  readonly blockSize?: number | undefined;
  readonly maxOpenFiles?: number | undefined;
  readonly blockRestartInterval?: number | undefined;
  readonly maxFileSize?: number | undefined;
  /** Means `shared: true` on a backend that can share, and nothing on another. */
  readonly multithreading?: boolean | undefined;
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

/** What every read takes. */
export interface ReadOptions {
  /** Accepted for classic-level's sake, and has no effect. */
  readonly fillCache?: boolean | undefined;
}

/** What every iterator takes. */
export interface IteratorOptions extends ReadOptions {
  /** `nextv` stops early once it has read more than this. Default 1 MiB. */
  readonly highWaterMarkBytes?: number | undefined;
}

/**
 * abstract-level copies only own properties, and opens later. So a secret that is inherited would get lost, and a key that
 * the caller wipes at once would be taken as zeros.
 */
export function withOwnSecret<T extends StoreOptions>(options: T | undefined): T | undefined {
  const encryption = options?.encryption;
  if (options === undefined || encryption === undefined) return options;
  const key = encryption?.key;
  return { ...options, encryption: types.isUint8Array(key) ? { ...encryption, key: new Uint8Array(key) } : encryption };
}
