import {
  createContainer,
  type Database,
  type DependencyContainer,
  type Logger,
  type OpenOptions,
  open,
  resolveBackend,
  type StoreDataAccessorFactory,
  type StoreLocation,
  Tokens,
} from "@keelstore/node";
import { removingOnFailure } from "./new-store.js";
import { loadPlugins } from "./plugins.js";

/** The flags that every command takes. */
export interface CommonOptions {
  readonly plugin?: readonly string[];
  /** The page cache in MiB. */
  readonly cache: number;
  readonly json?: boolean;
}

/** Opens the stores that a command names, with its plugins. */
export class StoreAccess {
  /** The options that every store is opened with. */
  readonly options: { readonly container: DependencyContainer; readonly cacheSize: number };

  private constructor(container: DependencyContainer, cacheSize: number) {
    this.options = { container, cacheSize };
  }

  /** Loads what is needed to reach `locations`. `note` receives the engine's warnings. */
  static async create(
    locations: readonly string[],
    flags: CommonOptions,
    note: (text: string) => void,
  ): Promise<StoreAccess> {
    const container = createContainer();
    for (const plugin of await loadPlugins(flags.plugin ?? [], locations)) {
      container.register(Tokens.BackendPlugin, { useValue: plugin });
    }
    const logger: Logger = { info() {}, warn: note, error: note };
    container.register(Tokens.Logger, { useValue: logger });
    return new StoreAccess(container, flags.cache * 2 ** 20);
  }

  /** Checks a location, without I/O. */
  backend(location: string): StoreDataAccessorFactory {
    return resolveBackend(location, this.options.container);
  }

  /** Runs `work` on a store that is opened read-only, and so is never created. */
  reading<T>(location: string, work: (db: Database) => T): T {
    return this.#using(location, { readOnly: true }, work);
  }

  /** Runs `work` on a store that must exist. */
  changing<T>(location: string, work: (db: Database) => T): T {
    return this.#using(location, { createIfMissing: false }, work);
  }

  /** Runs `work` on a store that is created if it is missing, and is then removed again if the work fails. */
  creating<T>(location: string, work: (db: Database) => T): T {
    return removingOnFailure(this.backend(location), (watched) => this.#using(watched, {}, work));
  }

  /** The one place where the command opens a store. */
  #using<T>(location: StoreLocation, options: OpenOptions, work: (db: Database) => T): T {
    return closing(open(location, { ...this.options, ...options }), work);
  }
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
