import { type Logger, StoreAccessError, StoreIOError } from "@keelstore/api";
import type { ChangeSink } from "./change-writer.js";
import { Generations } from "./generations.js";
import { LOG_START } from "./log-format.js";
import { PageFile } from "./page-file.js";
import { Recoverer, type Recovery } from "./recovery.js";
import type { ReplayTarget } from "./replay.js";
import { bestEffort } from "./resource.js";
import { runSteps } from "./steps.js";
import { StoreFiles, type StoreFilesOptions } from "./store-files.js";
import type { WriteBackPart, WriteBackSource } from "./write-back.js";

/** How to open a {@link JournalledSystem}. */
export interface JournalOptions extends StoreFilesOptions {
  readonly logger: Logger;
  /** Write-back is not due until the log holds this many bytes. */
  readonly minLogBytes: number;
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
  /** @internal */
  protected readonly files: StoreFiles;
  /** @internal */
  protected readonly generations: Generations;
  private checksPageAge = false;

  constructor(private readonly options: JournalOptions) {
    this.files = new StoreFiles(options);
    try {
      this.generations = new Generations(this.files, this.files.open(), options.minLogBytes);
    } catch (error) {
      bestEffort(() => this.files.close());
      throw error;
    }
    this.commit = this.generations.commit;
  }

  /** Damage that `salvage` passed over. */
  get salvageNotes(): readonly string[] {
    return [...this.files.salvageNotes];
  }

  get pageSize(): number {
    return this.generations.header.pageSize;
  }

  /** Bytes at the end of each page that the caller must leave alone. */
  get reservedPageBytes(): number {
    return this.generations.header.reservedPageBytes;
  }

  /** The resources as of the last write-back. */
  get pageCounts(): ReadonlyMap<string, number> {
    return this.generations.header.pageCounts;
  }

  /** The journal's size, with the room that it keeps for reuse. */
  get journalBytes(): number {
    return this.files.journal.size;
  }

  /** Whether a whole write-back must come before the next commit: the last one failed, or there is no journal. */
  get isWriteBackOwed(): boolean {
    return this.generations.writeBackIsOwed;
  }

  /**
   * Whether the log is long enough for a write-back. That costs twice `unwrittenBytes`, so the log may grow to half
   * of those first: then scattered commits pay for it in proportion to their own size.
   */
  isWriteBackDue(unwrittenBytes: number): boolean {
    const logBytes = (this.generations.log?.committedPosition ?? LOG_START) - LOG_START;
    return logBytes >= this.options.minLogBytes && logBytes >= unwrittenBytes / 2;
  }

  /** Opens the file of a resource, without creating it. Call it once for each name. */
  openPageFile(name: string): PageFile {
    return new PageFile(this.files.pagedResource(name), {
      pageSize: this.pageSize,
      storeId: this.generations.header.storeId,
      cipher: this.files.cipher,
      readOnly: this.options.readOnly,
      newestCommit: () => (this.checksPageAge ? this.commit : Number.POSITIVE_INFINITY),
    });
  }

  /** Replays the commits that the resources lack. */
  recover(targetFor: (resource: string) => ReplayTarget): Recovery {
    const { generations, options } = this;
    const recoverer = new Recoverer(this.files, generations.header);
    const recovery = recoverer.run(targetFor, options.logger);
    this.commit = generations.commit = recoverer.commit;
    if (recoverer.survey !== undefined && !options.readOnly) generations.resume(recoverer.survey);
    this.checksPageAge = !options.salvage;
    return recovery;
  }

  /** Throws unless the store can take a change. */
  assertWritable(): void {
    const { backend, readOnly } = this.options;
    if (readOnly) throw new StoreAccessError(`${backend.name}: the store is open read-only`);
    const cause = this.files.calls.syncFailure;
    if (cause === undefined) return;
    const message = `${backend.name}: a sync failed, so the store takes no writes until it is reopened`;
    throw new StoreIOError(`${message} (${cause.message})`, { cause });
  }

  /** Logs the next commit. If that fails, nothing has been committed. A write-back that is owed must come first. */
  log(durable: boolean, source: (sink: ChangeSink) => void): void {
    this.assertWritable();
    this.commit = this.generations.append(durable, source);
  }

  /** Makes every commit durable. */
  sync(): void {
    const { log } = this.generations;
    this.assertWritable();
    if (log?.isSynced === false) log.sync();
  }

  /** Moves some unwritten pages to their files, which leaves less for `writeBack`. None of that may be owed. */
  writeBackParts(parts: readonly WriteBackPart[]): void {
    this.assertWritable();
    runSteps(this.generations.writeParts(parts));
  }

  /** Moves every commit to the resources and empties the journal. A `final` one marks the store as closed. */
  writeBack(sources: readonly WriteBackSource[], final: boolean): void {
    this.assertWritable();
    runSteps(this.generations.writeAll(sources, final ? "close" : "go on"));
  }

  /** Lets a store that was created as a draft be opened. A final write-back must come first. */
  publishDraft(): void {
    this.files.publishDraft();
  }

  /** Removes a store that was created as a draft. Only `close` may follow. */
  discardDraft(): void {
    this.files.discardDraft();
  }

  /** Releases everything, and writes nothing. */
  close(): void {
    this.files.close();
  }
}
