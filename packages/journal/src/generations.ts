import { type ChangeSink, ChangeWriter, imagesThatFit } from "./change-writer.js";
import { Feature, SALT_BYTES, type StoreHeader, StoreState } from "./header-format.js";
import { type JournalLabel, LabelPosition, writeLabel } from "./journal-label.js";
import { JournalRoom } from "./journal-room.js";
import { LOG_START, type LogPosition } from "./log-format.js";
import type { LogSurvey } from "./log-reader.js";
import { LogWriter } from "./log-writer.js";
import { randomBytes } from "./platform.js";
import { bestEffort, type Resource } from "./resource.js";
import type { Steps } from "./steps.js";
import type { StoreFiles } from "./store-files.js";
import { type ChangingPart, PageTransfer, type WriteBackSource } from "./write-back.js";

/** What follows a whole write-back: more commits, the same in the smallest journal, none, or several writers. */
export type AfterWriteBack = "go on" | "shrink" | "close" | "share";

/** The writing side of the journal: the present generation's log, and the write-back that leads to the next. */
export class Generations {
  /** The newest commit. */
  commit: number;
  /** Set from the start of a whole write-back until it succeeds. Meanwhile nothing may be logged, as either salt may count. */
  writeBackIsOwed = true;
  /** Whether write-back has gone in steps in this generation, as it does under a steady load. */
  private hasHadSteps = false;
  private changes: ChangeWriter | undefined = undefined;

  constructor(
    private readonly files: StoreFiles,
    public header: StoreHeader,
    private readonly minLogBytes: number,
  ) {
    this.commit = header.commit;
  }

  /** `undefined` while there is no log. */
  get log(): LogWriter | undefined {
    return this.changes?.log;
  }

  /** Logs the next commit, and returns its number. */
  append(durable: boolean, source: (sink: ChangeSink) => void): number {
    if (this.changes === undefined) this.writeBackIsOwed = true;
    else this.changes.write(this.commit + 1, durable, source);
    return ++this.commit;
  }

  assertPresent(): void {
    try {
      this.files.assertPresent();
    } catch (error) {
      this.writeBackIsOwed = true;
      throw error;
    }
  }

  /** Goes on with the log that recovery found. */
  resume({ end, borrowedFrom }: LogSurvey): void {
    const room = this.roomOf(this.files.journalOf(this.header));
    room.filledBytes = end.position;
    room.usedBytes = room.journal.size;
    const log = this.logIn(room, borrowedFrom ?? end);
    log.moveTo(end, this.commit);
    log.borrowedFrom = borrowedFrom;
    this.changes = new ChangeWriter(log, this.header.pageSize);
  }

  /** Moves some unwritten pages to their files. Commits may be logged at any pause. */
  *writeParts(parts: readonly ChangingPart[]): Steps {
    const transfers = parts.map((part) => new PageTransfer(part));
    this.hasHadSteps = true;
    try {
      yield* this.logImages(transfers);
      yield* this.relabel({ syncedPosition: yield* this.seal() });
      for (const transfer of transfers) yield* transfer.write();
    } catch (error) {
      this.writeBackIsOwed = true;
      throw error;
    }
  }

  /** Moves every commit to the resources, and starts the next generation. Nothing may be logged meanwhile. */
  *writeAll(sources: readonly WriteBackSource[], after: AfterWriteBack): Steps {
    const wasShared = (this.header.features & Feature.Shared) !== 0;
    this.writeBackIsOwed = true;
    this.assertPresent();
    if (after === "share") this.files.createOddJournal(this.header);
    const everything = () => sources.map((source) => new PageTransfer({ source, pages: source.unwrittenPages() }));
    let transfers = everything();
    if (this.changes !== undefined || this.files.options.enableLogging) {
      try {
        yield* this.logImages(transfers);
      } catch (error) {
        const { log } = this;
        if (!log?.room.spareBytes || this.files.calls.syncFailure !== undefined) throw error;
        yield* this.writeThroughSpareRoom(log, sources);
        transfers = everything();
      }
      yield* this.relabel({ generation: this.header.generation + 1, sealedLogEnd: yield* this.seal() });
    } else if (this.commit > this.header.commit) {
      yield* this.files.headerFile.writing({ ...this.header, state: StoreState.Torn });
    }
    for (const transfer of transfers) yield* transfer.finish();
    yield* this.start(sources, after);
    for (const source of sources) source.markSettled();
    this.writeBackIsOwed = false;
    if (wasShared || after === "share") for (const journal of this.files.journals) this.resetSharedJournal(journal);
  }

  /** Adds required features to the header, durably. */
  require(features: number): void {
    const header = { ...this.header, features: this.header.features | features };
    this.files.headerFile.write(header);
    this.header = header;
  }

  /**
   * For a log that cannot grow. A few pages at a time have their images in the spare room after it, only until they are
   * durable in their file. Recovery then finds them newer than their patches, and leaves them as they are.
   */
  private *writeThroughSpareRoom(log: LogWriter, sources: readonly WriteBackSource[]): Steps {
    const living = sources.filter(({ exists }) => exists);
    const imagedOf = (source: WriteBackSource) => source.unwrittenPages().filter((page) => !source.lacksImage(page));
    // These go first, since the images of some may be in the spare room from an attempt that was cut short.
    yield* this.writeParts(living.map((source) => ({ source, pages: imagedOf(source) })));
    if ((this.header.features & Feature.PassingImages) === 0) this.require(Feature.PassingImages);
    log.rewind();
    const count = imagesThatFit(log.room.spareBytes - log.trailerBytes, this.header.pageSize);
    for (const source of living) {
      const pages = source.unwrittenPages();
      for (let at = 0; at < pages.length; at += count) {
        const transfer = new PageTransfer({ source, pages: pages.subarray(at, at + count) });
        log.borrow();
        yield* this.logImages([transfer]);
        yield log;
        yield* transfer.write();
        log.rewind();
      }
    }
  }

  private *logImages(transfers: readonly PageTransfer[]): Steps {
    const { changes } = this;
    if (changes === undefined) return;
    const log = (images: (sink: ChangeSink) => void) => changes.write(this.commit, false, images);
    for (const transfer of transfers) yield* transfer.logImages(log);
  }

  /** Makes the log durable as it is now. Returns its end, if there is one. */
  private *seal(): Steps<number> {
    const { log } = this;
    if (log === undefined) return 0;
    log.eraseRemains();
    const end = log.keptPosition;
    if (!log.isSynced || log.borrowedFrom !== undefined) yield log;
    return end;
  }

  /** Once pages are being overwritten, no part of the log can be dropped as torn: they may be newer than the rest. */
  private *relabel(fields: Partial<JournalLabel>, journal = this.files.journalOf(this.header)): Steps {
    writeLabel(journal, LabelPosition.Generation, { ...this.header, sealedLogEnd: 0, syncedPosition: 0, ...fields });
    yield this.log?.room.journal === journal ? this.log : journal;
  }

  private *start(sources: readonly WriteBackSource[], after: AfterWriteBack): Steps {
    const { files } = this;
    const open = files.options.enableLogging ? StoreState.Journalling : StoreState.Unlogged;
    const state = after === "close" ? StoreState.Closed : open;
    const features =
      (this.header.features & ~(Feature.Shared | Feature.PassingImages)) | (after === "share" ? Feature.Shared : 0);
    const generation = this.header.generation + 1;
    const journal = files.journalOf({ features, generation });
    if (journal !== files.journalOf(this.header)) yield* this.relabel({ generation }, journal);

    const room = this.roomOf(journal);
    const pageCounts = new Map(sources.filter(({ exists }) => exists).map(({ name, pageCount }) => [name, pageCount]));
    const reserve = room.reserveFor(sum(pageCounts.values()) * this.header.pageSize);
    const keptLogBytes = after === "go on" && state === StoreState.Journalling ? this.logBytesToKeep : 0;
    const keptBytes = Math.max(Math.min(reserve, room.filledBytes), LOG_START + keptLogBytes);
    const header: StoreHeader = {
      ...this.header,
      state,
      features,
      generation,
      salt: randomBytes(SALT_BYTES),
      commit: this.commit,
      journalSize: Math.min(journal.size, keptBytes),
      pageCounts,
    };
    yield* files.headerFile.writing(header);
    this.header = header;
    this.hasHadSteps = false;
    bestEffort(() => room.shrinkTo(keptBytes));
    // Else the reserve would keep the start of the old log: deleted data, which repair could also take for a whole log.
    if (keptLogBytes === 0) bestEffort(() => room.erase());

    if (state !== StoreState.Journalling) this.changes = undefined;
    else if (this.changes) this.changes.log = this.logIn(room);
    else this.changes = new ChangeWriter(this.logIn(room), header.pageSize);
  }

  /** The next log is likely to be as long as this one, and cutting a long file blocks for tens of milliseconds. */
  private get logBytesToKeep(): number {
    const usedBytes = (this.log?.committedPosition ?? LOG_START) - LOG_START;
    return Math.max(2 * this.minLogBytes, this.hasHadSteps ? Math.ceil(1.5 * usedBytes) : 0);
  }

  /** Cuts one of the two journals of a store that is or was shared to its reserve, unless it has the new log. */
  private resetSharedJournal(journal: Resource): void {
    const { pageCounts, pageSize } = this.header;
    const dataBytes = sum(pageCounts.values()) * pageSize;
    const room = this.roomOf(journal);
    bestEffort(() => {
      if (room !== this.log?.room) {
        room.shrinkTo(room.reserveFor(dataBytes));
        room.usedBytes = journal.size;
        room.erase();
      }
      room.keepReserve(dataBytes, LOG_START);
    });
  }

  private logIn(room: JournalRoom, start?: LogPosition): LogWriter {
    return new LogWriter(room, this.header.salt, this.commit, this.files.cipher?.records, start);
  }

  private roomOf(journal: Resource): JournalRoom {
    const room = this.log?.room;
    return room?.journal === journal ? room : new JournalRoom(journal, this.header.pageSize, !journal.isRemote);
  }
}

function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}
