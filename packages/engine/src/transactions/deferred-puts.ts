import { ByteBuffer } from "../base/byte-buffer.js";
import { commonPrefixLength } from "../base/region.js";
import type { BTree } from "../tree/btree.js";
import { Hint } from "../tree/ordered-tree.js";

/** Entries wait until they take this much. It fits the low bits of a sort key. */
const MAX_BYTES = 2 ** 22;
/** The memory that is kept between transactions. */
const KEPT_BYTES = 4096;
/** Each entry starts with the lengths of its key and its value. */
const HEADER_BYTES = 4;
/** The longest value that may wait. */
const MAX_VALUE_BYTES = 0xffff;
/** Fewer entries than this share too few leaves for their order to matter. */
const MIN_SORTED = 64;

const key = new ByteBuffer();
const value = new ByteBuffer();

/**
 * Puts that one tree has yet to get. In random order each would wait for its leaf to come from memory; a batch that is
 * roughly sorted visits each leaf once. Of two puts of one key, the later stays the later.
 */
export class DeferredPuts {
  count = 0;
  private entries = new ByteBuffer(KEPT_BYTES);

  /** Whether there is room for this entry. */
  fits(entryKey: ByteBuffer, entryValue: ByteBuffer): boolean {
    const size = HEADER_BYTES + entryKey.length + entryValue.length;
    return entryValue.length <= MAX_VALUE_BYTES && this.entries.length + size <= MAX_BYTES;
  }

  add(entryKey: ByteBuffer, entryValue: ByteBuffer): void {
    const { entries } = this;
    entries.reserve(HEADER_BYTES).view.setInt32(entries.length, entryKey.length | (entryValue.length << 16), true);
    entries.length += HEADER_BYTES;
    entries.appendRange(entryKey.region, 0, entryKey.length).appendRange(entryValue.region, 0, entryValue.length);
    this.count++;
  }

  /** If this throws, the entries are still here. */
  applyTo(tree: BTree): void {
    if (this.count < MIN_SORTED) for (let at = 0; at < this.entries.length; ) at = this.put(tree, at);
    else {
      const order = new DataView(this.sortKeys().sort().buffer);
      for (let place = 0; place < order.byteLength; place += 8) this.put(tree, order.getInt32(place, true) & 0xffffff);
    }
    this.count = 0;
    this.entries.length = 0;
  }

  /** Forgets the entries, and gives back the memory that a large batch took. */
  clear(): void {
    this.count = 0;
    if (this.entries.region.bytes.length > KEPT_BYTES) this.entries = new ByteBuffer(KEPT_BYTES);
    this.entries.length = 0;
  }

  /** Returns where the next entry starts. */
  private put(tree: BTree, at: number): number {
    const { region } = this.entries;
    const keyEnd = at + HEADER_BYTES + region.view.getUint16(at, true);
    const end = keyEnd + region.view.getUint16(at + 2, true);
    key.reset().appendRange(region, at + HEADER_BYTES, keyEnd);
    tree.put(key, value.reset().appendRange(region, keyEnd, end), Hint.None, true);
    return end;
  }

  /** For each entry, 64 bits: the five bytes of its key that follow what all keys share, and then its place. */
  private sortKeys(): BigUint64Array {
    const { view, bytes } = this.entries.region;
    const { length } = this.entries;
    const next = (at: number) => at + HEADER_BYTES + view.getUint16(at, true) + view.getUint16(at + 2, true);
    let shared = view.getUint16(0, true);
    for (let at = 0; at < length && shared > 0; at = next(at)) {
      shared = commonPrefixLength(
        view,
        HEADER_BYTES,
        view,
        at + HEADER_BYTES,
        Math.min(shared, view.getUint16(at, true)),
      );
    }
    const sortKeys = new BigUint64Array(this.count);
    const halves = new DataView(sortKeys.buffer);
    for (let at = 0, place = 0; at < length; at = next(at), place += 8) {
      const start = at + HEADER_BYTES + shared;
      const left = view.getUint16(at, true) - shared;
      halves.setInt32(place, at, true);
      for (let byte = 0; byte < 5 && byte < left; byte++) halves.setUint8(place + 7 - byte, bytes[start + byte]);
    }
    return sortKeys;
  }
}
