import type { SharedJournal } from "@keelstore/journal/internal";
import { messageOf } from "../base/faults.js";
import type { SyncMode } from "../buffer/page-store.js";
import type { StoreState } from "../transactions/store-state.js";
import { TransactionManager, type TransactionOptions } from "../transactions/transaction-manager.js";
import type { Writer } from "../transactions/writer.js";
import { changesSchema, NoteWriter, readNote } from "./commit-note.js";
import { type Beating, Heartbeat, keepListening } from "./heartbeat.js";
import { IdBlocks } from "./id-blocks.js";
import type { MemberPager } from "./member-pager.js";
import { PageFollower, type PageWatcher } from "./page-follower.js";

/** A member that has no snapshot and no listener stops keeping up after this long without a call. */
const IDLE_MS = 1000;
/** Long reads of an old version look at the board once in this many pauses. */
const PAUSES_PER_LOOK = 32;

/**
 * The transactions of one of a shared store's openers. It applies the others' commits as each call starts, and takes the
 * write lock for its own.
 */
export class Member extends TransactionManager implements PageWatcher, Beating {
  declare readonly pager: MemberPager;
  override readonly ids = new IdBlocks((steps) => this.commitAside(steps));
  private readonly journal: SharedJournal;
  private readonly notes = new NoteWriter();
  private readonly heartbeat: Heartbeat;
  private idleBeats = 0;
  private pauses = 0;
  private isAnnouncementDue = false;
  /** So that a failure that lasts is logged once. */
  private isBeatFailing = false;

  constructor(
    pager: MemberPager,
    options: TransactionOptions,
    private readonly pollMs: number,
  ) {
    super(pager, options);
    this.journal = pager.journal;
    this.journal.follower = new PageFollower(this.resource, this);
    this.heartbeat = new Heartbeat(this, pager.journal.calls, pollMs);
    this.feed.watchesEverything = true;
    this.head.state.counterSharing = this.ids;
    this.feed.onListening = (isListening) => keepListening(this, isListening);
    this.resource.onPause = () => this.keepUp();
  }

  override start(): void {
    this.journal.catchUp();
    super.start(false);
    this.heartbeat.start();
  }

  override refresh(): void {
    this.assertUsable();
    if (this.idleBeats !== 0) this.wake();
    if (this.depth === 0 && this.journal.hasNews) this.journal.catchUp();
  }

  override keepUp(): void {
    if (++this.pauses % PAUSES_PER_LOOK === 0) this.refresh();
  }

  override enter(): void {
    if (this.depth === 0) {
      if (this.pager.isWritable) this.journal.lock();
      else this.refresh();
    }
    super.enter();
  }

  override tryEnter(): boolean {
    if (this.depth > 0 || !this.pager.isWritable) return super.tryEnter();
    if (!this.journal.tryLock()) return false;
    super.enter();
    return true;
  }

  override leave(): void {
    if (this.depth === 1) this.journal.unlock();
    super.leave();
  }

  beforeChange(): void {
    this.snapshots.retire();
  }

  committed(note: Uint8Array): void {
    this.head.follow(changesSchema(note));
    if (changesSchema(note)) this.ids.clear();
    const validates = this.openTransactions.size > 0;
    if (!validates && !this.feed.hasListeners) return;
    const { changes, writes } = readNote(note);
    if (validates) this.history.add(this.journal.commit, writes);
    this.feed.add(changes);
    this.announceSoon();
  }

  restarted(): void {
    this.head.follow(true);
    this.ids.clear();
    this.history.forgetAll(this.journal.commit);
    this.feed.addUnknown();
    this.announceSoon();
  }

  beat(): boolean {
    if (this.lifetime.isOver) return false;
    try {
      if (this.journal.hasNews) this.journal.catchUp();
      if (this.pager.isWritable) this.journal.dropSpentJournal();
      this.isBeatFailing = false;
    } catch (error) {
      if (!this.isBeatFailing) this.pager.messages.add("warn", `cannot keep up with the others: ${messageOf(error)}`);
      this.isBeatFailing = true;
    }
    this.announce();
    if (this.lifetime.isOver) return false;
    if (++this.idleBeats * this.pollMs < IDLE_MS || this.feed.hasListeners) return true;
    this.snapshots.retire();
    if (this.heldVersions > 0) return true;
    // It has nothing to lose by being left behind, and is cheaper to start afresh than to keep up.
    this.journal.place.holds.release();
    return false;
  }

  protected override get notesWrites(): boolean {
    return true;
  }

  protected override commit(writer: Writer, sync: SyncMode): void {
    const { state, changesSchema } = writer;
    this.pager.note = this.notes.write(changesSchema, state.changes, state.writes);
    super.commit(writer, sync);
    if (changesSchema) this.ids.clear();
  }

  /** The last member's close trims the store, as its only writer. */
  protected override trim(): void {
    keepListening(this, false);
  }

  private wake(): void {
    const { place } = this.journal;
    this.idleBeats = 0;
    place.holds.hold(place.generation.number);
    this.heartbeat.start();
  }

  /** Listeners never run inside a read. */
  private announceSoon(): void {
    if (this.isAnnouncementDue) return;
    this.isAnnouncementDue = true;
    Promise.resolve().then(() => {
      this.isAnnouncementDue = false;
      if (!this.lifetime.isOver) this.announce();
    });
  }

  /** A commit in the middle of another transaction's step, which listeners must not interrupt. */
  private commitAside<T>(steps: (state: StoreState) => T): T | undefined {
    if (this.depth > 0) return undefined;
    this.enter();
    try {
      return this.run(steps, "never");
    } finally {
      this.journal.unlock();
      this.depth--;
      this.announceSoon();
    }
  }
}
