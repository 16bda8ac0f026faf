/** What {@link PageTable.get} returns for a page that is not in the table. */
export const enum Lookup {
  Missing = -1,
}

const INITIAL_BITS = 4;
const GOLDEN_RATIO = 0x9e3779b1 | 0;
/** Shared by all tables until their first entry, so that a snapshot allocates nothing. */
const NO_ENTRIES = new Int32Array(4);

/** A hash table from page numbers to 32-bit integers, in one flat array: open addressing, at most half full. */
export class PageTable {
  size = 0;
  /** Pairs of a page number plus one (zero is an empty place) and its value. */
  private entries = NO_ENTRIES;
  private shift = 31;

  get(page: number): number {
    const { entries } = this;
    const mask = entries.length - 1;
    for (let at = (Math.imul(page, GOLDEN_RATIO) >>> this.shift) << 1; ; at = (at + 2) & mask) {
      const key = entries[at];
      if (key === page + 1) return entries[at + 1];
      if (key === 0) return Lookup.Missing;
    }
  }

  set(page: number, value: number): void {
    if (this.entries === NO_ENTRIES) this.rehash(INITIAL_BITS);
    else if (this.size * 4 >= this.entries.length) this.rehash(33 - this.shift);
    const at = this.placeOf(page);
    if (this.entries[at] === 0) this.size++;
    this.entries[at] = page + 1;
    this.entries[at + 1] = value;
  }

  delete(page: number): void {
    const { entries } = this;
    const mask = entries.length - 1;
    let hole = this.placeOf(page);
    if (entries[hole] === 0) return;
    this.size--;
    // Entries that had to pass over the hole move back into it, so that no search stops short of them.
    for (let at = (hole + 2) & mask; entries[at] !== 0; at = (at + 2) & mask) {
      if (((at - this.homeOf(entries[at] - 1)) & mask) < ((at - hole) & mask)) continue;
      entries[hole] = entries[at];
      entries[hole + 1] = entries[at + 1];
      hole = at;
    }
    entries[hole] = 0;
  }

  clear(): void {
    if (this.entries.length > 4 << INITIAL_BITS) {
      this.entries = NO_ENTRIES;
      this.shift = 31;
    } else if (this.size > 0) {
      for (let at = 0; at < this.entries.length; at += 2) this.entries[at] = 0;
    }
    this.size = 0;
  }

  /** In ascending order, when there are enough for that to matter: it keeps writes sequential and tables unclustered. */
  pages(): Iterable<number> & ArrayLike<number> {
    if (this.size > 16) return this.sortedPages();
    const pages: number[] = [];
    for (let at = 0; pages.length < this.size; at += 2) if (this.entries[at] !== 0) pages.push(this.entries[at] - 1);
    return pages;
  }

  sortedPages(): Int32Array {
    const pages = new Int32Array(this.size);
    for (let at = 0, found = 0; found < this.size; at += 2) {
      if (this.entries[at] !== 0) pages[found++] = this.entries[at] - 1;
    }
    return pages.sort();
  }

  private homeOf(page: number): number {
    return (Math.imul(page, GOLDEN_RATIO) >>> this.shift) << 1;
  }

  /** Where the page is, or the empty place where it would go. */
  private placeOf(page: number): number {
    const { entries } = this;
    let at = this.homeOf(page);
    while (entries[at] !== 0 && entries[at] !== page + 1) at = (at + 2) & (entries.length - 1);
    return at;
  }

  private rehash(bits: number): void {
    const old = this.entries;
    this.entries = new Int32Array(2 << bits);
    this.shift = 32 - bits;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from] === 0) continue;
      const at = this.placeOf(old[from] - 1);
      this.entries[at] = old[from];
      this.entries[at + 1] = old[from + 1];
    }
  }
}
