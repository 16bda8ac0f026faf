import { getUint48, holdsAt, viewOf } from "./bytes.js";
import type { RecordCipher } from "./encryption/record-cipher.js";
import { SALT_BYTES } from "./header-format.js";
import { type LogPosition, logStart, MAX_RECORD_BYTES, RecordField, RecordType, recordChecksum } from "./log-format.js";
import type { Resource } from "./resource.js";

const WINDOW_BYTES = 4 * MAX_RECORD_BYTES;

/** Broken records barely overlap, so a search that checksums the journal this many times over has met a forgery. */
const MAX_SEARCH_PASSES = 16;

/** A record whose salt and checksum are right. */
export interface LogRecord {
  readonly position: number;
  readonly end: number;
  readonly checksum: number;
  readonly previous: number;
  readonly syncedPosition: number;
  readonly syncedSize: number;
  readonly commit: number;
  readonly type: RecordType;
  /** The record as the journal holds it. */
  readonly stored: Uint8Array;
  readonly changes: Uint8Array;
}

/** How far a log can be trusted. */
export interface LogSurvey {
  /** The end of the last whole commit, with any padding after it. */
  readonly end: LogPosition;
  /** Where the last commit starts, if it is one record of images that a write-back may take back. */
  readonly borrowedFrom: LogPosition | undefined;
  /** The bytes of records seen past that end, which belong to no whole commit. */
  readonly droppedBytes: number;
  /** Set if the log stops short of what is known to have been synced. */
  readonly damage: string | undefined;
}

/** Finds one generation's records in a journal. */
export class LogReader {
  private window: Uint8Array = new Uint8Array(0);
  private windowStart = 0;
  /** The total length of the records that have failed their checksums. */
  private rejectedBytes = 0;

  /** Set once a record has been met whose checksum is right and whose tag is wrong. No crash leaves such a one. */
  private forgery: string | undefined = undefined;

  /** Nothing from `limit` on is read. */
  constructor(
    private readonly journal: Resource,
    private readonly salt: Uint8Array,
    private readonly cipher: RecordCipher | undefined,
    private readonly limit = journal.size,
  ) {}

  /** The unbroken chain of records from a place in the log on. */
  *records(from = logStart(this.salt)): Generator<LogRecord> {
    yield* this.genuineRecords(from);
    if (this.forgery !== undefined) throw this.journal.fault("CORRUPT", `is damaged: ${this.forgery}`);
  }

  /** Finds the last whole commit, and tells a torn tail after it from damage. The arguments are known from elsewhere. */
  survey(syncedPosition: number, syncedSize: number, firstCommit: number): LogSurvey {
    let end = logStart(this.salt);
    let chain = end;
    let commit = firstCommit;
    let imagesFrom: LogPosition | undefined;
    let knownSize = syncedSize;
    for (const record of this.genuineRecords(end)) {
      const isBetweenCommits = chain === end;
      chain = { position: record.end, link: record.checksum };
      knownSize = Math.max(knownSize, record.syncedSize);
      if (record.type !== RecordType.Commit && !(record.type === RecordType.Padding && isBetweenCommits)) continue;
      imagesFrom = isBetweenCommits && record.commit === commit ? end : undefined;
      commit = record.commit;
      end = chain;
    }

    let knownPosition = syncedPosition;
    let seenUpTo = this.tornRecordEnd(chain);
    for (const record of this.strayRecords(chain.position)) {
      seenUpTo = Math.max(seenUpTo, record.end);
      knownPosition = Math.max(knownPosition, record.syncedPosition);
    }
    let damage: string | undefined;
    if (knownPosition > end.position) damage = `the record at byte ${chain.position} was synced and is lost`;
    if (this.searchIsSpent) damage = `it is full of overlapping records after byte ${chain.position}`;
    if (this.journal.size < knownSize) damage = `it has been cut from ${knownSize} bytes to ${this.journal.size}`;
    const borrowedFrom = imagesFrom !== undefined && knownPosition <= imagesFrom.position ? imagesFrom : undefined;
    return { end, borrowedFrom, droppedBytes: seenUpTo - end.position, damage: this.forgery ?? damage };
  }

  /** The chain, decrypted, up to its end or a forgery. */
  private *genuineRecords({ position, link }: LogPosition): Generator<LogRecord> {
    const { cipher } = this;
    let tag: Uint8Array | undefined;
    for (let record = this.recordAt(position); record?.previous === link; record = this.recordAt(record.end)) {
      if (cipher === undefined) yield record;
      else {
        tag ??= cipher.tagBefore(this.journal, position);
        const changes = cipher.decrypt(record.stored, record.position, tag);
        if (changes === undefined) {
          this.forgery = `the record at byte ${record.position} has been altered by someone without the store's key`;
          return;
        }
        yield { ...record, changes };
      }
      link = record.checksum;
    }
  }

  private get searchIsSpent(): boolean {
    return this.rejectedBytes > MAX_SEARCH_PASSES * (this.journal.size + WINDOW_BYTES);
  }

  /** Where the broken record at the end of the chain would end, if either its salt or its link shows that it began. */
  private tornRecordEnd({ position, link }: LogPosition): number {
    const header = this.journal.readAtMost(position, RecordField.Changes);
    if (header.length < RecordField.Changes) return position;
    const view = viewOf(header);
    const began = holdsAt(header, RecordField.Salt, this.salt) || view.getUint32(RecordField.Previous, true) === link;
    if (!began) return position;
    const length = Math.max(RecordField.Changes, Math.min(view.getUint32(RecordField.Length, true), MAX_RECORD_BYTES));
    return Math.min(position + length, this.journal.size);
  }

  /** Every good record from `from` on, wherever it lies. */
  private *strayRecords(from: number): Generator<LogRecord> {
    for (let position = from; position + RecordField.Changes <= this.journal.size && !this.searchIsSpent; ) {
      const start = this.load(position, RecordField.Changes);
      const found = this.findSalt(start + RecordField.Salt);
      position += found - RecordField.Salt - start;
      if (found + SALT_BYTES > this.window.length) continue;
      const record = this.recordAt(position);
      if (record) yield record;
      position = record ? record.end : position + 1;
    }
  }

  /** Where in the window the salt next starts, or the first place where it could start and run past the window. */
  private findSalt(from: number): number {
    const view = viewOf(this.window);
    const firstWord = viewOf(this.salt).getInt32(0, true);
    const last = this.window.length - SALT_BYTES;
    let at = from;
    while (at <= last && view.getInt32(at, true) !== firstWord) at++;
    return at;
  }

  private recordAt(position: number): LogRecord | undefined {
    if (position + RecordField.Changes > this.limit) return undefined;
    const headerStart = this.load(position, RecordField.Changes);
    if (headerStart + RecordField.Changes > this.window.length) return undefined;
    if (!holdsAt(this.window, headerStart + RecordField.Salt, this.salt)) return undefined;
    const length = viewOf(this.window).getUint32(headerStart + RecordField.Length, true);
    if (length < RecordField.Changes || length > MAX_RECORD_BYTES) return undefined;
    if (position + length > this.limit) return undefined;

    const start = this.load(position, length);
    const bytes = this.window.subarray(start, start + length);
    // Another member may have cut the journal.
    if (bytes.length < length) return undefined;
    const view = viewOf(bytes);
    const checksum = view.getUint32(RecordField.Checksum, true);
    if (checksum !== recordChecksum(bytes, 0, length, position)) {
      this.rejectedBytes += length;
      return undefined;
    }
    return {
      position,
      end: position + length,
      checksum,
      previous: view.getUint32(RecordField.Previous, true),
      syncedPosition: getUint48(view, RecordField.SyncedPosition),
      syncedSize: getUint48(view, RecordField.SyncedSize),
      commit: getUint48(view, RecordField.Commit),
      type: view.getUint8(RecordField.Type),
      stored: bytes,
      changes: bytes.subarray(RecordField.Changes),
    };
  }

  /** Brings a range into the window, and returns where it starts there. */
  private load(position: number, length: number): number {
    if (position < this.windowStart || position + length > this.windowStart + this.window.length) {
      this.window = this.journal.readAtMost(position, Math.min(WINDOW_BYTES, this.limit - position));
      this.windowStart = position;
    }
    return position - this.windowStart;
  }
}
