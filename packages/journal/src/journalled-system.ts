import { isKeelstoreError, type Logger, StoreAccessError, StoreIOError } from "@keelstore/api";
import { type ChangeSink, ChangeWriter } from "./change-writer.js";
import { SALT_BYTES, type StoreHeader, StoreState } from "./header-format.js";
import { type JournalLabel, LabelPosition, readLabel, writeLabel } from "./journal-label.js";
import { LOG_START } from "./log-format.js";
import { LogReader } from "./log-reader.js";
import { LogWriter } from "./log-writer.js";
import { PageFile } from "./page-file.js";
import { randomBytes } from "./platform.js";
import { Replay, type ReplayTarget } from "./replay.js";
import { bestEffort, Resource, runAll } from "./resource.js";
import { StoreFiles, type StoreFilesOptions } from "./store-files.js";
import { PageTransfer, type WriteBackPart, type WriteBackSource } from "./write-back.js";

/** How to open a {@link JournalledSystem}. */
export interface JournalOptions extends StoreFilesOptions {
  readonly logger: Logger;
  /** Write-back is not due until the log holds this many bytes. */
  readonly minLogBytes: number;
}

/** What opening a store found. */
export interface Recovery {
  /** Whether the last writer closed the store. */
  readonly closedCleanly: boolean;
  /** Commits taken from the journal. */
  readonly replayedCommits: number;
  /** Bytes at the journal's end that made up no whole commit. */
  readonly droppedBytes: number;
}

/**
 * Makes changes to paged resources atomic and durable. Commits go to the journal; write-back moves their pages to the
 * resources and starts the journal anew. The pages themselves are held by the caller.
 *
 * The constructor locks and identifies the store. `recover` comes next, and a writer then calls `writeBack`.
 */
export class JournalledSystem {
  /** The newest commit. */
  commit: number;
  private header: StoreHeader;
  private readonly files: StoreFiles;
  private readonly pageFiles: PageFile[] = [];
  private changes: ChangeWriter | undefined = undefined;
  /** Set from the start of a write-back until it succeeds. Meanwhile nothing may be logged, as either salt may count. */
  private writeBackIsOwed = true;
  private checksPageAge = false;

  constructor(private readonly options: JournalOptions) {
    this.files = new StoreFiles(options);
    try {
      this.header = this.files.open();
    } catch (error) {
      bestEffort(() => this.files.close());
      throw error;
    }
    this.commit = this.header.commit;
  }

  /** Damage that `salvage` passed over. */
  get salvageNotes(): readonly string[] {
    return [...this.files.salvageNotes];
  }

  get pageSize(): number {
    return this.header.pageSize;
  }

  /** Bytes at the end of each page that the caller must leave alone. */
  get reservedPageBytes(): number {
    return this.header.reservedPageBytes;
  }

  /** The resources as of the last write-back. */
  get pageCounts(): ReadonlyMap<string, number> {
    return this.header.pageCounts;
  }

  /** The journal's size, with the room that it keeps for reuse. */
  get journalBytes(): number {
    return this.files.journal.size;
  }

  /** Whether a whole write-back must come before the next commit: the last one failed, or there is no journal. */
  get isWriteBackOwed(): boolean {
    return this.writeBackIsOwed;
  }

  /**
   * Whether the log is long enough for a write-back. That costs twice `unwrittenBytes`, so the log may grow to half
   * of those first: then scattered commits pay for it in proportion to their own size.
   */
  isWriteBackDue(unwrittenBytes: number): boolean {
    const logBytes = this.changes?.log.usedBytes ?? 0;
    return logBytes >= this.options.minLogBytes && logBytes >= unwrittenBytes / 2;
  }

  /** Opens the file of a resource, without creating it. Call it once for each name. */
  openPageFile(name: string): PageFile {
    const file = new PageFile(new Resource(this.options.backend, name), {
      pageSize: this.pageSize,
      storeId: this.header.storeId,
      readOnly: this.options.readOnly,
      newestCommit: () => (this.checksPageAge ? this.commit : Number.POSITIVE_INFINITY),
    });
    this.pageFiles.push(file);
    return file;
  }

  /** Replays the commits that the resources lack. */
  recover(targetFor: (resource: string) => ReplayTarget): Recovery {
    const { backend, logger, salvage } = this.options;
    const { state, commit } = this.header;
    if (state === StoreState.Torn) {
      const problem = "shows that the store ran without a journal and was not closed cleanly, while writing pages";
      this.refuse(this.files.headerFile.resource, problem);
    }
    if (state === StoreState.Unlogged) {
      logger.warn(`${backend.name}: the store ran without a journal and was not closed cleanly`);
    }
    const syncedPosition = this.checkLabel();
    const droppedBytes = state === StoreState.Journalling ? this.replay(targetFor, syncedPosition) : 0;
    const replayedCommits = this.commit - commit;
    if (state === StoreState.Journalling) {
      logger.info(`${backend.name}: the store was not closed cleanly; recovered ${replayedCommits} commits`);
    }
    if (droppedBytes > 0) {
      logger.warn(`${backend.name}: dropped ${droppedBytes} bytes of torn journal after commit ${this.commit}`);
    }
    this.checksPageAge = !salvage;
    return { closedCleanly: state === StoreState.Closed, replayedCommits, droppedBytes };
  }

  /** Throws unless the store can take a change. */
  assertWritable(): void {
    const { backend, readOnly } = this.options;
    if (readOnly) throw new StoreAccessError(`${backend.name}: the store is open read-only`);
    let cause = this.files.journal.syncFailure ?? this.files.headerFile.resource.syncFailure;
    for (const file of this.pageFiles) cause ??= file.resource.syncFailure;
    if (cause === undefined) return;
    const message = `${backend.name}: a sync failed, so the store takes no writes until it is reopened`;
    throw new StoreIOError(`${message} (${cause.message})`, { cause });
  }

  /** Logs the next commit. If that fails, nothing has been committed. A write-back that is owed must come first. */
  log(durable: boolean, source: (sink: ChangeSink) => void): void {
    this.assertWritable();
    this.changes?.write(this.commit + 1, durable, source);
    this.commit++;
    if (this.changes === undefined) this.writeBackIsOwed = true;
  }

  /** Makes every commit durable. */
  sync(): void {
    this.assertWritable();
    this.changes?.log.sync();
  }

  /** Moves some unwritten pages to their files, which leaves less for `writeBack`. None of that may be owed. */
  writeBackParts(parts: readonly WriteBackPart[]): void {
    this.assertWritable();
    this.writeBackIsOwed = true;
    const transfers = parts.map((part) => new PageTransfer(part));
    this.relabel({ syncedPosition: this.sealWithImages(transfers) });
    for (const transfer of transfers) transfer.write();
    this.writeBackIsOwed = false;
  }

  /** Moves every commit to the resources and empties the journal. A `final` one marks the store as closed. */
  writeBack(sources: readonly WriteBackSource[], final: boolean): void {
    this.assertWritable();
    this.writeBackIsOwed = true;
    const open = this.options.enableLogging ? StoreState.Journalling : StoreState.Unlogged;
    const transfers = sources.map((source) => new PageTransfer({ source, pages: source.unwrittenPages() }));
    if (this.changes !== undefined || open === StoreState.Journalling) {
      this.relabel({ generation: this.header.generation + 1, sealedLogEnd: this.sealWithImages(transfers) });
    } else if (this.commit > this.header.commit) {
      this.files.headerFile.write({ ...this.header, state: StoreState.Torn });
    }
    for (const transfer of transfers) transfer.finish();

    this.startGeneration(sources, final ? StoreState.Closed : open);
    for (const source of sources) source.markSettled();
    this.writeBackIsOwed = false;
  }

  /** Lets a store that was created as a draft be opened. A final write-back must come first. */
  publishDraft(): void {
    this.files.publishDraft();
  }

  /** Removes a store that was created as a draft. Only `close` may follow. */
  discardDraft(): void {
    for (const file of this.pageFiles) bestEffort(() => file.resource.close());
    this.files.discardDraft();
  }

  /** Releases everything, and writes nothing. */
  close(): void {
    runAll([...this.pageFiles.map((file) => () => file.resource.close()), () => this.files.close()]);
  }

  /** Returns the bytes dropped. */
  private replay(targetFor: (resource: string) => ReplayTarget, syncedPosition: number): number {
    const { journal } = this.files;
    const { journalSize, salt } = this.header;
    if (!journal.isOpen) this.refuse(journal, "is missing");

    // A killed process leaves bytes that can be read now and lost later.
    if (!this.options.readOnly) journal.sync();
    const reader = new LogReader(journal, salt);
    const { end, droppedBytes, damage } = reader.survey(syncedPosition, journalSize);
    if (damage !== undefined) this.refuse(journal, `is damaged: ${damage}`);
    const replay = new Replay(journal, this.pageSize, targetFor);
    try {
      replay.run(reader, end.position);
    } catch (error) {
      if (!this.options.salvage || !isKeelstoreError(error, "CORRUPT")) throw error;
      this.files.salvageNotes.add(error.message);
    }
    this.commit = Math.max(this.commit, replay.commit);
    if (!this.options.readOnly) this.changes = new ChangeWriter(new LogWriter(journal, salt, end), this.pageSize);
    return droppedBytes;
  }

  /** Makes the log durable, with an image of each page that is about to be overwritten. Returns its end, if there is one. */
  private sealWithImages(transfers: readonly PageTransfer[]): number {
    const { changes } = this;
    if (changes === undefined) return 0;
    if (transfers.some((transfer) => transfer.lacksImages)) {
      changes.write(this.commit, changes.durable, (sink) => {
        for (const transfer of transfers) transfer.logImages(sink);
      });
      for (const transfer of transfers) transfer.markImaged();
    }
    return changes.log.seal();
  }

  /** Once pages are being overwritten, no part of the log can be dropped as torn: they may be newer than the rest. */
  private relabel(fields: Partial<JournalLabel>): void {
    const { journal } = this.files;
    writeLabel(journal, LabelPosition.Generation, { ...this.header, sealedLogEnd: 0, syncedPosition: 0, ...fields });
    journal.sync();
  }

  /** Returns how far the label shows this generation's log to be synced. */
  private checkLabel(): number {
    const { journal } = this.files;
    const label = readLabel(journal, LabelPosition.Generation);
    if (label === undefined) return 0;
    // The label is written before the header that starts its generation, and not at all while there is no log.
    const lead = label.generation - this.header.generation;
    if (lead > 1) this.refuse(journal, "is newer than the store's header");
    if (lead < 0 && this.header.state === StoreState.Journalling)
      this.refuse(journal, "is older than the store's header");
    return lead === 1 ? label.sealedLogEnd : label.syncedPosition;
  }

  private startGeneration(sources: readonly WriteBackSource[], state: StoreState): void {
    const { journal, headerFile } = this.files;
    const journalling = state === StoreState.Journalling;
    const keptBytes = journalling ? LOG_START + 2 * this.options.minLogBytes : LOG_START;
    const header: StoreHeader = {
      ...this.header,
      state,
      generation: this.header.generation + 1,
      salt: randomBytes(SALT_BYTES),
      commit: this.commit,
      journalSize: Math.min(journal.size, keptBytes),
      pageCounts: new Map(sources.filter(({ exists }) => exists).map(({ name, pageCount }) => [name, pageCount])),
    };
    headerFile.write(header);
    this.header = header;
    if (journal.size > keptBytes) bestEffort(() => journal.setSize(keptBytes));

    if (!journalling) this.changes = undefined;
    else if (this.changes) this.changes.log = new LogWriter(journal, header.salt);
    else this.changes = new ChangeWriter(new LogWriter(journal, header.salt), this.pageSize);
  }

  private refuse(resource: Resource, problem: string): void {
    const error = resource.fault("CORRUPT", problem);
    if (!this.options.salvage) throw error;
    this.files.salvageNotes.add(error.message);
  }
}
