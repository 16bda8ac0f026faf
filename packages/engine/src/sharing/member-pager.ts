import type { ChangeSink, PageVisitor, Recovery } from "@keelstore/journal";
import { bestEffort, isOutOfRoom, runAll, type SharedJournal } from "@keelstore/journal/internal";
import { messageOf } from "../base/faults.js";
import { type Background, type PagerOptions, PageStore, type SyncMode } from "../buffer/page-store.js";
import type { PageView } from "../buffer/page-view.js";
import type { PagedResource } from "../buffer/paged-resource.js";
import { DATA_RESOURCE } from "../transactions/transaction-manager.js";
import { SharedWriteBack } from "./shared-write-back.js";

/** Write-back needs the write lock, so it is done by the commits that have it. */
const NO_BACKGROUND: Background = { holdsCommits: false, advance() {} };

/** One member's pages. Everything that writes needs the write lock. */
export class MemberPager extends PageStore<SharedJournal> {
  readonly background = NO_BACKGROUND;
  /** What the next commit tells the other members. */
  note: Uint8Array = new Uint8Array(0);
  private readonly data: PagedResource;
  private readonly writeBack: SharedWriteBack;

  constructor(
    journal: SharedJournal,
    options: PagerOptions,
    readonly recovery: Recovery,
    dueLogBytes: number,
  ) {
    super(journal, options);
    try {
      this.data = this.resource(DATA_RESOURCE);
    } catch (error) {
      bestEffort(() => this.release());
      throw error;
    }
    this.writeBack = new SharedWriteBack(journal, this.data, dueLogBytes);
  }

  activate(): void {
    const { journal } = this;
    if (!journal.needsMending || !this.isWritable) return;
    journal.lock();
    try {
      if (journal.needsMending) this.writeBack.mend();
    } finally {
      journal.unlock();
    }
  }

  require(features: number): void {
    if ((features & ~this.journal.features) !== 0) this.journal.require(features);
  }

  replaceKey(wrappedKey: Uint8Array): void {
    this.journal.replaceKey(wrappedKey);
  }

  commit([view]: readonly PageView[], sync: SyncMode): void {
    const changedPages = this.logWithRoom(view, sync);
    view.publish();
    try {
      this.writeBack.afterCommit(changedPages);
    } catch (error) {
      // The commit stands, in the journal.
      this.messages.add("warn", `write-back will be tried again: ${messageOf(error)}`);
    }
  }

  shrink(): void {
    this.journal.prepareToWrite();
    this.writeBack.shrink();
  }

  close(): void {
    const { journal } = this;
    if (this.pool.isClosed) return;
    runAll([
      () => {
        if (!this.isWritable) return;
        journal.sync();
        journal.assertPresent();
      },
      () => journal.seat.leave(() => this.release()),
    ]);
  }

  /** Group commit has synced the journal by now. Only the last member has more to do. */
  async closeAsync(): Promise<void> {
    this.close();
  }

  private logWithRoom(view: PageView, sync: SyncMode): number {
    let ways: Generator<void> | undefined;
    for (let isLastTry = false; ; ) {
      this.journal.prepareToWrite();
      try {
        return this.log(view, sync, isLastTry);
      } catch (error) {
        if (isLastTry || !isOutOfRoom(error)) throw error;
        this.journal.prepareToWrite();
        ways ??= this.writeBack.makeRoom();
        isLastTry = ways.next().done === true;
      }
    }
  }

  private log(view: PageView, sync: SyncMode, isShortOfRoom: boolean): number {
    const { journal, data } = this;
    const changedPages = view.prepareCommit();
    if (view.pageCount > data.pageCount) journal.claim(data.floor, view.pageCount);
    const source = (sink: ChangeSink): void => {
      this.logBases(view, sink, isShortOfRoom);
      view.logChanges(sink);
    };
    journal.append(sync === "now", source, this.note);
    return changedPages;
  }

  /**
   * The first commit of a generation to change a page, or to cut it off, logs it as it was. That is the image which
   * write-back needs, and what a member that is behind reads once the file's copy has been overwritten. Where
   * there is no room for that, pages that are logged whole go without, as freed ones are, at the cost of those members.
   */
  private logBases(view: PageView, sink: ChangeSink, isShortOfRoom: boolean): void {
    const { data } = this;
    const logImage: PageVisitor = (page, memory, start) => sink.image(page, memory, start);
    const logBase = (page: number): void => {
      if (page < data.pageCount && !data.isUnwritten(page)) data.peekCommitted(page, logImage);
    };
    sink.select(data.name);
    for (const page of view.stampedPages()) if (!isShortOfRoom || !view.isLoggedWhole(page)) logBase(page);
    for (let page = view.pageCount; page < data.pageCount; page++) logBase(page);
  }
}
