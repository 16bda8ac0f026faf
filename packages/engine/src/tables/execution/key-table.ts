import { type Cell, cellBytes } from "../schema/cell.js";

const FIRST_SLOTS = 16;
/** A key's share of the slots, which are a quarter to a half full and take eight bytes each. */
const SLOT_BYTES = 24;

/** Differs from process to process, so that nobody can prepare keys that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;
const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

/** Numbers the distinct keys that it is given, from zero up. A key is a fixed number of comparable cells. */
export class KeyTable {
  size = 0;
  /** Roughly the memory that it holds. */
  bytes = 0;
  /** The keys, end to end, in the order of their numbers. */
  readonly cells: Cell[] = [];
  /** Pairs of a hash and a number plus one, by open addressing. */
  private slots = new Int32Array(FIRST_SLOTS);
  /** Where the last `find` that failed stopped, and its hash. */
  private freeSlot = 0;
  private lastHash = 0;

  constructor(private readonly width: number) {}

  /** The number of the key at the start of `key`, or -1. */
  find(key: readonly Cell[]): number {
    const { slots, cells, width } = this;
    const mask = slots.length - 2;
    let hash = SEED;
    for (let place = 0; place < width; place++) hash = mixCell(hash, key[place]);
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      const number = slots[slot + 1] - 1;
      if (number < 0) {
        this.freeSlot = slot;
        this.lastHash = hash;
        return -1;
      }
      if (slots[slot] !== hash) continue;
      let same = 0;
      while (same < width && cells[number * width + same] === key[same]) same++;
      if (same === width) return number;
    }
  }

  /** Adds the key that `find` has just missed, and returns its number. */
  addMissed(key: readonly Cell[]): number {
    for (let place = 0; place < this.width; place++) {
      this.cells.push(key[place]);
      this.bytes += cellBytes(key[place]);
    }
    this.bytes += SLOT_BYTES;
    this.slots[this.freeSlot] = this.lastHash;
    this.slots[this.freeSlot + 1] = ++this.size;
    if (this.size * 4 > this.slots.length) this.grow();
    return this.size - 1;
  }

  private grow(): void {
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

function mixCell(hash: number, cell: Cell): number {
  if (typeof cell === "string") return mixText(hash, cell);
  if (typeof cell !== "number") return cell === null ? mix(hash, 0x5bd1e995) : mixText(hash, cell.toString(16));
  if ((cell | 0) === cell) return mix(hash, cell);
  double[0] = cell;
  return mix(mix(hash, halves[0]), halves[1]);
}

function mixText(hash: number, text: string): number {
  let mixed = hash;
  for (let at = 0; at < text.length; at++) {
    mixed = Math.imul(mixed ^ text.charCodeAt(at), 0x9e3779b1);
    mixed ^= mixed >>> 15;
  }
  return mix(mixed, text.length);
}

function mix(hash: number, word: number): number {
  const spread = Math.imul(hash ^ word, 0x9e3779b1);
  const folded = Math.imul(spread ^ (spread >>> 15), 0x85ebca77);
  return folded ^ (folded >>> 13);
}
