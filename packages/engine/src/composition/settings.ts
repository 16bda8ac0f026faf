import type { StoreDataAccessorFactory } from "@keelstore/api";
import { type Keyring, Sealing } from "@keelstore/journal/internal";
import { fault, preview } from "../base/faults.js";
import type { DependencyContainer } from "../base/injection.js";
import { checkBoolean, checkInteger, checkOptions } from "../base/options.js";
import { checkPageSize, DEFAULT_CACHE_BYTES, DEFAULT_PAGE_SIZE, MAX_CACHE_BYTES } from "../buffer/limits.js";
import { type Encryption, keyringOf, refuseBareText } from "../upkeep/secrets.js";

/** How a shared store waits. */
export interface SharedOptions {
  /** How long to wait for another member's lock before `STORE_BUSY`. Default 5,000. */
  readonly timeoutMs?: number | undefined;
  /** How often an idle member looks for the others' commits, and so how late its listeners can be. Default 20. */
  readonly pollMs?: number | undefined;
  /** How far the journal may grow for the sake of a stopped member's snapshots. Default 1 GiB. */
  readonly historyBytes?: number | undefined;
}

/** {@link SharedOptions}, checked and complete. */
export type Sharing = { readonly [Name in keyof SharedOptions]-?: number };

/** How to open a database. */
export interface OpenOptions {
  /** The page cache, in bytes; 16 pages at the least. Default 256 MiB, taken as it is needed. */
  readonly cacheSize?: number | undefined;
  /** `"full"`, the default, syncs each commit. With `"relaxed"` a power cut can lose the newest commits, whole. */
  readonly durability?: "full" | "relaxed" | undefined;
  /** Default false. Any number of read-only openers can share a store, while no writer has it open. */
  readonly readOnly?: boolean | undefined;
  /** Default false. Lets any number of processes, workers and opens read and write the store, if they all set this. */
  readonly shared?: boolean | SharedOptions | undefined;
  /** Default true. If false, a missing store is `NOT_FOUND`. */
  readonly createIfMissing?: boolean | undefined;
  /** Default false. If true, an existing store is `INVALID_ARGUMENT`. */
  readonly errorIfExists?: boolean | undefined;
  /** For a new store: a power of two from 4096 (the default) to 65536. An existing store keeps its own. */
  readonly pageSize?: number | undefined;
  /** Encrypts a new store, whose pages are then 8192 bytes or more, and opens an encrypted one. A plain store refuses it. */
  readonly encryption?: Encryption | undefined;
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
  readonly sharing: Sharing | undefined;
  readonly create: "if-missing" | "always" | "never";
  readonly pageSize: number;
  readonly keyring: Keyring | undefined;
  readonly memoryBudget: number;
  /** Opens a damaged store as far as it can, for repair. */
  readonly salvage: boolean;
}

const DEFAULT_MEMORY_BUDGET = 64 << 20;

const OPTIONS: readonly (keyof OpenOptions)[] = [
  "cacheSize",
  "durability",
  "readOnly",
  "shared",
  "createIfMissing",
  "errorIfExists",
  "pageSize",
  "encryption",
  "memoryBudget",
  "container",
];

export function settingsOf(backend: StoreDataAccessorFactory, options: OpenOptions): Settings {
  const { name } = backend;
  refuseBareText(name, options);
  checkOptions(name, options, OPTIONS);
  const { durability = "full", cacheSize = DEFAULT_CACHE_BYTES, encryption } = options;
  const keyring = encryption === undefined ? undefined : keyringOf(name, encryption);
  const { pageSize = keyring ? Sealing.MinPageSize : DEFAULT_PAGE_SIZE } = options;
  if (checkPageSize(name, pageSize) < Sealing.MinPageSize && keyring) {
    throw fault("INVALID_ARGUMENT", name, `an encrypted store needs a pageSize of ${Sealing.MinPageSize} or more`);
  }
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
    sharing: sharingOf(name, options.shared),
    create: mustCreate ? "always" : mayCreate ? "if-missing" : "never",
    pageSize,
    keyring,
    memoryBudget: checkInteger(name, "memoryBudget", memoryBudget, 1),
    salvage: false,
  };
}

function sharingOf(name: string, shared: OpenOptions["shared"]): Sharing | undefined {
  if (typeof shared !== "object" && !checkBoolean(name, "shared", shared, false)) return undefined;
  const options = typeof shared === "object" ? shared : {};
  checkOptions(name, options, ["timeoutMs", "pollMs", "historyBytes"]);
  const { timeoutMs = 5000, pollMs = 20, historyBytes = 2 ** 30 } = options;
  return {
    timeoutMs: timeoutMs === Number.POSITIVE_INFINITY ? timeoutMs : checkInteger(name, "shared.timeoutMs", timeoutMs),
    pollMs: checkInteger(name, "shared.pollMs", pollMs, 1, 2 ** 31 - 1),
    historyBytes: checkInteger(name, "shared.historyBytes", historyBytes, 1),
  };
}
