import type { RecordCipher } from "../encryption/record-cipher.js";
import { type LogPosition, logStart } from "../log-format.js";
import { LogReader, type LogRecord } from "../log-reader.js";
import { Replay, type ReplayTarget } from "../replay.js";
import type { Resource } from "../resource.js";

/** The chain of records from `from` up to exactly `end`, which a notice has shown to be there. */
export function* recordsUpTo(
  journal: Resource,
  salt: Uint8Array,
  cipher: RecordCipher | undefined,
  from: LogPosition,
  end: number,
): Generator<LogRecord> {
  let { position } = from;
  if (position >= end) return;
  if (end > journal.size) journal.measure();
  for (const record of new LogReader(journal, salt, cipher, end).records(from)) {
    yield record;
    position = record.end;
  }
  if (position < end) throw journal.fault("CORRUPT", `is damaged: the record at byte ${position} is lost`);
}

/**
 * The part of one generation's log that a member has yet to apply. The first commit of a generation to change a page
 * logs the page as it was, its base. So a member that finds a page overwritten takes the first image of it from here.
 */
export class LogAhead {
  /** For each page, the record that has its first image. */
  private readonly bases = new Map<number, LogPosition & { readonly end: number }>();
  private scanned: LogPosition;
  /** Bases are often wanted in the order in which they were logged. */
  private lastRead: LogRecord | undefined = undefined;

  constructor(
    private readonly journal: Resource,
    private readonly salt: Uint8Array,
    private readonly cipher: RecordCipher | undefined,
    private readonly pageSize: number,
  ) {
    this.scanned = logStart(salt);
  }

  /** Fills `into` with the base of a page that no commit before `from` has changed, if one before `end` does. */
  findBase(page: number, into: Uint8Array, from: LogPosition, end: number): boolean {
    if (!this.bases.has(page)) this.scan(page, from.position > this.scanned.position ? from : this.scanned, end);
    const place = this.bases.get(page);
    if (place === undefined) return false;
    if (this.lastRead?.position !== place.position)
      [this.lastRead] = recordsUpTo(this.journal, this.salt, this.cipher, place, place.end);
    let isFound = false;
    this.forEachImage(this.lastRead, (each) => {
      if (each !== page || isFound) return undefined;
      isFound = true;
      return into.fill(0);
    });
    return isFound;
  }

  private scan(wanted: number, from: LogPosition, end: number): void {
    const { bases } = this;
    for (const record of recordsUpTo(this.journal, this.salt, this.cipher, from, end)) {
      const place = { position: record.position, link: record.previous, end: record.end };
      this.forEachImage(record, (page) => void (bases.has(page) || bases.set(page, place)));
      this.scanned = { position: record.end, link: record.checksum };
      if (bases.has(wanted)) return;
    }
  }

  /** `visit` may return a page of zeros, to have the image put there. */
  private forEachImage(record: LogRecord, visit: (page: number) => Uint8Array | undefined): void {
    const ignore = () => undefined;
    const target = { pageCount: Number.POSITIVE_INFINITY, resize: ignore, delete: ignore, patch: ignore, image: visit };
    new Replay(this.journal, this.pageSize, () => target, target).apply(record);
  }
}

/** What follows the other members' commits: a member's pages, and all that it has derived from them. */
export interface Follower extends ReplayTarget {
  /** Does all that can fail before the changes so far become the newest version. */
  prepare(): void;
  /** They are the next commit, and came with this note. */
  publish(note: Uint8Array): void;
  /** They are not whole, and are to be forgotten. */
  discard(): void;
  /** The generation has ended, so the data file holds every page. */
  settle(): void;
  /** Commits have been missed. Nothing in memory holds any more, and the data file has this many pages. */
  restart(pageCount: number): void;
}
