import type { SharedJournal } from "@keelstore/journal/internal";
import type { PagedResource } from "../buffer/paged-resource.js";
import { PAGES_PER_CHANGE, Pace } from "../buffer/write-back/pace.js";

/** On a full disk, the other journal is cut to this: its labels, and room for a small commit. */
const SMALLEST_JOURNAL_BYTES = 128 << 10;

/**
 * A member's share of write-back. Once it is due, each commit runs up a debt, and the member pays a step's worth before
 * it lets go of the write lock. Steps sweep over the pages that the file lacks, and the last one switches journals.
 */
export class SharedWriteBack {
  private readonly pace: Pace;
  private debt: number;

  /** Write-back is due when the log holds `dueLogBytes`, bases included. */
  constructor(
    private readonly journal: SharedJournal,
    private readonly resource: PagedResource,
    private readonly dueLogBytes: number,
  ) {
    this.pace = new Pace(resource.pool);
    // Else members that each make a few commits and leave would never take a step.
    this.debt = this.pace.stepPages;
  }

  afterCommit(changedPages: number): void {
    const { journal, resource, pace } = this;
    if (journal.logBytes < this.dueLogBytes && resource.unwrittenPageCount <= pace.duePages) return;
    this.debt += PAGES_PER_CHANGE * changedPages;
    const count = this.debt;
    if (count < pace.stepPages) return;
    this.debt = 0;
    this.step(count);
  }

  /** Empties the log, unless a member still needs the other journal, and cuts the data file to its pages. */
  shrink(): void {
    const { journal, resource } = this;
    resource.wantsTrim = true;
    if (journal.logBytes > 0 && journal.switcher.maySwitch) this.switch();
    if (!resource.hasPagesAhead) resource.file.trim(resource.floor);
  }

  /** Ways to make room on a full disk, the mildest first. The later ones can leave slow members behind. */
  *makeRoom(): Generator<void> {
    const { switcher } = this.journal;
    if (this.journal.logBytes > 0) yield this.switch();
    if (this.journal.place.notice.otherFilledBytes > SMALLEST_JOURNAL_BYTES)
      yield switcher.dropPrevious(SMALLEST_JOURNAL_BYTES);
    if (this.journal.log.room.filledBytes > SMALLEST_JOURNAL_BYTES) {
      this.switch();
      yield switcher.dropPrevious(SMALLEST_JOURNAL_BYTES);
    }
  }

  /** After a failed sync, bytes may be cached and marked clean. So the log and every page in it are written again. */
  mend(): void {
    const { journal, resource } = this;
    journal.mend(() => journal.switcher.switch(resource, resource.unwrittenPages()));
  }

  private switch(): void {
    this.journal.switcher.switch(this.resource, this.stalePages());
  }

  /** Pages that changed after their turn get another sweep, for as long as each sweep halves their number. */
  private step(count: number): void {
    const { switcher, place } = this.journal;
    if (place.notice.sweepCommit === place.notice.cleanCommit) {
      if (!switcher.maySwitch) return;
      const stale = this.stalePages();
      const { sweepLength } = place.notice;
      if (stale.length <= count || (sweepLength > 0 && stale.length > sweepLength / 2)) {
        switcher.switch(this.resource, stale);
        return;
      }
      switcher.startSweep(stale.length);
    }
    const pages = this.stalePages(place.notice.sweepPage, place.notice.sweepCommit, count);
    switcher.sweep(this.resource, pages, pages.length < count);
  }

  /** The first `count` pages from `firstPage` on that the file may lack, and that no commit after `commit` has changed. */
  private stalePages(firstPage = 0, commit = Number.POSITIVE_INFINITY, count = Number.POSITIVE_INFINITY): Int32Array {
    const { resource } = this;
    const { cleanCommit } = this.journal.place.notice;
    let found = 0;
    return resource.unwrittenPages().filter((page) => {
      if (page < firstPage || found >= count) return false;
      const stamp = resource.stampOf(page);
      return stamp > cleanCommit && stamp <= commit && ++found > 0;
    });
  }
}
