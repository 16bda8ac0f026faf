/** What {@link PageTable.get} returns for a page that is not in the table. It cannot be a value. */
export const enum Lookup {
  Missing = -1,
}

const INITIAL_BITS = 4;
const GOLDEN_RATIO = 0x9e3779b1 | 0;
/** Shared by all tables until their first entry, so that a snapshot allocates nothing. */
const NO_ENTRIES = new Int32Array(4);
const NO_PAGES = new Int32Array(0);

/** A table this large considers a plain array, and takes one if a page in `MAX_SPARSENESS` would be in it. */
const MIN_DENSE_ENTRIES = 512;
const MAX_SPARSENESS = 16;

/**
 * A table from page numbers to 32-bit integers. Where it holds a fair share of the low pages, those are in a plain
 * array, which takes far less of the processor's cache. The rest are hashed: open addressing, at most half full.
 */
export class PageTable {
  size = 0;
  private dense = NO_PAGES;
  /** Pairs of a page number plus one (zero is an empty place) and its value. */
  private entries = NO_ENTRIES;
  private hashedCount = 0;
  private shift = 31;

  get(page: number): number {
    const { dense } = this;
    if (page < dense.length) return dense[page];
    const at = this.placeOf(page);
    return this.entries[at] === 0 ? Lookup.Missing : this.entries[at + 1];
  }

  set(page: number, value: number): void {
    if (page >= this.dense.length && (this.entries === NO_ENTRIES || this.hashedCount * 4 >= this.entries.length)) {
      this.grow();
    }
    if (this.store(page, value)) this.size++;
  }

  delete(page: number): void {
    if (this.get(page) === Lookup.Missing) return;
    this.size--;
    if (page < this.dense.length) this.dense[page] = Lookup.Missing;
    else this.closeHole(this.placeOf(page));
  }

  clear(): void {
    if (this.entries.length > 4 << INITIAL_BITS) {
      this.entries = NO_ENTRIES;
      this.shift = 31;
    } else if (this.hashedCount > 0) {
      for (let at = 0; at < this.entries.length; at += 2) this.entries[at] = 0;
    }
    this.dense = NO_PAGES;
    this.size = this.hashedCount = 0;
  }

  /** In ascending order, when there are enough for that to matter: it keeps writes sequential and tables unclustered. */
  pages(): Iterable<number> & ArrayLike<number> {
    if (this.size > 16 || this.size > this.hashedCount) return this.sortedPages();
    const pages: number[] = [];
    for (let at = 0; pages.length < this.size; at += 2) if (this.entries[at] !== 0) pages.push(this.entries[at] - 1);
    return pages;
  }

  sortedPages(): Int32Array {
    const pages = new Int32Array(this.size);
    const denseCount = this.size - this.hashedCount;
    let found = 0;
    for (let page = 0; found < denseCount; page++) if (this.dense[page] !== Lookup.Missing) pages[found++] = page;
    for (let at = 0; found < this.size; at += 2) if (this.entries[at] !== 0) pages[found++] = this.entries[at] - 1;
    pages.subarray(denseCount).sort();
    return pages;
  }

  private homeOf(page: number): number {
    return (Math.imul(page, GOLDEN_RATIO) >>> this.shift) << 1;
  }

  /** Where the page is among the hashed ones, or the empty place where it would go. */
  private placeOf(page: number): number {
    const { entries } = this;
    let at = this.homeOf(page);
    while (entries[at] !== 0 && entries[at] !== page + 1) at = (at + 2) & (entries.length - 1);
    return at;
  }

  /** Returns whether the page is new. */
  private store(page: number, value: number): boolean {
    const { dense, entries } = this;
    if (page < dense.length) {
      const isNew = dense[page] === Lookup.Missing;
      dense[page] = value;
      return isNew;
    }
    const at = this.placeOf(page);
    const isNew = entries[at] === 0;
    if (isNew) this.hashedCount++;
    entries[at] = page + 1;
    entries[at + 1] = value;
    return isNew;
  }

  /** Entries that had to pass over a removed one move back, so that no search stops short of them. */
  private closeHole(place: number): void {
    const { entries } = this;
    const mask = entries.length - 1;
    let hole = place;
    for (let at = (hole + 2) & mask; entries[at] !== 0; at = (at + 2) & mask) {
      if (((at - this.homeOf(entries[at] - 1)) & mask) < ((at - hole) & mask)) continue;
      entries[hole] = entries[at];
      entries[hole + 1] = entries[at + 1];
      hole = at;
    }
    entries[hole] = 0;
    this.hashedCount--;
  }

  /** Makes room for another hashed page: by moving them all to the array if it would be full enough, or else by doubling. */
  private grow(): void {
    const old = this.entries;
    let highest = 0;
    for (let at = 0; at < old.length; at += 2) highest = Math.max(highest, old[at]);
    const goesDense = this.size >= MIN_DENSE_ENTRIES && highest <= this.size * MAX_SPARSENESS;
    if (goesDense) {
      const dense = new Int32Array(Math.ceil(highest * 1.5)).fill(Lookup.Missing);
      dense.set(this.dense);
      this.dense = dense;
    }
    const bits = goesDense || old === NO_ENTRIES ? INITIAL_BITS : 33 - this.shift;
    this.entries = new Int32Array(2 << bits);
    this.shift = 32 - bits;
    this.hashedCount = 0;
    for (let at = 0; at < old.length; at += 2) if (old[at] !== 0) this.store(old[at] - 1, old[at + 1]);
  }
}
