import { setUint48, viewOf } from "./bytes.js";
import type { RecordCipher } from "./encryption/record-cipher.js";
import { Sealing } from "./encryption/sizes.js";
import { type JournalRoom, ZEROS } from "./journal-room.js";
import { type LogPosition, logStart, RecordField, RecordType, recordChecksum } from "./log-format.js";
import type { PageMemory } from "./page-format.js";
import { bestEffort, type Resource } from "./resource.js";
import type { Syncable } from "./steps.js";

/** Appends one generation's records to a journal. Its `sync` covers the journal's labels too. */
export class LogWriter implements Syncable {
  /** The end of the last whole commit. */
  committedPosition: number;
  committedLink: number;
  syncedPosition: number;
  /** The newest commit known to be durable. */
  syncedCommit: number;
  /**
   * Set while the log ends with images that sit in the spare room, and that `rewind` will take back: where they start.
   * No record or label says that the log is synced past this, since that part is about to be overwritten.
   */
  borrowedFrom: LogPosition | undefined = undefined;
  /** Whether a recovery might find a failed commit at `committedPosition`. */
  hasRemains = false;
  private position: number;
  private link: number;
  /** In an encrypted log, the tag of the record that ends at `position`. After a move it is read from the journal. */
  private tag: Uint8Array | undefined = undefined;
  private lastCommit: number;
  private syncedSize: number;
  /** Set by the first background sync: commits that are written unsynced are then likely to be synced soon. */
  private isSyncedOften = false;
  private readonly journal: Resource;
  private readonly salt: DataView;

  /** The log is synced up to `start`, which is the end of `commit`. */
  constructor(
    readonly room: JournalRoom,
    salt: Uint8Array,
    commit: number,
    private readonly cipher: RecordCipher | undefined,
    start: LogPosition = logStart(salt),
  ) {
    this.journal = room.journal;
    this.salt = viewOf(salt);
    this.position = this.committedPosition = this.syncedPosition = start.position;
    this.link = this.committedLink = start.link;
    this.lastCommit = this.syncedCommit = commit;
    // Another member may have grown the journal since its last sync.
    this.syncedSize = this.journal.isShared ? 0 : this.journal.size;
  }

  /** What `append` adds to each record. */
  get trailerBytes(): number {
    return this.cipher === undefined ? 0 : Sealing.TrailerBytes;
  }

  /** Where the part of the log ends that will stay. */
  get keptPosition(): number {
    return this.borrowedFrom?.position ?? this.committedPosition;
  }

  get isSynced(): boolean {
    return this.syncedPosition >= this.keptPosition;
  }

  /** Fills in the header of the record at the start of `record`, and writes it. `durable` is what `commit` will get. */
  append(record: PageMemory, changesEnd: number, type: RecordType, commit: number, durable: boolean): void {
    const { bytes, view } = record;
    const length = changesEnd + this.trailerBytes;
    view.setUint32(RecordField.Length, length, true);
    view.setInt32(RecordField.Salt, this.salt.getInt32(0));
    view.setInt32(RecordField.Salt + 4, this.salt.getInt32(4));
    view.setUint32(RecordField.Previous, this.link, true);
    setUint48(view, RecordField.SyncedPosition, this.syncedPosition);
    setUint48(view, RecordField.SyncedSize, this.syncedSize);
    setUint48(view, RecordField.Commit, commit);
    view.setUint16(RecordField.Type, type, true);
    if (this.cipher !== undefined) {
      this.tag ??= this.cipher.tagBefore(this.journal, this.position);
      this.cipher.encrypt(bytes.subarray(0, length), this.position, this.tag);
    }
    const checksum = recordChecksum(bytes, 0, length, this.position);
    view.setUint32(RecordField.Checksum, checksum, true);

    const keepsSpare = type === RecordType.Commit && this.borrowedFrom?.position !== this.position;
    const isSmall = keepsSpare && this.position === this.committedPosition && length <= ZEROS.length;
    const fillsAhead = isSmall && (durable || this.isSyncedOften);
    this.room.write(this.position, bytes.subarray(0, length), keepsSpare ? this.room.spareBytes : 0, fillsAhead);
    this.position += length;
    this.link = checksum;
  }

  /** Ends the commit whose records have been appended. */
  commit(commit: number, durable: boolean): void {
    if (durable) this.syncUpTo(this.position, commit);
    if (this.borrowedFrom?.position !== this.committedPosition) this.borrowedFrom = undefined;
    this.committedPosition = this.position;
    this.committedLink = this.link;
    this.lastCommit = commit;
  }

  /** Forgets the records of a commit that failed, and tries to make sure that no recovery finds them. */
  abandon(): void {
    this.position = this.committedPosition;
    this.link = this.committedLink;
    this.tag = undefined;
    if (this.borrowedFrom?.position === this.position) this.borrowedFrom = undefined;
    this.hasRemains = this.position + RecordField.Changes <= this.journal.size;
    bestEffort(() => this.eraseRemains());
  }

  /** Lets the next record, which must be a whole commit of images alone, use the spare room. */
  borrow(): void {
    this.borrowedFrom = { position: this.committedPosition, link: this.committedLink };
  }

  /** Takes back the borrowed room. The pages whose images it held must be durable in their files. */
  rewind(): void {
    if (this.borrowedFrom !== undefined) this.moveTo(this.borrowedFrom, this.lastCommit);
    this.borrowedFrom = undefined;
  }

  /** Goes on from another place in the log, which is the end of `commit`. */
  moveTo({ position, link }: LogPosition, commit: number): void {
    this.position = this.committedPosition = position;
    this.link = this.committedLink = link;
    this.tag = undefined;
    this.lastCommit = commit;
    this.syncedPosition = Math.min(this.syncedPosition, position);
    this.syncedCommit = Math.min(this.syncedCommit, commit);
  }

  /** Makes sure that the journal durably holds no failed commit, whose pages may be about to go. */
  eraseRemains(): void {
    if (!this.hasRemains) return;
    const { journal, committedPosition } = this;
    const length = Math.min(RecordField.Changes, journal.size - committedPosition);
    // A hole reads as zeros already, and a full disk would refuse to fill it.
    if (journal.readAtMost(committedPosition, length).some((byte) => byte !== 0)) {
      journal.write(committedPosition, ZEROS.subarray(0, length));
    }
    // A sync that follows a failed one proves nothing.
    if (journal.syncFailure !== undefined) return;
    this.sync();
    this.hasRemains = false;
  }

  sync(): void {
    this.syncUpTo(this.keptPosition, this.lastCommit);
  }

  /** The sync is credited only with what was written before it began. Else a torn tail would pass for damage. */
  async syncAsync(): Promise<void> {
    const { keptPosition, lastCommit } = this;
    const { size } = this.journal;
    this.isSyncedOften = true;
    try {
      await this.journal.syncAsync();
    } catch (error) {
      bestEffort(() => this.rewriteUnsynced());
      throw error;
    }
    this.credit(keptPosition, lastCommit, size);
  }

  private syncUpTo(position: number, commit: number): void {
    try {
      this.journal.sync();
    } catch (error) {
      bestEffort(() => this.rewriteUnsynced());
      throw error;
    }
    this.credit(position, commit, this.journal.size);
  }

  /** Notes what a sync has made durable. */
  credit(position: number, commit: number, size: number): void {
    this.syncedPosition = Math.max(this.syncedPosition, position);
    this.syncedCommit = Math.max(this.syncedCommit, commit);
    this.syncedSize = Math.max(this.syncedSize, size);
  }

  /** A failed sync can leave bytes cached but marked clean. Writing them again lets recovery's own sync reach them. */
  private rewriteUnsynced(): void {
    // Where others share the journal, that needs the write lock, and is left to whoever mends the store.
    if (this.journal.isOpen && !this.journal.isShared)
      this.journal.rewrite(this.syncedPosition, this.committedPosition);
  }
}
