import { type ErrorCode, isKeelstoreError, KeelstoreError } from "@keelstore/api";
import { holdsAt } from "../bytes.js";
import { Feature } from "../header-format.js";
import { JournalRoom } from "../journal-room.js";
import { type LogPosition, logStart, RecordField, RecordType } from "../log-format.js";
import { LogReader, type LogRecord } from "../log-reader.js";
import { LogWriter } from "../log-writer.js";
import { Replay } from "../replay.js";
import type { Notice } from "./board.js";
import { JournalHolds } from "./journal-holds.js";
import { type Follower, LogAhead, recordsUpTo } from "./log-ahead.js";
import type { Seat } from "./seat.js";

/** A member that has to start again this often in one call is far slower than the writers. */
const MAX_RESTARTS = 10;

/** One generation, as a member has it. */
interface Generation {
  readonly number: number;
  readonly salt: Uint8Array;
  /** Its end is the member's place in the log, whether it has been reading or writing. */
  readonly log: LogWriter;
  readonly ahead: LogAhead;
}

/** A member's place in the log. It moves on by applying the other members' commits, and needs no lock. */
export class LogFollower {
  /** The newest commit that this member has. */
  commit: number;
  /** The last one that it has caught up with. */
  notice: Notice;
  generation: Generation;
  readonly holds: JournalHolds;
  /** The next generation's log, once a base has been looked for there. */
  private nextAhead: LogAhead | undefined = undefined;

  /** Starts at the beginning of the present generation. */
  constructor(private readonly seat: Seat) {
    this.holds = new JournalHolds(seat);
    this.notice = seat.board.read();
    this.commit = this.notice.firstCommit;
    this.generation = this.enter(this.notice);
  }

  get place(): LogPosition {
    const { log } = this.generation;
    return { position: log.committedPosition, link: log.committedLink };
  }

  /** Applies every commit that the board shows, and no other. */
  catchUp(follower: Follower): void {
    const { board } = this.seat;
    for (let restarts = 0; ; restarts++) {
      const notice = board.read();
      const { sequence } = board;
      try {
        this.follow(notice, follower);
        board.markSeen(sequence);
        return;
      } catch (error) {
        follower.discard();
        const newest = board.read();
        const isLost = isKeelstoreError(error, "SNAPSHOT_EXPIRED") || this.isLeftBehind(newest);
        if (!isLost || restarts === MAX_RESTARTS) throw error;
        this.nextAhead = undefined;
        this.generation = this.enter(newest);
        this.commit = newest.firstCommit;
        follower.restart(newest.firstPageCount);
      }
    }
  }

  /** Moves to the start of the generation of `notice`, from the end of the one before. */
  advance(notice: Notice, follower: Follower): void {
    this.generation = this.enter(notice);
    this.nextAhead = undefined;
    follower.settle();
  }

  /** Under the write lock, once caught up: the end of a whole commit that its writer died before posting, if there is one. */
  findUnposted(): LogPosition | undefined {
    const { salt, log } = this.generation;
    const { journal } = log.room;
    const { place } = this;
    if (place.position + RecordField.Changes > journal.size) journal.measure();
    if (!holdsAt(journal.readAtMost(place.position, RecordField.Changes), RecordField.Salt, salt)) return undefined;
    journal.measure();
    for (const record of new LogReader(journal, salt, this.seat.cipher?.records).records(place)) {
      if (record.type === RecordType.Commit) return { position: record.end, link: record.checksum };
    }
    return undefined;
  }

  /** Fills `into` with a page as this member's newest commit has it, if a later commit has changed the page. */
  findBase(page: number, into: Uint8Array): boolean {
    const { board } = this.seat;
    const { number, ahead } = this.generation;
    try {
      const notice = board.read();
      if (notice.generation === number) return ahead.findBase(page, into, this.place, notice.end);
      if (ahead.findBase(page, into, this.place, this.endOfMine(notice))) return true;
      this.nextAhead ??= this.aheadOf(notice);
      return this.nextAhead.findBase(page, into, logStart(notice.salt), notice.end);
    } catch (error) {
      throw this.isLeftBehind(board.read()) ? expiredError(this.seat.storeName) : error;
    }
  }

  private follow(notice: Notice, follower: Follower): void {
    if ((notice.features & ~Feature.All) !== 0) this.seat.readHeader();
    if (notice.generation !== this.generation.number) {
      this.applyUpTo(this.endOfMine(notice), follower);
      this.advance(notice, follower);
    }
    this.applyUpTo(notice.end, follower);
    this.generation.log.credit(notice.syncedEnd, notice.syncedCommit, 0);
    this.holds.hold(notice.generation);
    this.notice = notice;
  }

  private applyUpTo(end: number, follower: Follower): void {
    const { salt, log } = this.generation;
    const { journal } = log.room;
    const replay = new Replay(journal, this.seat.header.pageSize, () => follower);
    for (const record of recordsUpTo(journal, salt, this.seat.cipher?.records, this.place, end)) {
      replay.apply(record);
      if (record.type === RecordType.Commit) this.publish(record, replay.takeNote(), follower);
    }
  }

  private publish({ commit, end, checksum }: LogRecord, note: Uint8Array, follower: Follower): void {
    follower.prepare();
    this.commit = commit;
    this.generation.log.moveTo({ position: end, link: checksum }, commit);
    follower.publish(note);
  }

  /** Where this member's generation ends, given a notice from a later one. */
  private endOfMine(notice: Notice): number {
    if (notice.generation === this.generation.number + 1 && notice.previousEnd > 0) return notice.previousEnd;
    throw expiredError(this.seat.storeName);
  }

  /** Whether the journal that this member has got to has been given up, or is being reused. */
  private isLeftBehind({ generation, previousEnd, isSwitching }: Notice): boolean {
    const lead = generation - this.generation.number;
    return lead > 1 || (lead === 1 && (previousEnd === 0 || isSwitching !== 0));
  }

  private enter(notice: Notice): Generation {
    const { generation: number, salt, firstCommit } = notice;
    const journal = this.seat.journals[number % 2];
    this.holds.hold(number);
    journal.measure();
    const room = new JournalRoom(journal, this.seat.header.pageSize, true);
    const log = new LogWriter(room, salt, firstCommit, this.seat.cipher?.records);
    return { number, salt, log, ahead: this.nextAhead ?? this.aheadOf(notice) };
  }

  private aheadOf({ generation, salt }: Notice): LogAhead {
    const { journals, cipher, header } = this.seat;
    return new LogAhead(journals[generation % 2], salt, cipher?.records, header.pageSize);
  }
}

/** What a read gets that began before its member was left behind. */
export function expiredError(storeName: string, code: ErrorCode = "SNAPSHOT_EXPIRED"): KeelstoreError {
  const cause =
    "this member was stopped or blocked while the others wrote more than shared.historyBytes, filled the disk, or mended a failed sync";
  return new KeelstoreError(code, `${storeName}: the state that was being read is gone, since ${cause}. Read again`);
}
