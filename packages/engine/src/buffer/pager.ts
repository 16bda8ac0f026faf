import type { Logger, PageCache, StoreDataAccessorFactory } from "@keelstore/api";
import type { JournalledSystem, Recovery } from "@keelstore/journal";
import { bestEffort, runAll } from "@keelstore/journal/internal";
import { FramePool } from "./frame-pool.js";
import { PageRecovery } from "./page-recovery.js";
import { PageView } from "./page-view.js";
import { PagedResource } from "./paged-resource.js";
import { ScratchSpace } from "./scratch-space.js";
import type { Version } from "./version-chain.js";
import { WriteBackQueue } from "./write-back-queue.js";

/** Write-back is due when this share of the cache holds pages that their files lack. */
const MAX_UNWRITTEN_SHARE = 0.85;

/** Write-back goes in steps, one after each commit. A step is this many bytes, or this share of a smaller cache… */
const STEP_BYTES = 2 << 20;
const STEP_SHARE = 1 / 32;
/** …and this many pages for each one that the commit changed, so that it outruns commits of any size. */
const STEP_PAGES_PER_CHANGE = 4;

/** What a {@link Pager} needs beside its journal. */
export interface PagerOptions {
  readonly backend: StoreDataAccessorFactory;
  /** `undefined` keeps what outgrows the cache on the heap. */
  readonly scratchBackend: StoreDataAccessorFactory | undefined;
  readonly readOnly: boolean;
  readonly enableLogging: boolean;
  readonly salvage: boolean;
  readonly maxPages: (pageSize: number) => number;
  readonly cache: PageCache;
  readonly logger: Logger;
}

/** An open store's pages: one cache and one journal for all its resources. It commits views and times write-back. */
export class Pager {
  readonly pool: FramePool;
  readonly recovery: Recovery;
  private readonly resources = new Map<string, PagedResource>();
  /** Set while write-back is under way. */
  private queue: WriteBackQueue | undefined = undefined;

  /** Recovers into the cache and writes nothing. A writer then calls `activate`. */
  constructor(
    readonly journal: JournalledSystem,
    private readonly options: PagerOptions,
  ) {
    const { pageSize } = journal;
    const scratch = new ScratchSpace(options.scratchBackend, pageSize);
    try {
      this.pool = new FramePool(options.backend.name, pageSize, options.maxPages(pageSize), options.cache, scratch);
    } catch (error) {
      bestEffort(() => journal.close());
      throw error;
    }
    try {
      if (options.scratchBackend === options.backend) scratch.removeLeftover();
      this.recovery = this.recover();
    } catch (error) {
      bestEffort(() => this.release());
      throw error;
    }
  }

  /** The bytes of each page that the layers above can use, counted from its start. */
  get usablePageBytes(): number {
    return this.journal.pageSize - this.journal.reservedPageBytes;
  }

  /** Where the store is. */
  get backend(): StoreDataAccessorFactory {
    return this.options.backend;
  }

  get isWritable(): boolean {
    return !this.options.readOnly;
  }

  /** Finishes recovery, and starts a generation of the journal that no stale record can join. */
  activate(): void {
    if (!this.options.readOnly) this.writeBack(false);
  }

  resource(name: string): PagedResource {
    let resource = this.resources.get(name);
    if (resource === undefined) {
      resource = new PagedResource(name, this.journal.openPageFile(name), this.pool, this.journal.pageCounts.get(name));
      this.resources.set(name, resource);
    }
    return resource;
  }

  /** A view of `resource` at `base`, or one that follows its newest version. */
  view(resource: PagedResource, base?: Version): PageView {
    return new PageView(resource, this.journal, base);
  }

  /** Commits views of different resources as one. If it throws, they keep their changes and nothing is committed. */
  commit(views: readonly PageView[], durable: boolean): void {
    const { journal } = this;
    journal.assertWritable();
    if (journal.isWriteBackOwed) this.writeBack(false);
    let changedPages = 0;
    for (const view of views) changedPages += view.prepareCommit();
    journal.log(durable, (sink) => {
      for (const view of views) view.logChanges(sink);
    });
    for (const view of views) view.publish();
    try {
      if (journal.isWriteBackOwed) this.writeBack(false);
      else if (this.queue !== undefined || this.writeBackIsDue()) this.stepWriteBack(changedPages);
    } catch (error) {
      if (!this.options.enableLogging) throw error;
      // The commit stands, in the journal. The next one tries again first, and fails if this does.
      this.options.logger.warn(`write-back will be tried again: ${error instanceof Error ? error.message : error}`);
    }
  }

  /** Moves every commit into the resources' files and empties the journal. */
  writeBack(final: boolean): void {
    this.queue = undefined;
    this.journal.writeBack(
      [...this.resources.values()].filter((resource) => resource.ownsFile),
      final,
    );
  }

  /** Writes everything back, marks the store as closed, and releases it even if that fails. */
  close(): void {
    runAll([
      () => {
        if (this.options.readOnly) return;
        for (const resource of this.resources.values()) resource.wantsTrim = true;
        this.writeBack(true);
      },
      () => this.release(),
    ]);
  }

  /** Lets go of memory, files and the lock, as a crash would. */
  release(): void {
    for (const resource of this.resources.values()) resource.close();
    this.pool.close();
    this.journal.close();
  }

  /** The last step takes along the pages that have changed since their turn, and empties the journal. */
  private stepWriteBack(changedPages: number): void {
    const { capacity, pageSize } = this.pool;
    const count =
      Math.ceil(Math.min(STEP_BYTES / pageSize, capacity * STEP_SHARE)) + STEP_PAGES_PER_CHANGE * changedPages;
    this.queue ??= new WriteBackQueue(this.resources.values());
    if (this.queue.length <= count) this.writeBack(false);
    else this.journal.writeBackParts(this.queue.take(count));
  }

  private writeBackIsDue(): boolean {
    let unwrittenPages = 0;
    for (const resource of this.resources.values()) unwrittenPages += resource.unwrittenPageCount;
    const { capacity, pageSize } = this.pool;
    return unwrittenPages > capacity * MAX_UNWRITTEN_SHARE || this.journal.isWriteBackDue(unwrittenPages * pageSize);
  }

  private recover(): Recovery {
    const targets = new Map<string, PageRecovery>();
    const targetFor = (name: string): PageRecovery => {
      const target = targets.get(name) ?? new PageRecovery(this.resource(name));
      targets.set(name, target);
      return target;
    };
    for (const name of this.journal.pageCounts.keys()) targetFor(name);
    const recovery = this.journal.recover(targetFor);
    if (!this.options.salvage) for (const target of targets.values()) target.finish();
    return recovery;
  }
}
