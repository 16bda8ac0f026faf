import { compareBytes } from "../base/region.js";
import { Cell, cellAt, countOf, headOf, keyLengthOf, NodeField, Slot, slotAt } from "./node-layout.js";

/** The index of `key` among the slots from `first` on, or the complement of the index where it would go. */
export function search(view: DataView, node: number, first: number, key: DataView, keyLength: number): number {
  const count = countOf(view, node);
  const prefixLength = view.getUint16(node + NodeField.PrefixLength, true);
  if (prefixLength > 0 && count > first) {
    const prefix = cellAt(view, node, first) + Cell.Key;
    const order = compareBytes(key, 0, Math.min(keyLength, prefixLength), view, prefix, prefixLength);
    if (order !== 0) return order < 0 ? ~first : ~count;
  }
  return searchHeads(view, node, first, key, keyLength);
}

/**
 * `search` without a look at the prefix, which saves a cache miss. A key that is there is found, and no other is; but
 * the place returned for a missing key is right only if the key has the prefix.
 */
export function searchHeads(view: DataView, node: number, first: number, key: DataView, keyLength: number): number {
  const prefixLength = view.getUint16(node + NodeField.PrefixLength, true);
  const head = headOf(key, prefixLength, keyLength - prefixLength);
  let low = first;
  let high = countOf(view, node);
  while (low < high) {
    const middle = (low + high) >> 1;
    const other = view.getInt32(slotAt(node, middle) + Slot.Head, true);
    if (head < other) {
      high = middle;
    } else if (head > other) {
      low = middle + 1;
    } else {
      const cell = cellAt(view, node, middle);
      const order = compareBytes(key, 0, keyLength, view, cell + Cell.Key, keyLengthOf(view, cell));
      if (order === 0) return middle;
      if (order < 0) high = middle;
      else low = middle + 1;
    }
  }
  return ~low;
}

/** The index of the first entry of a leaf that is not below `key`. */
export function lowerBound(view: DataView, leaf: number, key: DataView, keyLength: number): number {
  const found = search(view, leaf, 0, key, keyLength);
  return found >= 0 ? found : ~found;
}

/** Which child of an interior node covers `key`. */
export function childIndexFor(view: DataView, node: number, key: DataView, keyLength: number): number {
  const found = search(view, node, 1, key, keyLength);
  return found >= 0 ? found : ~found - 1;
}
