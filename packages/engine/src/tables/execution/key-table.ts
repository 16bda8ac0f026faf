import type { Cell } from "../schema/cell.js";

const FIRST_SLOTS = 16;

/** The first word of a cell. For text and bigints the length is in the bits above these. */
const enum Tag {
  Null,
  Int32,
  Double,
  Text,
  Bigint,
  Bits = 3,
}

/** Differs from process to process, so that nobody can prepare keys that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/**
 * Numbers the distinct keys that it is given, from zero up. A key is a fixed number of comparable cells. Keys are packed
 * into one typed array, so that millions of them cost the garbage collector nothing.
 */
export class KeyTable {
  size = 0;
  /** Each key's number and then its cells, end to end. The key being sought is written after the last. */
  private words = new Int32Array(FIRST_SLOTS);
  private used = 1;
  /** Pairs of a hash and a place in `words`, by open addressing. No key is at place zero. */
  private slots = new Int32Array(FIRST_SLOTS);
  /** Where the last `find` that failed stopped, its hash, and the end of its key. */
  private freeSlot = 0;
  private lastHash = 0;
  private lastEnd = 0;

  constructor(private readonly width: number) {}

  /** The memory that its keys take. */
  get bytes(): number {
    return (this.used + this.slots.length) * Int32Array.BYTES_PER_ELEMENT;
  }

  /** The number of the key at the start of `key`, or -1. */
  find(key: readonly Cell[]): number {
    const start = this.used + 1;
    let end = start;
    for (let place = 0; place < this.width; place++) end = this.pack(key[place], end);
    const { slots, words } = this;
    let hash = SEED;
    for (let at = start; at < end; at++) {
      hash = Math.imul(hash ^ words[at], 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    hash = Math.imul(hash, 0x85ebca77);
    hash ^= hash >>> 13;
    const mask = slots.length - 2;
    let slot = hash & mask;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] !== hash) continue;
      // No packed key is the start of another, so the lengths need no comparing.
      const shift = slots[slot + 1] + 1 - start;
      let at = start;
      while (at < end && words[at] === words[at + shift]) at++;
      if (at === end) return words[slots[slot + 1]];
    }
    this.freeSlot = slot;
    this.lastHash = hash;
    this.lastEnd = end;
    return -1;
  }

  /** Adds the key that `find` has just missed, and returns its number. */
  addMissed(): number {
    this.slots[this.freeSlot] = this.lastHash;
    this.slots[this.freeSlot + 1] = this.used;
    this.room(this.used)[this.used] = this.size++;
    this.used = this.lastEnd;
    if (this.size * 4 > this.slots.length) this.growSlots();
    return this.size - 1;
  }

  /** Writes a cell at `at`, and returns where it ends. */
  private pack(cell: Cell, at: number): number {
    if (typeof cell === "string") return this.packText(Tag.Text, cell, at);
    if (typeof cell === "bigint") return this.packText(Tag.Bigint, cell.toString(16), at);
    const words = this.room(at + 3);
    if (cell === null) {
      words[at] = Tag.Null;
      return at + 1;
    }
    if ((cell | 0) === cell) {
      words[at] = Tag.Int32;
      words[at + 1] = cell;
      return at + 2;
    }
    double[0] = cell;
    words[at] = Tag.Double;
    words[at + 1] = halves[0];
    words[at + 2] = halves[1];
    return at + 3;
  }

  private packText(tag: Tag, text: string, start: number): number {
    const { length } = text;
    const words = this.room(start + 2 + (length >> 1));
    let at = start;
    words[at++] = (length << Tag.Bits) | tag;
    for (let unit = 1; unit < length; unit += 2)
      words[at++] = text.charCodeAt(unit - 1) | (text.charCodeAt(unit) << 16);
    if (length & 1) words[at++] = text.charCodeAt(length - 1);
    return at;
  }

  private room(end: number): Int32Array {
    if (end >= this.words.length) {
      const grown = new Int32Array(end * 2);
      grown.set(this.words);
      this.words = grown;
    }
    return this.words;
  }

  private growSlots(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = old[from] & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}
