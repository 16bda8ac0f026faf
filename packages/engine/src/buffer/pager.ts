import type { Recovery } from "@keelstore/journal";
import { bestEffort, type EngineJournal, isOutOfRoom, type Steps } from "@keelstore/journal/internal";
import { messageOf } from "../base/faults.js";
import { PageRecovery } from "./page-recovery.js";
import { type PagerOptions, PageStore, type SyncMode } from "./page-store.js";
import type { PageView } from "./page-view.js";
import type { PagedResource } from "./paged-resource.js";
import { Job } from "./write-back/job.js";
import { WriteBack } from "./write-back/write-back.js";

/** The pages of a store that has one writer, or only readers. */
export class Pager extends PageStore<EngineJournal> {
  readonly recovery: Recovery;
  readonly background: WriteBack;
  private claimHasFailed = false;
  private closing: Job | undefined = undefined;

  /** Recovers into the cache and writes nothing. A writer then calls `activate`. */
  constructor(journal: EngineJournal, options: PagerOptions) {
    super(journal, options);
    this.background = new WriteBack(journal, this.pool, this.resources, this.messages);
    try {
      if (options.scratchBackend === options.backend) this.pool.scratch.removeLeftovers();
      this.recovery = this.recover();
    } catch (error) {
      bestEffort(() => this.release());
      throw error;
    }
  }

  /** Finishes recovery, and starts a generation of the journal that no stale record can join. */
  activate(): void {
    if (this.options.readOnly) return;
    try {
      this.writeBack(false);
      this.journal.keepReserve(this.dataBytes([]));
    } catch (error) {
      this.excuseFullDisk(error);
    }
  }

  require(features: number): void {
    const { journal } = this;
    if ((features & ~journal.features) === 0) return;
    journal.assertWritable();
    if (journal.isWriteBackOwed) this.background.settleDebt();
    journal.require(features);
  }

  replaceKey(wrappedKey: Uint8Array): void {
    const { journal } = this;
    if (journal.isWriteBackOwed) this.background.settleDebt();
    journal.replaceKey(wrappedKey, () => this.writeBack(false));
  }

  commit(views: readonly PageView[], sync: SyncMode): void {
    const { journal, background } = this;
    let changedPages: number;
    journal.assertWritable();
    try {
      changedPages = this.log(views, sync);
    } catch (error) {
      if (!isOutOfRoom(error)) throw error;
      // The journal itself may be what has filled the disk.
      background.all("shrink");
      changedPages = this.log(views, sync);
    }
    for (const view of views) view.publish();
    if (journal.isWriteBackOwed) background.all("go on");
    else background.afterCommit(changedPages, sync);
  }

  /** Moves every commit into the resources' files and empties the journal. */
  writeBack(final: boolean): void {
    this.background.all(final ? "close" : "go on");
  }

  shrink(): void {
    for (const resource of this.resources.values()) resource.wantsTrim = true;
    this.background.all("shrink");
  }

  close(): void {
    this.closing ??= new Job(this.closingSteps());
    this.closing.finish();
  }

  closeAsync(): Promise<void> {
    this.closing ??= new Job(this.closingSteps());
    return this.closing.runInBackground();
  }

  /** All of a commit that can fail. Returns the number of changed pages. */
  private log(views: readonly PageView[], sync: SyncMode): number {
    const { journal } = this;
    if (journal.isWriteBackOwed) this.background.settleDebt();
    let changedPages = 0;
    for (const view of views) {
      const { resource, pageCount } = view;
      changedPages += view.prepareCommit();
      if (pageCount <= resource.pageCount) continue;
      if (resource.isSettled && pageCount > resource.floor) this.claim(resource, pageCount);
      journal.keepReserve(this.dataBytes(views));
    }
    journal.log(sync === "now", (sink) => {
      for (const view of views) view.logChanges(sink);
    });
    return changedPages;
  }

  /** This is a precaution against a full disk, so one failure that seems to be of another kind does not fail the commit. */
  private claim({ file, floor }: PagedResource, pageCount: number): void {
    const failedBefore = this.claimHasFailed;
    try {
      this.claimHasFailed = true;
      this.journal.claim(file, floor, pageCount);
      this.claimHasFailed = false;
      this.background.claimedBytes += (pageCount - floor) * this.pool.pageSize;
    } catch (error) {
      if (failedBefore || isOutOfRoom(error)) throw error;
      this.messages.add("warn", `the room for new pages could not be taken ahead of write-back: ${messageOf(error)}`);
    }
  }

  /** The size of all resources, once `views` are committed. */
  private dataBytes(views: readonly PageView[]): number {
    let pageCount = 0;
    for (const resource of this.resources.values()) pageCount += resource.pageCount;
    for (const view of views) pageCount += view.pageCount - view.resource.pageCount;
    return pageCount * this.pool.pageSize;
  }

  private *closingSteps(): Steps {
    try {
      if (!this.options.readOnly) {
        for (const resource of this.resources.values()) resource.wantsTrim = true;
        yield* this.background.allSteps("close");
      }
    } catch (error) {
      try {
        this.excuseFullDisk(error);
      } catch {
        bestEffort(() => this.release());
        throw error;
      }
    }
    this.release();
  }

  /** A store opens and closes without its write-back if that finds no room, as long as the journal has every commit. */
  private excuseFullDisk(error: unknown): void {
    if (!this.options.enableLogging || !isOutOfRoom(error)) throw error;
    this.journal.sync();
    this.messages.add(
      "warn",
      `the disk is too full for write-back, so the commits stay in the journal: ${messageOf(error)}`,
    );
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
