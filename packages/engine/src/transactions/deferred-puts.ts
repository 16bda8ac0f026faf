import { ByteBuffer } from "../base/byte-buffer.js";
import { commonPrefixLength } from "../base/region.js";
import type { BTree } from "../tree/btree.js";
import type { Hint } from "../tree/ordered-tree.js";

/** The most that one batch takes. An entry's place must fit the low 24 bits of a sort key. */
export const MAX_DEFERRED_BYTES = 2 ** 23;
/** The memory that is kept between transactions. */
const KEPT_BYTES = 4096;
const GROWTH = 16;
/** A longer value gains nothing by waiting: it fills a page of its own wherever it goes. */
const MAX_VALUE_BYTES = 1024;
/** Fewer entries than this share too few leaves for their order to matter. */
const MIN_SORTED = 64;

/** An entry's header. Its key and its value follow. */
const enum Field {
  KeyLength = 0,
  ValueLength = 2,
  Hints = 4,
  Key = 5,
}

const key = new ByteBuffer();
const value = new ByteBuffer();

/**
 * Puts that one tree has yet to get. In random order each would wait for its leaf to come from memory; a batch that is
 * roughly sorted visits each leaf once. Of two puts of one key, the later stays the later.
 */
export class DeferredPuts {
  count = 0;
  private entries = new ByteBuffer(KEPT_BYTES);

  /** Whether the batch can take this entry and stay within `maxBytes`. */
  fits(entryKey: ByteBuffer, entryValue: ByteBuffer, maxBytes: number): boolean {
    const size = Field.Key + entryKey.length + entryValue.length;
    return entryValue.length <= MAX_VALUE_BYTES && this.entries.length + size <= maxBytes;
  }

  add(entryKey: ByteBuffer, entryValue: ByteBuffer, hints: Hint, maxBytes: number): void {
    const { entries } = this;
    // In a few large steps, since each one copies to memory that has never been touched.
    const room = entries.region.bytes.length;
    const isFull = entries.length + Field.Key + entryKey.length + entryValue.length > room;
    const { view } = entries.reserve(isFull ? Math.min(room * GROWTH, maxBytes) - entries.length : Field.Key);
    view.setUint16(entries.length + Field.KeyLength, entryKey.length, true);
    view.setUint16(entries.length + Field.ValueLength, entryValue.length, true);
    view.setUint8(entries.length + Field.Hints, hints);
    entries.length += Field.Key;
    entries.appendRange(entryKey.region, 0, entryKey.length).appendRange(entryValue.region, 0, entryValue.length);
    this.count++;
  }

  /** If this throws, the entries are still here. Their memory is kept for a next batch of up to `maxBytes`. */
  applyTo(tree: BTree, maxBytes: number): void {
    if (this.count < MIN_SORTED) for (let at = 0; at < this.entries.length; at = this.endOf(at)) this.put(tree, at);
    else {
      const order = new DataView(this.sortKeys().sort().buffer);
      for (let place = 0; place < order.byteLength; place += 8) this.put(tree, order.getInt32(place, true) & 0xffffff);
    }
    this.clear(2 * maxBytes);
  }

  /** Forgets the entries, and gives back their memory if it is more than `keptBytes`. */
  clear(keptBytes = KEPT_BYTES): void {
    if (this.entries.region.bytes.length > keptBytes) this.entries = new ByteBuffer(KEPT_BYTES);
    this.count = this.entries.length = 0;
  }

  private keyEndOf(at: number): number {
    return at + Field.Key + this.entries.region.view.getUint16(at + Field.KeyLength, true);
  }

  private endOf(at: number): number {
    return this.keyEndOf(at) + this.entries.region.view.getUint16(at + Field.ValueLength, true);
  }

  private put(tree: BTree, at: number): void {
    const { region } = this.entries;
    key.reset().appendRange(region, at + Field.Key, this.keyEndOf(at));
    value.reset().appendRange(region, this.keyEndOf(at), this.endOf(at));
    tree.put(key, value, region.bytes[at + Field.Hints], true);
  }

  /** For each entry, 64 bits: the five bytes of its key that follow what all keys share, and then its place. */
  private sortKeys(): BigUint64Array {
    const { view, bytes } = this.entries.region;
    const { length } = this.entries;
    let shared = this.keyEndOf(0) - Field.Key;
    for (let at = 0; at < length && shared > 0; at = this.endOf(at)) {
      const limit = Math.min(shared, this.keyEndOf(at) - at - Field.Key);
      shared = commonPrefixLength(view, Field.Key, view, at + Field.Key, limit);
    }
    const sortKeys = new BigUint64Array(this.count);
    const halves = new DataView(sortKeys.buffer);
    for (let at = 0, place = 0; at < length; at = this.endOf(at), place += 8) {
      const start = at + Field.Key + shared;
      const left = this.keyEndOf(at) - start;
      halves.setInt32(place, at, true);
      for (let byte = 0; byte < 5 && byte < left; byte++) halves.setUint8(place + 7 - byte, bytes[start + byte]);
    }
    return sortKeys;
  }
}
