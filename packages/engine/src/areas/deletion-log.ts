/** How many different ids one part of the log holds. */
const PART_IDS = 4096;

/** For each id, the number of its last deletion. */
interface Part {
  readonly lastDeletions: Map<number, number>;
  next: Part | undefined;
}

/**
 * Tells a handle that its area has been deleted, even if another now has its id. The log holds only its newest part:
 * an older one lasts as long as some handle has yet to look through it.
 */
export class DeletionLog {
  private count = 0;
  private newest: Part = { lastDeletions: new Map(), next: undefined };

  add(id: number): void {
    if (this.newest.lastDeletions.size === PART_IDS) {
      this.newest.next = { lastDeletions: new Map(), next: undefined };
      this.newest = this.newest.next;
    }
    this.newest.lastDeletions.set(id, ++this.count);
  }

  /** Returns a function that says whether `id` has been deleted since this call. */
  watch(id: number): () => boolean {
    const since = this.count;
    let part = this.newest;
    let isDeleted = false;
    return () => {
      for (;;) {
        isDeleted ||= (part.lastDeletions.get(id) ?? 0) > since;
        if (part.next === undefined) return isDeleted;
        part = part.next;
      }
    };
  }
}
