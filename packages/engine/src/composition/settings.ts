import type { StoreDataAccessorFactory } from "@keelstore/api";
import { fault, preview } from "../base/faults.js";
import type { DependencyContainer } from "../base/injection.js";
import { checkBoolean, checkInteger, checkOptions } from "../base/options.js";
import { checkPageSize, DEFAULT_CACHE_BYTES, DEFAULT_PAGE_SIZE, MAX_CACHE_BYTES } from "../buffer/limits.js";

/** How to open a database. */
export interface OpenOptions {
  /** The page cache, in bytes; 16 pages at the least. Default 256 MiB, taken as it is needed. */
  readonly cacheSize?: number | undefined;
  /** `"full"`, the default, syncs each commit. With `"relaxed"` a power cut can lose the newest commits, whole. */
  readonly durability?: "full" | "relaxed" | undefined;
  /** Default false. Any number of read-only openers can share a store, while no writer has it open. */
  readonly readOnly?: boolean | undefined;
  /** Default true. If false, a missing store is `NOT_FOUND`. */
  readonly createIfMissing?: boolean | undefined;
  /** Default false. If true, an existing store is `INVALID_ARGUMENT`. */
  readonly errorIfExists?: boolean | undefined;
  /** For a new store: a power of two from 4096 (the default) to 65536. An existing store keeps its own. */
  readonly pageSize?: number | undefined;
  /** The bytes that one sort, hash join or grouping may hold before it spills. Default 64 MiB. */
  readonly memoryBudget?: number | undefined;
  /** Holds the plugins and the parts to replace. See `createContainer`. */
  readonly container?: DependencyContainer | undefined;
}

/** {@link OpenOptions}, checked and complete. */
export interface Settings {
  readonly backend: StoreDataAccessorFactory;
  readonly cacheSize: number;
  readonly durable: boolean;
  readonly readOnly: boolean;
  readonly create: "if-missing" | "always" | "never";
  readonly pageSize: number;
  readonly memoryBudget: number;
  /** Opens a damaged store as far as it can, for repair. */
  readonly salvage: boolean;
}

const DEFAULT_MEMORY_BUDGET = 64 << 20;

const OPTIONS: readonly (keyof OpenOptions)[] = [
  "cacheSize",
  "durability",
  "readOnly",
  "createIfMissing",
  "errorIfExists",
  "pageSize",
  "memoryBudget",
  "container",
];

export function settingsOf(backend: StoreDataAccessorFactory, options: OpenOptions): Settings {
  const { name } = backend;
  checkOptions(name, options, OPTIONS);
  const { durability = "full", cacheSize = DEFAULT_CACHE_BYTES, pageSize = DEFAULT_PAGE_SIZE } = options;
  const { memoryBudget = DEFAULT_MEMORY_BUDGET } = options;
  if (durability !== "full" && durability !== "relaxed") {
    throw fault("INVALID_ARGUMENT", name, `durability must be "full" or "relaxed", not ${preview(durability)}`);
  }
  const readOnly = checkBoolean(name, "readOnly", options.readOnly, false);
  const mayCreate = checkBoolean(name, "createIfMissing", options.createIfMissing, true) && !readOnly;
  const mustCreate = checkBoolean(name, "errorIfExists", options.errorIfExists, false);
  if (mustCreate && !mayCreate) {
    throw fault(
      "INVALID_ARGUMENT",
      name,
      "errorIfExists cannot go with readOnly, or with createIfMissing set to false",
    );
  }
  // A fraction of some size is a natural thing to ask for.
  const wholeCacheSize = typeof cacheSize === "number" ? Math.floor(cacheSize) : cacheSize;
  return {
    backend,
    cacheSize: checkInteger(name, "cacheSize", wholeCacheSize, 1, MAX_CACHE_BYTES),
    durable: durability === "full",
    readOnly,
    create: mustCreate ? "always" : mayCreate ? "if-missing" : "never",
    pageSize: checkPageSize(name, pageSize),
    memoryBudget: checkInteger(name, "memoryBudget", memoryBudget, 1),
    salvage: false,
  };
}
