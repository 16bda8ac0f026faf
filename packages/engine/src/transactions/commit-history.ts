import type { KeySet, Overlap } from "./key-set.js";
import { WriteIndex } from "./write-index.js";

/** Past this much memory the oldest commits are forgotten, and transactions that began before them cannot commit. */
const MAX_BYTES = 64 << 20;
/** Indexing a commit costs about as much as comparing it with this many transactions. */
const COMPARISONS_BEFORE_INDEXING = 8;

interface Commit {
  readonly number: number;
  readonly keys: KeySet;
  comparisons: number;
}

/**
 * What was written by each commit that some open transaction has not seen. A transaction is compared with the newest
 * commits one by one. Those that many have been compared with move into an index, which answers for them all at once.
 */
export class CommitHistory {
  /** By place: commits take the places from `start` up to `end`, in order. */
  private readonly writes = new Map<number, Commit>();
  private start = 0;
  private end = 0;
  private bytes = 0;
  private forgottenUpTo = 0;
  /** It has every remembered commit before the place `indexedEnd`, and perhaps some forgotten ones. */
  private index: WriteIndex | undefined = undefined;
  private indexedEnd = 0;

  /** Commits must be added in order, and `writes` must not change afterwards. */
  add(commit: number, writes: KeySet): void {
    // An empty set, as from a commit of counters alone, would take memory that the cap does not count.
    if (writes.bytes === 0) return;
    this.writes.set(this.end++, { number: commit, keys: writes, comparisons: 0 });
    this.bytes += writes.bytes;
    if (this.bytes > MAX_BYTES) this.forgetWhile(() => this.bytes > MAX_BYTES * 0.75);
  }

  /** Forgets the commits that every open transaction has seen. */
  forgetUpTo(seen: number): void {
    if (this.writes.size > 0 && seen > this.forgottenUpTo) this.forgetWhile((commit) => commit <= seen);
  }

  /** What was written up to this commit is not known. */
  forgetAll(commit: number): void {
    this.forgetWhile(() => true);
    this.forgottenUpTo = commit;
  }

  /** A key of `reads` that a commit after `seen` wrote. */
  findConflict(reads: KeySet, seen: number): Overlap | "too old" | undefined {
    if (seen < this.forgottenUpTo) return "too old";
    for (let place = this.end - 1; ; place--) {
      const commit = this.writes.get(place);
      if (commit === undefined || commit.number <= seen) return undefined;
      if (place < this.indexedEnd || commit.comparisons++ >= COMPARISONS_BEFORE_INDEXING) {
        return this.indexUpTo(place + 1).findConflict(reads, seen);
      }
      const overlap = reads.overlap(commit.keys);
      if (overlap !== undefined) return overlap;
    }
  }

  private indexUpTo(end: number): WriteIndex {
    this.index ??= new WriteIndex();
    for (let place = Math.max(this.start, this.indexedEnd); place < end; place++) {
      const commit = this.writes.get(place);
      if (commit !== undefined) this.index.add(commit.number, commit.keys);
      this.indexedEnd = place + 1;
    }
    return this.index;
  }

  private forgetWhile(condition: (commit: number) => boolean): void {
    for (let commit = this.writes.get(this.start); commit !== undefined; commit = this.writes.get(this.start)) {
      if (!condition(commit.number)) break;
      this.writes.delete(this.start++);
      this.bytes -= commit.keys.bytes;
      this.forgottenUpTo = commit.number;
    }
    // The index cannot forget, so it is dropped once it is mostly of forgotten commits, and made again on demand.
    if (this.index !== undefined && this.index.bytes > Math.min(2 * this.bytes, MAX_BYTES)) {
      this.index = undefined;
      this.indexedEnd = 0;
    }
  }
}
