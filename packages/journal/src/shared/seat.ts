import { isKeelstoreError, KeelstoreError, type LockMode, StoreIOError } from "@keelstore/api";
import { holdsAt } from "../bytes.js";
import { admit } from "../encryption/admission.js";
import type { StoreCipher } from "../encryption/store-cipher.js";
import { HeaderFile } from "../header-file.js";
import { Feature, type StoreHeader } from "../header-format.js";
import { LabelPosition, readLabel } from "../journal-label.js";
import { logStart } from "../log-format.js";
import { LogReader } from "../log-reader.js";
import { sleep } from "../platform.js";
import { BackendCalls, bestEffort, type Peers, Resource } from "../resource.js";
import { SharedResource, SystemResource } from "../resource-names.js";
import { lockedError, StoreFiles, type StoreFilesOptions } from "../store-files.js";
import { Board, type Notice } from "./board.js";
import { PolledLock } from "./polled-lock.js";

/** How to join a shared store. */
export interface SeatOptions extends StoreFilesOptions {
  /** How long to wait for a lock. */
  readonly timeoutMs: number;
  /**
   * Opens the store as its only writer, which recovers or creates it, does a whole write-back that marks it as shared or
   * as closed, and releases it. The first member to come and the last to go call this.
   */
  readonly alone: (mark: "share" | "close") => void;
}

/** Plain openers can slip in between two steps of starting to share a store, but hardly this often. */
const MAX_STARTS = 5;
const RETRY_MS = 10;

/**
 * One member's open resources and lasting locks. Members hold `lock` and the header shared, which keeps plain writers
 * out, and the board too, so that whoever gets that exclusively is alone. They come and go one at a time, under the gate.
 */
export class Seat implements Peers {
  readonly calls = new BackendCalls(true);
  readonly headerFile: HeaderFile;
  /** For even and for odd generations. */
  readonly journals: readonly [Resource, Resource];
  readonly board: Board;
  /** The header as it was on joining. */
  readonly header: StoreHeader;
  /** The failure that this member knows to have been mended, or is mending. */
  mendedFailure = 0;
  private readonly lock: Resource;
  private readonly boardResource: Resource;
  private readonly gate: PolledLock;

  constructor(private readonly options: SeatOptions) {
    const { backend, journalBackend, timeoutMs } = options;
    this.headerFile = new HeaderFile(this.resource(SystemResource.header), options.keyring);
    this.journals = [
      this.resource(SystemResource.journal, journalBackend),
      this.resource(SharedResource.oddJournal, journalBackend),
    ];
    this.lock = this.resource(SystemResource.lock);
    this.boardResource = this.resource(SharedResource.board);
    const gate = new Resource(backend, SharedResource.gate);
    this.gate = new PolledLock(gate, `gate of ${backend.name}`, "opening or closing it", timeoutMs);
    try {
      new StoreFiles(options).lookBeforeLocking();
      this.gate.take();
      const first = this.joinOthers() ? undefined : this.start();
      this.board = new Board(this.boardResource, first);
      this.hold(this.boardResource, "shared");
      this.header = this.readHeader();
      this.calls.peers = new WeakRef(this);
      for (const journal of this.journals)
        if (!journal.openIfExists(false)) throw journal.fault("CORRUPT", "is missing");
    } catch (error) {
      bestEffort(() => this.calls.closeAll());
      throw error;
    } finally {
      this.gate.close();
    }
  }

  get storeName(): string {
    return this.options.backend.name;
  }

  get cipher(): StoreCipher | undefined {
    return this.options.keyring?.cipher;
  }

  /** As it is now: another member may have changed the secret. */
  get wrappedKey(): Uint8Array | undefined {
    return this.header.wrappedKey && this.readHeader().wrappedKey;
  }

  resource(name: string, backend = this.options.backend): Resource {
    return new Resource(backend, name, this.calls);
  }

  /** Other members write the header too, so it is read anew before each use. */
  readHeader(): StoreHeader {
    const { headerFile } = this;
    headerFile.resource.measure();
    const slot = headerFile.read();
    const entrance = { header: headerFile.resource, journal: this.journals[0], keyring: this.options.keyring };
    if (slot.kind === "valid") return admit(slot, entrance);
    if (slot.kind === "unsupported") throw headerFile.resource.fault("UNSUPPORTED_FORMAT", slot.reason);
    throw headerFile.resource.fault("CORRUPT", "is damaged in both slots");
  }

  /** Only under the write lock. */
  changeHeader(change: (old: StoreHeader) => StoreHeader): StoreHeader {
    const header = change(this.readHeader());
    // A killed member may have left the slot that is to be overwritten last unsynced.
    this.headerFile.resource.sync();
    this.headerFile.write(header);
    return header;
  }

  assertPresent(): void {
    for (const resource of [this.headerFile.resource, ...this.journals, this.boardResource]) resource.assertPresent();
  }

  /** Whether a sync or an erasure has failed in some member, and none has mended the store since. */
  get needsMending(): boolean {
    const { board } = this;
    const { failure } = board;
    return failure !== this.mendedFailure && failure !== board.read().mendedFailure;
  }

  tellOfFailure(): void {
    if (this.boardResource.isOpen) bestEffort(() => this.board.noteFailure());
  }

  assertNobodyFailed(): void {
    if (this.boardResource.isOpen && this.needsMending) throw this.failure();
  }

  failure(cause: unknown = this.calls.syncFailure): KeelstoreError {
    const problem =
      "a sync failed, or a failed commit could not be erased, so the store takes no writes until it is reopened";
    return new StoreIOError(`${this.storeName}: ${problem}`, cause === undefined ? undefined : { cause });
  }

  /**
   * A failed sync can leave bytes cached but marked clean, until they are written again. Those known to be synced are left
   * alone, since a power cut can garble whatever is being written.
   */
  rewriteUnsynced(board: Board, { generation, salt, syncedEnd }: Notice, end: number): void {
    const journal = this.journals[generation % 2].open(false);
    const size = journal.measure();
    const from = Math.max(syncedEnd, board.syncedEnd(salt), claimedAsSynced(journal, generation, salt));
    journal.rewrite(from, Math.min(end, size));
  }

  /**
   * `release` closes every resource. That is done under the gate, or one who came meanwhile could find the board free and
   * `lock` still held. The last member leaves the store as a plain writer would, but what sharing needs stays, so that the
   * store can be opened again on a full disk.
   */
  leave(release: () => void): void {
    bestEffort(() => this.gate.take());
    this.calls.peers = undefined;
    try {
      release();
      const { boardResource, gate } = this;
      if (!gate.isHeld || !boardResource.exists() || !boardResource.open(false).tryLock("exclusive")) return;
      this.rewriteAfterFailure();
      this.options.alone("close");
    } catch (error) {
      // A plain opener has been quicker, and does the same.
      if (!isKeelstoreError(error, "STORE_LOCKED")) throw error;
    } finally {
      bestEffort(() => this.calls.closeAll());
      this.gate.close();
    }
  }

  /** Returns false if there are none. The locks come first: if the others all die a moment later, still no plain opener gets in. */
  private joinOthers(): boolean {
    const { boardResource, headerFile, lock, options } = this;
    if (!boardResource.exists() || !headerFile.resource.exists()) return false;
    this.hold(lock, "shared");
    this.hold(headerFile.resource, "shared");
    if (boardResource.open(false).tryLock("exclusive")) {
      this.rewriteAfterFailure();
      return false;
    }
    if (options.create !== "always") return true;
    throw new KeelstoreError("INVALID_ARGUMENT", `${options.backend.name}: there is a store here already`);
  }

  /** For a member that is alone, before a plain recovery relies on the log. The board may be garbage by now. */
  private rewriteAfterFailure(): void {
    bestEffort(() => {
      const board = new Board(this.boardResource);
      const notice = board.read();
      if (board.failure === notice.mendedFailure) return;
      this.headerFile.resource.open(false);
      if (holdsAt(this.readHeader().salt, 0, notice.salt)) this.rewriteUnsynced(board, notice, notice.end);
    });
  }

  /** Returns the first notice. Whatever the board says is from before a crash, and is not to be trusted. */
  private start(): Notice {
    const { boardResource, headerFile, lock } = this;
    for (let starts = 0; starts < MAX_STARTS; starts++) {
      for (const resource of [lock, ...this.journals]) resource.close();
      headerFile.resource.close();
      if (!this.tryAlone(starts + 1 < MAX_STARTS)) continue;
      // Exclusively at first, since a plain reader may have come meanwhile.
      this.hold(lock, "exclusive");
      this.hold(headerFile.resource, "shared");
      this.hold(lock, "shared");
      const header = this.readHeader();
      if ((header.features & Feature.Shared) === 0) continue;
      this.hold(boardResource, "exclusive");
      // Both journals have just been cut to their reserves.
      const filledIn = (generation: number) => this.journals[generation % 2].open(false).measure();
      const [filledBytes, otherFilledBytes] = [filledIn(header.generation), filledIn(header.generation + 1)];
      return firstNotice(header, { filledBytes, otherFilledBytes, previousEnd: 0, mendedFailure: 0 });
    }
    throw lockedError(this.options.backend, lock, "it is opened again and again without sharing");
  }

  /** A process that is dying lets go of its locks one by one, so a refusal is worth a second look. */
  private tryAlone(mayRetry: boolean): boolean {
    try {
      this.options.alone("share");
      return true;
    } catch (error) {
      if (!mayRetry || !this.boardResource.isOpen || !isKeelstoreError(error, "STORE_LOCKED")) throw error;
      sleep(RETRY_MS);
      return false;
    }
  }

  private hold(resource: Resource, mode: LockMode): void {
    if (!resource.open(false).tryLock(mode))
      throw lockedError(this.options.backend, resource, "it is open without sharing");
  }
}

/**
 * How far recovery would insist that a log is whole. A member says so in a record or a label before it tells the board, and
 * may never get that far. A plain recovery labels the log with the next generation.
 */
function claimedAsSynced(journal: Resource, generation: number, salt: Uint8Array): number {
  const label = readLabel(journal, LabelPosition.Generation);
  let end =
    label !== undefined && label.generation >= generation ? Math.max(label.syncedPosition, label.sealedLogEnd) : 0;
  for (const record of new LogReader(journal, salt, undefined).records()) end = Math.max(end, record.syncedPosition);
  return end;
}

/** The notice with which the generation of `header` starts. A database has one paged resource. */
export function firstNotice(
  { generation, salt, commit, pageCounts, features }: StoreHeader,
  carried: Pick<Notice, "filledBytes" | "otherFilledBytes" | "previousEnd" | "mendedFailure">,
): Notice {
  const [firstPageCount] = pageCounts.values();
  const { position, link } = logStart(salt);
  return {
    ...{ generation, salt, features, firstCommit: commit, firstPageCount, end: position, link },
    ...{ syncedEnd: position, syncedCommit: commit, cleanCommit: commit, sweepCommit: commit },
    ...{ sweepPage: 0, sweepLength: 0, isSwitching: 0, ...carried },
  };
}
