import { isKeelstoreError, type Logger } from "@keelstore/api";
import { type StoreHeader, StoreState } from "./header-format.js";
import { LabelPosition, readLabel } from "./journal-label.js";
import { LogReader, type LogSurvey } from "./log-reader.js";
import { Replay, type ReplayTarget } from "./replay.js";
import type { Resource } from "./resource.js";
import type { StoreFiles } from "./store-files.js";

/** What opening a store found. */
export interface Recovery {
  /** Whether the last writer closed the store. */
  readonly closedCleanly: boolean;
  /** Commits taken from the journal. */
  readonly replayedCommits: number;
  /** Bytes at the journal's end that made up no whole commit. */
  readonly droppedBytes: number;
}

/** Replays the commits that a store's resources lack. */
export class Recoverer {
  /** The newest commit found. */
  commit: number;
  /** What the log turned out to hold, if the store has one. */
  survey: LogSurvey | undefined = undefined;
  private readonly journal: Resource;

  constructor(
    private readonly files: StoreFiles,
    private readonly header: StoreHeader,
  ) {
    this.commit = header.commit;
    this.journal = files.journalOf(header);
  }

  run(targetFor: (resource: string) => ReplayTarget, logger: Logger): Recovery {
    const { name } = this.files.options.backend;
    const { state, commit } = this.header;
    if (state === StoreState.Torn) {
      const problem = "shows that the store ran without a journal and was not closed cleanly, while writing pages";
      this.refuse(this.files.headerFile.resource, problem);
    }
    if (state === StoreState.Unlogged)
      logger.warn(`${name}: the store ran without a journal and was not closed cleanly`);
    const syncedPosition = this.checkLabel();
    if (state === StoreState.Journalling) {
      this.replay(targetFor, syncedPosition);
      logger.info(`${name}: the store was not closed cleanly; recovered ${this.commit - commit} commits`);
    }
    const droppedBytes = this.survey?.droppedBytes ?? 0;
    if (droppedBytes > 0)
      logger.warn(`${name}: dropped ${droppedBytes} bytes of torn journal after commit ${this.commit}`);
    return { closedCleanly: state === StoreState.Closed, replayedCommits: this.commit - commit, droppedBytes };
  }

  private replay(targetFor: (resource: string) => ReplayTarget, syncedPosition: number): void {
    const { journal, files } = this;
    const { journalSize, salt, pageSize } = this.header;
    if (!journal.isOpen) this.refuse(journal, "is missing");

    // A killed process leaves bytes that can be read now and lost later.
    if (!files.options.readOnly) journal.sync();
    const reader = new LogReader(journal, salt, files.cipher?.records);
    this.survey = reader.survey(syncedPosition, journalSize, this.commit);
    if (this.survey.damage !== undefined) this.refuse(journal, `is damaged: ${this.survey.damage}`);
    const replay = new Replay(journal, pageSize, targetFor);
    try {
      replay.run(reader, this.survey.end.position);
    } catch (error) {
      if (!files.options.salvage || !isKeelstoreError(error, "CORRUPT")) throw error;
      files.salvageNotes.add(error.message);
    }
    this.commit = Math.max(this.commit, replay.commit);
  }

  /** Returns how far the label shows this generation's log to be synced. */
  private checkLabel(): number {
    const { journal, header } = this;
    const label = readLabel(journal, LabelPosition.Generation);
    if (label === undefined) return 0;
    // The label is written before the header that starts its generation, and not at all while there is no log.
    const lead = label.generation - header.generation;
    if (lead > 1) this.refuse(journal, "is newer than the store's header");
    if (lead < 0 && header.state === StoreState.Journalling) this.refuse(journal, "is older than the store's header");
    return lead === 1 ? label.sealedLogEnd : label.syncedPosition;
  }

  private refuse(resource: Resource, problem: string): void {
    const error = resource.fault("CORRUPT", problem);
    if (!this.files.options.salvage) throw error;
    this.files.salvageNotes.add(error.message);
  }
}
