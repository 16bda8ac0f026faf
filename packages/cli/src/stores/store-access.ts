import {
  createContainer,
  type Database,
  type DependencyContainer,
  type Encryption,
  isKeelstoreError,
  type Logger,
  type OpenOptions,
  open,
  resolveBackend,
  type StoreDataAccessorFactory,
  Tokens,
} from "@keelstore/node";
import type { Host } from "../process/host.js";
import { HEADER, removingOnFailure } from "./new-store.js";
import { loadPlugins } from "./plugins.js";
import { readSecret } from "./secrets.js";

/** A resource that the file format gives a store for good once it has been shared. */
const SHARED_GATE = "shared-gate";

/** The flags that every command takes. */
export interface CommonOptions {
  readonly plugin?: readonly string[];
  /** The page cache in MiB. */
  readonly cache: number;
  readonly json?: boolean;
  readonly keyFrom?: string;
  readonly passphraseFrom?: string;
}

/** Opens the stores that a command names, with its plugins. */
export class StoreAccess {
  /** The options that every store is opened with. */
  readonly options: {
    readonly container: DependencyContainer;
    readonly cacheSize: number;
    readonly encryption: Encryption | undefined;
  };

  private constructor(options: StoreAccess["options"]) {
    this.options = options;
  }

  /** Loads what is needed to reach `locations`. `note` receives the engine's warnings. */
  static async create(
    locations: readonly string[],
    flags: CommonOptions,
    host: Host,
    mayCreate: boolean,
    note: (text: string) => void,
  ): Promise<StoreAccess> {
    const container = createContainer();
    for (const plugin of await loadPlugins(flags.plugin ?? [], locations)) {
      container.register(Tokens.BackendPlugin, { useValue: plugin });
    }
    const logger: Logger = { info() {}, warn: note, error: note };
    container.register(Tokens.Logger, { useValue: logger });
    const secret = { prefix: "--", key: flags.keyFrom, passphrase: flags.passphraseFrom } as const;
    // A slip of the finger in a new store's secret would lock its owner out.
    const isNew = () => mayCreate && !resolveBackend(locations[0], container).createStoreDataAccessor(HEADER).exists();
    const encryption = readSecret(secret, host, isNew);
    return new StoreAccess({ container, cacheSize: flags.cache * 2 ** 20, encryption });
  }

  /** Checks a location, without I/O. */
  backend(location: string): StoreDataAccessorFactory {
    return resolveBackend(location, this.options.container);
  }

  /** Runs `work` on a store that is opened read-only, and so is never created. */
  reading<T>(location: string, work: (db: Database) => T): T {
    return this.#using(this.backend(location), { readOnly: true }, work);
  }

  /** Runs `work` on a store that must exist. */
  changing<T>(location: string, work: (db: Database) => T): T {
    return this.#using(this.backend(location), { createIfMissing: false }, work);
  }

  /** Runs `work` on a store that is created if it is missing, and is then removed again if the work fails. */
  creating<T>(location: string, work: (db: Database) => T): T {
    const backend = this.backend(location);
    if (hasBeenShared(backend)) return this.#using(backend, {}, work);
    return removingOnFailure(backend, (watched) => this.#using(watched, {}, work));
  }

  /** The one place where the command opens a store. */
  #using<T>(backend: StoreDataAccessorFactory, options: OpenOptions, work: (db: Database) => T): T {
    return closing(joinOrOpen(backend, { ...this.options, ...options }), work);
  }
}

/** Joins a store that programs share, even if none is running, so that one which starts meanwhile is not locked out. */
function joinOrOpen(backend: StoreDataAccessorFactory, options: OpenOptions): Database {
  const join = () => open(backend, { ...options, shared: true });
  if (hasBeenShared(backend)) {
    try {
      return join();
    } catch (error) {
      // A plain reader needs no permission to write, and gets in beside other plain readers.
      const mayRead = isKeelstoreError(error, "STORE_ACCESS") || isKeelstoreError(error, "STORE_LOCKED");
      if (!options.readOnly || !mayRead) throw error;
      return open(backend, options);
    }
  }
  try {
    return open(backend, options);
  } catch (error) {
    // The first member may have come since the look above.
    if (!isKeelstoreError(error, "STORE_LOCKED") || !hasBeenShared(backend)) throw error;
    return join();
  }
}

function hasBeenShared(backend: StoreDataAccessorFactory): boolean {
  return backend.shareable === true && backend.createStoreDataAccessor(SHARED_GATE).exists();
}

/** Runs `work` and closes the store. If both fail, the first failure is the one that explains the other. */
function closing<T>(db: Database, work: (db: Database) => T): T {
  let result: T;
  try {
    result = work(db);
  } catch (error) {
    try {
      db.close();
    } catch {}
    throw error;
  }
  db.close();
  return result;
}
