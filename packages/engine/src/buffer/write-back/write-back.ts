import {
  type AfterWriteBack,
  type EngineJournal,
  isOutOfRoom,
  runSteps,
  type Steps,
} from "@keelstore/journal/internal";
import { messageOf } from "../../base/faults.js";
import type { Messages } from "../../base/messages.js";
import type { FramePool } from "../frame-pool.js";
import type { Background, SyncMode } from "../page-store.js";
import type { PagedResource } from "../paged-resource.js";
import { Job } from "./job.js";
import { PAGES_PER_CHANGE, Pace } from "./pace.js";
import { WriteBackQueue } from "./queue.js";

/** A disk syncs this much in about the time that a step takes. */
const MAX_BACKLOG_BYTES = 4 << 20;

/**
 * Decides when pages go to their files, and how many. Once write-back is due, each commit runs up a debt, which is paid
 * in steps: by a blocking commit when its share is a whole step, and otherwise in the background.
 */
export class WriteBack implements Background {
  /** The size of the new pages that commits have claimed since their files were last synced for that. */
  claimedBytes = 0;
  private readonly pace: Pace;
  /** Set while write-back is under way. */
  private queue: WriteBackQueue | undefined = undefined;
  /** The step that is running in the background. */
  private job: Job | undefined = undefined;
  /** Pages owed since the last step began, and how many of them by blocking commits. */
  private debt = 0;
  private blockingDebt = 0;

  constructor(
    private readonly journal: EngineJournal,
    private readonly pool: FramePool,
    private readonly resources: ReadonlyMap<string, PagedResource>,
    private readonly messages: Messages,
  ) {
    this.pace = new Pace(pool);
  }

  get holdsCommits(): boolean {
    if (this.job === undefined && this.queue === undefined) return false;
    return this.journal.isWriteBackOwed ? this.job !== undefined : this.unwrittenPages > this.pace.fullPages;
  }

  /** This cannot fail: the commit stands, in the journal. */
  afterCommit(changedPages: number, sync: SyncMode): void {
    if (sync !== "later") this.limitBacklog();
    if (this.queue === undefined) {
      if (!this.isDue()) return;
      this.queue = new WriteBackQueue(this.resources.values());
    }
    this.debt += PAGES_PER_CHANGE * changedPages;
    if (sync === "later") return;
    this.blockingDebt += PAGES_PER_CHANGE * changedPages;
    if (this.blockingDebt < this.pace.stepPages) return;
    this.attempt(() => {
      if (this.job === undefined) runSteps(this.nextStep(false));
      else this.finishJob();
    });
  }

  advance(wake: () => void): void {
    if (this.job === undefined && this.queue === undefined) return;
    this.job ??= new Job(this.nextStep(true));
    const { job } = this;
    this.attempt(() => job.advance(wake));
    if (!job.isDone) return;
    this.job = undefined;
    wake();
  }

  /** Does the whole write-back that must come before the next commit. */
  settleDebt(): void {
    this.finishJob();
    if (this.journal.isWriteBackOwed) this.all("go on");
  }

  /** Moves every commit into the resources' files and empties the journal. */
  all(after: AfterWriteBack): void {
    runSteps(this.allSteps(after));
  }

  /** A step that is under way is dropped, unless it is the last: nothing has relied on it yet. */
  *allSteps(after: AfterWriteBack): Steps {
    if (this.journal.isWriteBackOwed) this.finishJob();
    this.job?.abandon();
    this.job = undefined;
    yield* this.lastStep(after);
  }

  private get unwrittenPages(): number {
    let count = 0;
    for (const resource of this.resources.values()) count += resource.unwrittenPageCount;
    return count;
  }

  /** A step's syncs would otherwise wait for all that relaxed commits, and the claiming of new pages, have piled up. */
  private limitBacklog(): void {
    const { journal } = this;
    if (journal.unsyncedBytes > MAX_BACKLOG_BYTES) this.attempt(() => journal.sync());
    else if (this.claimedBytes > MAX_BACKLOG_BYTES) {
      this.claimedBytes = 0;
      this.attempt(() => {
        for (const { file } of this.resources.values()) file.sync();
      });
    }
  }

  private isDue(): boolean {
    const { unwrittenPages } = this;
    return unwrittenPages > this.pace.duePages || this.journal.isWriteBackDue(unwrittenPages * this.pool.pageSize);
  }

  /**
   * Pages that changed after their turn get another round, for as long as each round halves their number. The last step
   * takes what is left, and empties the journal.
   */
  private nextStep(inBackground: boolean): Steps {
    const count = Math.max(this.debt, this.pace.stepPages);
    const { unwrittenPages } = this;
    let { queue } = this;
    this.debt = this.blockingDebt = 0;
    if (queue?.length === 0 && unwrittenPages <= queue.firstLength / 2)
      queue = new WriteBackQueue(this.resources.values());
    if (!queue?.length || unwrittenPages <= count || this.journal.isWriteBackOwed) return this.lastStep("go on");
    this.queue = queue;
    return this.journal.writingBackParts(queue.take(count, inBackground ? this.journal.commit : undefined));
  }

  private lastStep(after: AfterWriteBack): Steps {
    this.queue = undefined;
    this.debt = this.blockingDebt = 0;
    return this.journal.writingBack(
      [...this.resources.values()].filter((resource) => resource.ownsFile),
      after,
    );
  }

  private finishJob(): void {
    const { job } = this;
    this.job = undefined;
    this.blockingDebt = 0;
    job?.finish();
  }

  /** After a failure the next commit does a whole write-back first, and fails if that does. */
  private attempt(step: () => void): void {
    try {
      try {
        step();
      } catch (error) {
        this.job = this.queue = undefined;
        if (!isOutOfRoom(error)) throw error;
        this.all("shrink");
      }
    } catch (error) {
      this.messages.add("warn", `write-back will be tried again: ${messageOf(error)}`);
    }
  }
}
