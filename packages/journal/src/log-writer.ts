import { setUint48, viewOf } from "./bytes.js";
import { firstLink, LOG_START, RecordField, type RecordType, recordChecksum } from "./log-format.js";
import type { PageMemory } from "./page-format.js";
import { bestEffort, type Resource } from "./resource.js";

const MIN_GROWTH_BYTES = 16 << 10;
const MAX_GROWTH_BYTES = 2 << 20;
const FILL_BYTES = 4096;
const ZEROS = new Uint8Array(64 << 10);

/** A place in the log: where the next record goes, and the checksum that it links to. */
export interface LogPosition {
  readonly position: number;
  readonly link: number;
}

/** Appends one generation's records to a journal, which is synced up to `start`. */
export class LogWriter {
  private position: number;
  private link: number;
  private committedPosition: number;
  private committedLink: number;
  private syncedPosition: number;
  private syncedSize: number;
  /** Whether a recovery might find a failed commit at `committedPosition`. */
  private hasRemains = false;
  private readonly salt: DataView;

  constructor(
    private readonly journal: Resource,
    salt: Uint8Array,
    start: LogPosition = { position: LOG_START, link: firstLink(salt) },
  ) {
    this.salt = viewOf(salt);
    this.position = this.committedPosition = this.syncedPosition = start.position;
    this.link = this.committedLink = start.link;
    this.syncedSize = journal.size;
  }

  /** The bytes of committed records. */
  get usedBytes(): number {
    return this.committedPosition - LOG_START;
  }

  /** Fills in the header of the record at the start of `record`, and writes it. `durable` is what `commit` will get. */
  append(record: PageMemory, length: number, type: RecordType, commit: number, durable: boolean): void {
    const { bytes, view } = record;
    view.setUint32(RecordField.Length, length, true);
    view.setInt32(RecordField.Salt, this.salt.getInt32(0));
    view.setInt32(RecordField.Salt + 4, this.salt.getInt32(4));
    view.setUint32(RecordField.Previous, this.link, true);
    setUint48(view, RecordField.SyncedPosition, this.syncedPosition);
    setUint48(view, RecordField.SyncedSize, this.syncedSize);
    setUint48(view, RecordField.Commit, commit);
    view.setUint16(RecordField.Type, type, true);
    const checksum = recordChecksum(bytes, 0, length, this.position);
    view.setUint32(RecordField.Checksum, checksum, true);

    const end = this.position + length;
    if (end > this.journal.size) this.grow(end, length, durable);
    this.journal.write(this.position, bytes.subarray(0, length));
    this.position = end;
    this.link = checksum;
  }

  /** Ends the commit whose records have been appended. */
  commit(durable: boolean): void {
    if (durable) this.syncUpTo(this.position);
    this.committedPosition = this.position;
    this.committedLink = this.link;
  }

  /** Forgets the records of a commit that failed, and tries to make sure that no recovery finds them. */
  abandon(): void {
    this.position = this.committedPosition;
    this.link = this.committedLink;
    this.hasRemains = this.position + RecordField.Changes <= this.journal.size;
    bestEffort(() => this.eraseRemains());
  }

  /** Makes the log durably hold its commits and no failed one, whose pages may be about to go. Returns its end. */
  seal(): number {
    this.eraseRemains();
    this.sync();
    return this.committedPosition;
  }

  /** Makes every commit durable. */
  sync(): void {
    if (this.syncedPosition < this.committedPosition) this.syncUpTo(this.committedPosition);
  }

  private eraseRemains(): void {
    if (!this.hasRemains) return;
    const { journal, committedPosition } = this;
    journal.write(
      committedPosition,
      ZEROS.subarray(0, Math.min(RecordField.Changes, journal.size - committedPosition)),
    );
    // A sync that follows a failed one proves nothing.
    if (journal.syncFailure !== undefined) return;
    this.syncUpTo(committedPosition);
    this.hasRemains = false;
  }

  private syncUpTo(position: number): void {
    try {
      this.journal.sync();
    } catch (error) {
      bestEffort(() => this.rewriteUnsynced());
      throw error;
    }
    this.syncedPosition = position;
    this.syncedSize = this.journal.size;
  }

  /** A failed sync can leave bytes cached but marked clean. Writing them again lets recovery's own sync reach them. */
  private rewriteUnsynced(): void {
    for (let at = this.syncedPosition; at < this.committedPosition; at += ZEROS.length) {
      this.journal.write(at, this.journal.readAtMost(at, Math.min(ZEROS.length, this.committedPosition - at)));
    }
  }

  /**
   * Small records get room ahead of them. If each is synced, that is filled with real zeros: overwriting those syncs
   * faster than extending a file or filling a hole. Other records would only pay twice.
   */
  private grow(end: number, recordLength: number, durable: boolean): void {
    const step = Math.min(Math.max(end, MIN_GROWTH_BYTES), MAX_GROWTH_BYTES);
    const size = Math.ceil((recordLength > ZEROS.length ? end : end + step) / FILL_BYTES) * FILL_BYTES;
    this.journal.setSize(size);
    if (!durable) return;
    // A page at a time: the kernel caches a larger write in larger units, and each small write then costs more.
    for (let at = end, next = Math.ceil(end / FILL_BYTES) * FILL_BYTES; at < size; at = next, next += FILL_BYTES) {
      if (next > at) this.journal.write(at, ZEROS.subarray(0, next - at));
    }
  }
}
