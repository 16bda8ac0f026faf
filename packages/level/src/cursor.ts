import type { KeyBounds } from "@keelstore/node";
import type { Scan, Yield } from "./entries/entries.js";
import { levelError, translated } from "./errors.js";
import { type Data, type Format, keyAs, storedKey, valueAs } from "./formats.js";
import type { IteratorOptions } from "./options.js";
import { boundsOf, contains, type LevelRange } from "./range.js";
import type { Frozen, Session } from "./session.js";
import type { LevelSnapshot } from "./snapshot.js";

/** An iterator's options, as abstract-level hands them over. */
export interface CursorOptions extends LevelRange, IteratorOptions {
  readonly keyEncoding: Format;
  readonly valueEncoding: Format;
  readonly keys?: boolean;
  readonly values?: boolean;
  readonly snapshot?: LevelSnapshot | null;
  readonly signal?: AbortSignal | null;
}

const DEFAULT_HIGH_WATER_MARK_BYTES = 1 << 20;

/** What an iterator reads from the map, and the item that it makes of each. */
export interface Projection<Stored, Item> extends Yield<Stored> {
  item(stored: Stored, options: CursorOptions): Item;
  /** In bytes, where a character of a text value counts as one. */
  size(stored: Stored): number;
}

/** Whole entries. */
export const ENTRIES: Projection<[string, Data], [Data, Data]> = {
  ofMap: (map, range) => map.entries(range),
  ofEntry: (key, readValue) => [key, readValue()],
  item: (entry, options) => [keyAs(options.keyEncoding, entry[0]), valueAs(options.valueEncoding, entry[1])],
  size: (entry) => entry[0].length + entry[1].length,
};

/** Entries whose values are not wanted, and so not read. */
export const ENTRIES_WITHOUT_VALUES: Projection<string, [Data, undefined]> = {
  ofMap: (map, range) => map.keys(range),
  ofEntry: (key) => key,
  item: (key, options) => [keyAs(options.keyEncoding, key), undefined],
  size: (key) => key.length,
};

/** Keys alone. */
export const KEYS: Projection<string, Data> = {
  ofMap: (map, range) => map.keys(range),
  ofEntry: (key) => key,
  item: (key, options) => keyAs(options.keyEncoding, key),
  size: (key) => key.length,
};

/** Values alone. */
export const VALUES: Projection<Data, Data> = {
  ofMap: (map, range) => map.values(range),
  ofEntry: (_, readValue) => readValue(),
  item: (value, options) => valueAs(options.valueEncoding, value),
  size: (value) => value.length,
};

/** A position in a range of one snapshot. It is the work behind all three kinds of iterator, which apply the limit. */
export class Cursor<Stored, Item> {
  private readonly bounds: KeyBounds<string>;
  private readonly frozen: Frozen;
  /** What is left to scan, or `undefined` after a seek outside the bounds. */
  private rest: KeyBounds<string> | undefined;
  private scan: Scan<Stored> | undefined = undefined;

  constructor(
    private readonly session: Session,
    private readonly projection: Projection<Stored, Item>,
    private readonly options: CursorOptions,
  ) {
    this.rest = this.bounds = boundsOf(options);
    this.frozen = options.snapshot?.frozen ?? session.freeze();
  }

  next(): Item | undefined | Promise<Item | undefined> {
    return this.deliver(this.read(1)[0], 1);
  }

  nextv(size: number): Item[] | Promise<Item[]> {
    const items = this.read(size);
    // An entry of a scan costs a fraction of a call.
    return this.deliver(items, 1 + (items.length >>> 3));
  }

  seek(target: Data): void {
    const key = storedKey(target);
    const { gt, gte, lt, lte } = this.bounds;
    this.endScan();
    if (!contains(this.bounds, key)) this.rest = undefined;
    else this.rest = this.options.reverse ? { gt, gte, lte: key } : { gte: key, lt, lte };
  }

  close(): void {
    this.endScan();
    if (this.frozen !== this.options.snapshot?.frozen) this.frozen.snapshot.close();
  }

  /** An abort that follows the call at once still rejects it. */
  private deliver<T>(result: T, calls: number): T | Promise<T> {
    const { signal } = this.options;
    const paced = this.session.paced(result, calls);
    if (!signal) return paced;
    return Promise.resolve(paced).then(() => {
      if (signal.aborted) throw aborted();
      return result;
    });
  }

  private read(size: number): Item[] {
    const { options, projection, rest } = this;
    const items: Item[] = [];
    if (rest === undefined) return items;
    try {
      this.scan ??= this.frozen.entries.scan(projection, rest, options.reverse);
      let roomBytes = options.highWaterMarkBytes ?? DEFAULT_HIGH_WATER_MARK_BYTES;
      for (const { scan } = this; items.length < size; ) {
        const step = scan.next();
        if (step.done) break;
        items.push(projection.item(step.value, options));
        roomBytes -= projection.size(step.value);
        if (roomBytes < 0) break;
      }
    } catch (error) {
      throw translated(error);
    }
    return items;
  }

  private endScan(): void {
    this.scan?.return();
    this.scan = undefined;
  }
}

function aborted(): Error {
  return Object.assign(levelError("LEVEL_ABORTED", "Operation has been aborted"), { name: "AbortError" });
}
