import { bestEffort, type Resource } from "../resource.js";
import { SharedResource } from "../resource-names.js";
import type { Seat } from "./seat.js";

/**
 * Says which of the two journals a member still has to read, by a shared lock. A writer puts off reusing a journal that
 * is held, for a while. Nothing relies on that but the life of snapshots, since every record that is read is checked.
 */
export class JournalHolds {
  private readonly locks: readonly Resource[];
  private held: Resource | undefined = undefined;

  constructor(seat: Seat) {
    this.locks = [seat.resource(SharedResource.even), seat.resource(SharedResource.odd)];
  }

  /** Holds the journal of `generation`, and only then lets go of the other. */
  hold(generation: number): void {
    const lock = this.locks[generation % 2];
    if (lock === this.held) return;
    bestEffort(() => {
      if (!lock.open(false).tryLock("shared")) return;
      this.release();
      this.held = lock;
    });
  }

  release(): void {
    const { held } = this;
    this.held = undefined;
    bestEffort(() => held?.unlock());
  }

  /** Whether no member holds the journal of `generation`. */
  isFree(generation: number): boolean {
    const lock = this.locks[generation % 2];
    if (lock === this.held) this.release();
    if (!lock.open(false).tryLock("exclusive")) return false;
    lock.unlock();
    return true;
  }
}
