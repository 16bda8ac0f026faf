import { type Logger, StoreClosedError, type StoreDataAccessorFactory } from "@keelstore/api";
import type { JournalOptions } from "@keelstore/journal";
import { bestEffort, EngineJournal, runAll, SystemResource } from "@keelstore/journal/internal";
import { defaultLogger } from "../base/default-logger.js";
import { fault } from "../base/faults.js";
import { withModeOf } from "../base/file-mode.js";
import { checkBackend, checkBoolean, checkInteger, checkLogger, checkOptions } from "../base/options.js";
import { LruList } from "../cache/lru-list.js";
import { checkPageSize, DEFAULT_CACHE_BYTES, DEFAULT_PAGE_SIZE, logBytesFor, MAX_CACHE_BYTES } from "./limits.js";
import type { PageView } from "./page-view.js";
import { Pager } from "./pager.js";

/** How to set up a {@link LoggingBufferManager}. */
export interface BufferManagerOptions {
  readonly backend: StoreDataAccessorFactory;
  /** Holds the journal. By default `backend`. */
  readonly journalBackend?: StoreDataAccessorFactory | undefined;
  /** Default false. */
  readonly readOnly?: boolean | undefined;
  /** The size of the cache, 16 pages at the least. By default 256 MiB of them. */
  readonly maxPages?: number | undefined;
  /** For a new store: a power of two from 4096 (the default) to 65536. An existing store keeps its own. */
  readonly pageSize?: number | undefined;
  readonly logger?: Logger | undefined;
  /** Default true. Without the journal, a crash during a check point leaves a store that refuses to open. */
  readonly enableLogging?: boolean | undefined;
}

const OPTIONS = ["backend", "journalBackend", "readOnly", "maxPages", "pageSize", "logger", "enableLogging"];
const SUBJECT = "LoggingBufferManager";

/** Serves any number of named resources from one page cache and one journal, with atomic check points across them. */
export class LoggingBufferManager implements Disposable {
  private readonly options: JournalOptions;
  private readonly maxPages: number | undefined;
  private pager: Pager | undefined = undefined;
  /** The changes since the last check point, by resource. */
  private readonly views = new Map<string, PageView>();
  private lockCount = 0;
  private deferred: { flushJournals: boolean } | undefined = undefined;

  constructor(options: BufferManagerOptions) {
    checkOptions(SUBJECT, options, OPTIONS);
    const backend = checkBackend(SUBJECT, "backend", options.backend);
    const { name } = backend;
    const pageSize = checkPageSize(name, options.pageSize ?? DEFAULT_PAGE_SIZE);
    if (options.maxPages !== undefined) {
      this.maxPages = checkInteger(name, "maxPages", options.maxPages, 1, MAX_CACHE_BYTES / 65536);
    }
    this.options = {
      backend,
      journalBackend: withModeOf(backend, checkBackend(name, "journalBackend", options.journalBackend ?? backend)),
      readOnly: checkBoolean(name, "readOnly", options.readOnly, false),
      enableLogging: checkBoolean(name, "enableLogging", options.enableLogging, true),
      logger: checkLogger(name, options.logger ?? defaultLogger),
      pageSize,
      minLogBytes: logBytesFor(this.maxPages === undefined ? DEFAULT_CACHE_BYTES : this.maxPages * pageSize),
      create: "if-missing",
      claims: [SystemResource.scratch],
      salvage: false,
    };
  }

  /** The store's page size once started. */
  get pageSize(): number {
    return this.pager?.pool.pageSize ?? this.options.pageSize;
  }

  /** Locks the store, creates it if need be, and recovers it to its last check point. */
  start(): void {
    const { options } = this;
    if (this.pager !== undefined) throw fault("INVALID_ARGUMENT", this.name, "the buffer manager is already started");
    const pager = new Pager(new EngineJournal(options), {
      ...options,
      scratchBackend: options.readOnly ? undefined : options.backend,
      maxPages: (pageSize) => this.maxPages ?? DEFAULT_CACHE_BYTES / pageSize,
      cache: new LruList(),
    });
    try {
      pager.activate();
    } catch (error) {
      bestEffort(() => pager.release());
      throw error;
    }
    this.pager = pager;
    pager.messages.deliver();
  }

  /** Sets a final check point, writes everything back and releases the store, even if that fails. May be repeated. */
  stop(): void {
    const { pager } = this;
    if (pager === undefined) return;
    if (this.lockCount > 0) throw fault("INVALID_ARGUMENT", this.name, "cannot stop while a write lock is held");
    const changed = this.changedViews();
    this.pager = undefined;
    this.views.clear();
    runAll([
      () => changed.length > 0 && pager.commit(changed, "now"),
      () => pager.close(),
      () => pager.messages.deliver(),
    ]);
  }

  /**
   * Makes all changes so far durable, atomically. `flushJournals` also writes them back and empties the journal. While
   * a write lock is held, this happens at the last unlock. If it fails, the changes wait for the next check point.
   */
  setCheckPoint(flushJournals = false): void {
    const pager = this.started();
    checkBoolean(this.name, "flushJournals", flushJournals, false);
    if (this.options.readOnly) return;
    if (this.lockCount > 0) {
      this.deferred = { flushJournals: flushJournals || this.deferred?.flushJournals === true };
      return;
    }
    const changed = this.changedViews();
    if (changed.length > 0) pager.commit(changed, "now");
    if (flushJournals || pager.journal.isWriteBackOwed) pager.writeBack(false);
    pager.messages.deliver();
  }

  /** Holds back check points until the matching `unlockForWrite`, so that none falls inside a change. Locks nest. */
  lockForWrite(): void {
    this.started();
    this.lockCount++;
  }

  /** The last unlock sets any check point that was held back. */
  unlockForWrite(): void {
    if (this.lockCount === 0) throw fault("INVALID_ARGUMENT", this.name, "unlockForWrite has no matching lock");
    const { deferred } = this;
    if (--this.lockCount > 0 || deferred === undefined) return;
    this.deferred = undefined;
    this.setCheckPoint(deferred.flushJournals);
  }

  /** Calls `stop`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /** @internal */
  get name(): string {
    return this.options.backend.name;
  }

  /** @internal */
  started(): Pager {
    if (this.pager === undefined) throw new StoreClosedError(`${this.name}: the buffer manager is not started`);
    return this.pager;
  }

  /** @internal A resource with its changes since the last check point. */
  view(name: string): PageView {
    const pager = this.started();
    const view = this.views.get(name) ?? pager.view(pager.resource(name));
    this.views.set(name, view);
    return view;
  }

  private changedViews(): PageView[] {
    return [...this.views.values()].filter((view) => view.hasChanges);
  }
}
