import type { KeySet, Overlap } from "./key-set.js";

/** Past this much memory the oldest commits are forgotten, and transactions that began before them cannot commit. */
const MAX_BYTES = 64 << 20;

/** What was written by each commit that some open transaction has not seen. */
export class CommitHistory {
  /** In order of commit. */
  private readonly writes = new Map<number, KeySet>();
  private bytes = 0;
  private forgottenUpTo = 0;

  add(commit: number, writes: KeySet): void {
    // An empty set, as from a commit of counters alone, would take memory that the cap does not count.
    if (writes.bytes === 0) return;
    this.writes.set(commit, writes);
    this.bytes += writes.bytes;
    // A quarter at a time, since a Map is slow to find its first entry after many deletions.
    if (this.bytes > MAX_BYTES) this.forgetWhile(() => this.bytes > MAX_BYTES * 0.75);
  }

  /** Forgets the commits that every open transaction has seen. */
  forgetUpTo(seen: number): void {
    if (this.writes.size > 0 && seen > this.forgottenUpTo) this.forgetWhile((commit) => commit <= seen);
  }

  /** A key of `reads` that a commit after `seen`, up to `newest`, wrote. */
  findConflict(reads: KeySet, seen: number, newest: number): Overlap | "too old" | undefined {
    if (seen < this.forgottenUpTo) return "too old";
    for (let commit = seen + 1; commit <= newest; commit++) {
      const writes = this.writes.get(commit);
      const overlap = writes && reads.overlap(writes);
      if (overlap !== undefined) return overlap;
    }
    return undefined;
  }

  private forgetWhile(condition: (commit: number) => boolean): void {
    for (const [commit, writes] of this.writes) {
      if (!condition(commit)) return;
      this.writes.delete(commit);
      this.bytes -= writes.bytes;
      this.forgottenUpTo = commit;
    }
  }
}
