import type { Logger, StoreDataAccessorFactory } from "@keelstore/api";
import {
  bestEffort,
  EngineJournal,
  type EngineJournalOptions,
  type Keyring,
  Sealing,
  SystemResource,
} from "@keelstore/journal/internal";
import { logBytesFor } from "../buffer/limits.js";
import { Pager } from "../buffer/pager.js";
import { LruList } from "../cache/lru-list.js";
import type { StoreState } from "../transactions/store-state.js";
import { DATA_RESOURCE, TransactionManager } from "../transactions/transaction-manager.js";

/** What a {@link DraftStore} is made with. */
export interface DraftOptions {
  /** An encrypted store gets larger pages if it needs them. */
  readonly pageSize: number;
  readonly keyring: Keyring | undefined;
  readonly cacheBytes: number;
  readonly logger: Logger;
}

/**
 * The new store that a backup or a repair fills. It keeps its journal beside its data, and nothing can open it before
 * `publish`. If the process dies first, the next draft in that place replaces it.
 */
export class DraftStore {
  readonly store: TransactionManager;
  private readonly pager: Pager;
  private isPublished = false;

  /** Refuses a backend that holds a store. */
  constructor(backend: StoreDataAccessorFactory, options: DraftOptions) {
    const { keyring, cacheBytes, logger } = options;
    const pageSize = Math.max(options.pageSize, keyring ? Sealing.MinPageSize : 0);
    const shared = { backend, logger, readOnly: false, salvage: false, enableLogging: true };
    const journalOptions: EngineJournalOptions = {
      ...shared,
      journalBackend: backend,
      create: "draft",
      pageSize,
      keyring,
      claims: [DATA_RESOURCE, SystemResource.scratch],
      minLogBytes: logBytesFor(cacheBytes),
    };
    const journal = new EngineJournal(journalOptions);
    // New pages go straight to the data resource, so next to nothing spills.
    const maxPages = () => Math.ceil(cacheBytes / pageSize);
    const pager = new Pager(journal, { ...shared, scratchBackend: undefined, cache: new LruList(), maxPages });
    this.pager = pager;
    try {
      this.store = new TransactionManager(pager, { durable: false, memoryBudget: cacheBytes, logger });
      this.store.start(true);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** All that is written here is one transaction, which `publish` commits. */
  get state(): StoreState {
    return this.store.head.state;
  }

  /** Makes the draft a complete, durable and cleanly closed store. */
  publish(): void {
    const { pager, store } = this;
    store.run(() => {});
    store.resource.wantsTrim = true;
    pager.writeBack(true);
    pager.journal.publishDraft();
    this.isPublished = true;
  }

  /** Releases the store, and removes it unless it has been published. */
  close(): void {
    const { pager } = this;
    if (!this.isPublished) bestEffort(() => pager.journal.discardDraft());
    bestEffort(() => pager.release());
  }
}
