import { ByteBuffer } from "../../base/byte-buffer.js";
import { decodeLatin1 } from "../../base/platform.js";
import type { Region } from "../../base/region.js";
import {
  Cell,
  CellFlag,
  cellAt,
  childAt,
  countOf,
  isLarge,
  levelOf,
  valueLengthOf,
  valueStartOf,
  type Weighing,
  weightOf,
} from "../../tree/node-layout.js";
import type { StoredValue } from "../../tree/ordered-tree.js";
import { FoundValue } from "../../tree/workspace.js";
import type { PageCensus } from "./page-census.js";

/** Entries that are gone. Keys are held as text with one character for each byte, which compares as the bytes do. */
export interface Gap {
  /** The nearest keys that were found on either side. */
  readonly after: string | undefined;
  before: string | undefined;
  /** `undefined` where the page that counted them is gone too. */
  weight: number | undefined;
}

/** What became of one tree. */
export interface TreeOutcome {
  recovered: number;
  readonly gaps: Gap[];
  /** The keys of entries that were found, but whose values could not be read or kept. */
  readonly lostKeys: string[];
}

/** Receives an entry, which is valid during the call. Returns whether it kept it. */
export type EntrySink = (key: ByteBuffer, value: StoredValue) => boolean;

/** Hands every readable entry of a keyed tree to `sink`, in key order. */
export function salvageTree(census: PageCensus, root: number, weighing: Weighing, sink: EntrySink): TreeOutcome {
  return new TreeSalvage(census, root, weighing, sink).run();
}

/** How many entries a tree had; `NaN` if that is unknown. */
export function entryCount({ recovered, gaps, lostKeys }: TreeOutcome): number {
  return gaps.reduce((sum, { weight }) => sum + (weight ?? Number.NaN), recovered + lostKeys.length);
}

/** Walks down from the root. Only below a lost interior node does it turn to the fragments that the census found. */
class TreeSalvage {
  private readonly outcome: TreeOutcome = { recovered: 0, gaps: [], lostKeys: [] };
  /** The node being walked at each level. */
  private readonly copies: Region[] = [];
  private readonly key = new ByteBuffer();
  private readonly value = new FoundValue(this.key.region);
  /** The weight that has been found, or reported as lost. */
  private accounted = 0;
  private lastKey: string | undefined = undefined;
  /** Gaps that wait for the next key. */
  private openGaps: Gap[] = [];
  private fragments: { page: number; level: number; key: string }[] | undefined = undefined;
  private hasUnplacedFragment = false;

  constructor(
    private readonly census: PageCensus,
    private readonly root: number,
    private readonly weighing: Weighing,
    private readonly sink: EntrySink,
  ) {}

  run(): TreeOutcome {
    const { census, root, weighing } = this;
    const copy = this.copyAt(0);
    const level = census.peek(root, { root, weighing }, copy) ? levelOf(copy.view, 0) : undefined;
    if (level !== undefined && this.walk(root, level, undefined, undefined)) return this.outcome;
    // With no fragments, the root was itself a leaf or has lost every child.
    const found = this.walkFragments(undefined, undefined);
    if (found === 0 || this.hasUnplacedFragment || census.hasUnexplainedDamage()) this.lose(undefined, undefined);
    return this.outcome;
  }

  /** Returns whether the node was readable. Its keys are from `low` up to `high`. */
  private walk(page: number, level: number, low: string | undefined, high: string | undefined): boolean {
    const { root, weighing } = this;
    const copy = this.copyAt(level);
    if (!this.census.take(page, { root, weighing, level }, copy)) return false;
    const count = countOf(copy.view, 0);
    if (level === 0) {
      if (count > 0) this.readLeaf(copy, count);
      return true;
    }
    for (let index = 0, from = low; index < count; index++) {
      const to = index + 1 === count ? high : keyAt(copy, index + 1);
      const { lastKey, accounted } = this;
      const isReadable = this.walk(childAt(copy.view, 0, index), level - 1, from, to);
      if (!isReadable && level > 1) this.walkFragments(from, to);
      const missing = weightOf(copy.view, 0, index, index + 1) - (this.accounted - accounted);
      if (missing > 0) this.lose(lastKey, missing);
      from = to;
    }
    return true;
  }

  /** Returns how many lie in the range. */
  private walkFragments(low: string | undefined, high: string | undefined): number {
    this.fragments ??= this.placeFragments();
    const inside = this.fragments.filter(({ key }) => key >= (low ?? "") && (high === undefined || key < high));
    for (const { page, level } of inside) this.walk(page, level, low, high);
    return inside.length;
  }

  /** Any one key of a fragment gives its place among the others. */
  private placeFragments(): { page: number; level: number; key: string }[] {
    const { census, root, weighing } = this;
    const copy = census.pages.newPage();
    const placed = census.fragmentsOf(root).flatMap((page) => {
      if (census.peek(page, { root, weighing }, copy)) {
        const level = levelOf(copy.view, 0);
        // An interior node's first cell has no key.
        if (countOf(copy.view, 0) > level) return [{ page, level, key: keyAt(copy, level) }];
        if (census.peek(childAt(copy.view, 0, 0), { root, weighing, level: 0 }, copy) && countOf(copy.view, 0) > 0) {
          return [{ page, level, key: keyAt(copy, 0) }];
        }
      }
      this.hasUnplacedFragment = true;
      return [];
    });
    return placed.sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  private readLeaf(leaf: Region, count: number): void {
    const { outcome, key } = this;
    for (const gap of this.openGaps) gap.before = keyAt(leaf, 0);
    this.openGaps = [];
    for (let index = 0; index < count; index++) {
      const cell = cellAt(leaf.view, 0, index);
      key.reset().appendRange(leaf, cell + Cell.Key, valueStartOf(leaf.view, cell));
      if (this.loadValue(leaf, cell) && this.sink(key, this.value)) outcome.recovered++;
      else outcome.lostKeys.push(keyAt(leaf, index));
    }
    this.accounted += weightOf(leaf.view, 0, 0, count);
    this.lastKey = keyAt(leaf, count - 1);
  }

  private loadValue(leaf: Region, cell: number): boolean {
    const { value, census } = this;
    const { view } = leaf;
    const start = valueStartOf(view, cell);
    const region = isLarge(view, cell) ? census.pages.readLarge(view, start) : leaf;
    if (region === undefined) return false;
    value.hints = (view.getUint16(cell + Cell.KeyLength, true) >> CellFlag.HintShift) & CellFlag.HintMask;
    value.valueRegion = region;
    value.valueStart = region === leaf ? start : 0;
    value.valueEnd = region === leaf ? start + valueLengthOf(view, cell) : region.bytes.length;
    if (region !== leaf) census.meter.advance(value.valueEnd);
    return true;
  }

  /** Records a loss somewhere between `after` and the next key. It joins a gap with the same ends. */
  private lose(after: string | undefined, weight: number | undefined): void {
    this.accounted += weight ?? 0;
    const same = this.openGaps.find((gap) => gap.after === after);
    if (same === undefined) {
      const gap = { after, before: undefined, weight };
      this.openGaps.push(gap);
      this.outcome.gaps.push(gap);
    } else {
      same.weight = weight === undefined || same.weight === undefined ? undefined : same.weight + weight;
    }
  }

  private copyAt(level: number): Region {
    this.copies[level] ??= this.census.pages.newPage();
    return this.copies[level];
  }
}

function keyAt({ bytes, view }: Region, index: number): string {
  const cell = cellAt(view, 0, index);
  return decodeLatin1(bytes, cell + Cell.Key, valueStartOf(view, cell));
}
