import { SALT_BYTES } from "../header-format.js";
import { LabelPosition, writeLabel } from "../journal-label.js";
import { LOG_START } from "../log-format.js";
import { randomBytes } from "../platform.js";
import { bestEffort, type Resource } from "../resource.js";
import type { WriteBackSource } from "../write-back.js";
import type { Notice } from "./board.js";
import type { Follower } from "./log-ahead.js";
import type { LogFollower } from "./log-follower.js";
import { firstNotice, type Seat } from "./seat.js";

/** The member that does the work. */
interface Member {
  readonly seat: Seat;
  readonly place: LogFollower;
  readonly follower: Follower;
  post(changes: Partial<Notice>): void;
  assertPresent(): void;
}

/**
 * Write-back in a shared store, and the switch to the other journal. All of it needs the write lock, so whoever writes a
 * page writes its newest version, and members can take turns at it with only the board to say how far it has got.
 */
export class Switcher {
  constructor(
    private readonly member: Member,
    private readonly options: { readonly historyBytes: number; readonly keptLogBytes: number },
  ) {}

  /** A writer waits for no reader, but lets the log grow for a while rather than take away what one still needs. */
  get maySwitch(): boolean {
    const { notice, holds } = this.member.place;
    return notice.end - LOG_START >= this.options.historyBytes || holds.isFree(notice.generation + 1);
  }

  /** Whether the other journal is larger than it need be once nobody reads it. */
  get hasLongPrevious(): boolean {
    return this.member.place.notice.previousEnd > LOG_START + this.options.keptLogBytes;
  }

  /** Starts a sweep over the `length` pages that the file lacks. From now on their present versions may be written. */
  startSweep(length: number): void {
    this.seal();
    this.member.post({ sweepCommit: this.member.place.commit, sweepPage: 0, sweepLength: length });
  }

  /** Writes the sweep's next pages. */
  sweep(source: WriteBackSource, pages: Int32Array, isLast: boolean): void {
    write(source, pages);
    source.file.sync();
    const { sweepCommit } = this.member.place.notice;
    this.member.post(isLast ? { cleanCommit: sweepCommit } : { sweepPage: pages[pages.length - 1] + 1 });
  }

  /** Writes the last pages that the file lacks, and starts the next generation. */
  switch(source: WriteBackSource, pages: Int32Array): void {
    const { file, pageCount } = source;
    this.member.assertPresent();
    this.seal();
    write(source, pages);
    if (source.shouldTrim) file.trim(pageCount);
    // Other members' writes need this sync too.
    file.noteChange();
    file.sync();
    this.member.post({ isSwitching: 1 });
    this.finish();
  }

  /**
   * The rest of a switch. Without the mark, a kill after the header would let the others commit to a dead log. Nothing
   * here writes a page, so it can be done again.
   */
  finish(): void {
    const { seat, place, follower } = this.member;
    const { notice, commit } = place;
    const generation = notice.generation + 1;
    const journal = seat.journals[generation % 2];
    const size = Math.min(journal.measure(), LOG_START + this.options.keptLogBytes);
    this.label(journal, generation, 0);
    journal.sync();
    const header = seat.changeHeader((old) => {
      const pageCounts = new Map([...old.pageCounts.keys()].map((name) => [name, follower.pageCount]));
      return { ...old, generation, salt: randomBytes(SALT_BYTES), commit, journalSize: size, pageCounts };
    });
    bestEffort(() => journal.setSize(size));
    const filledBytes = Math.min(notice.otherFilledBytes, size);
    const carried = {
      otherFilledBytes: notice.filledBytes,
      previousEnd: notice.end,
      mendedFailure: seat.mendedFailure,
    };
    seat.board.write(firstNotice(header, { filledBytes, ...carried }));
    place.catchUp(follower);
    place.generation.log.room.filledBytes = filledBytes;
  }

  /** Gives back the other journal's room, down to `keptBytes`. Members that still need its log are left behind. */
  dropPrevious(keptBytes: number): void {
    const { seat, place } = this.member;
    const { generation, otherFilledBytes } = place.notice;
    const journal = seat.journals[(generation + 1) % 2];
    const size = Math.min(journal.measure(), keptBytes);
    this.member.post({ previousEnd: 0, otherFilledBytes: Math.min(otherFilledBytes, size) });
    journal.setSize(size);
  }

  /** Once pages are being overwritten, no part of the log can be dropped as torn. */
  private seal(): void {
    const { number, log } = this.member.place.generation;
    if (!log.isSynced) log.sync();
    this.label(log.room.journal, number, log.committedPosition);
    log.sync();
  }

  private label(journal: Resource, generation: number, syncedPosition: number): void {
    const { header, wrappedKey } = this.member.seat;
    const label = { ...header, wrappedKey, generation, sealedLogEnd: 0, syncedPosition };
    writeLabel(journal, LabelPosition.Generation, label);
  }
}

function write(source: WriteBackSource, pages: Int32Array): void {
  source.file.reserve(source.pageCount);
  source.file.writeMany((add) => {
    for (const page of pages) source.peek(page, add);
  });
}
