import { PageField } from "@keelstore/journal/internal";
import type { Region } from "../base/region.js";

const MAX_WORDS = 24;

/**
 * Whether a page is zeros but for a few words, as a freed one is. Deleting data changes many such pages, and must need
 * little room on a full disk. So they are logged whole, which is shorter than a patch, and never go to scratch.
 */
export function isNearlyEmpty({ view }: Region, start: number, pageSize: number): boolean {
  let words = 0;
  for (let at = start + PageField.Commit; at < start + pageSize; at += 4) {
    if (view.getInt32(at, true) !== 0 && ++words > MAX_WORDS) return false;
  }
  return true;
}

/** Such a page in a few bytes: each word that is not zero, after its offset. */
export function packPage({ view }: Region, start: number, pageSize: number): number[] {
  const packed: number[] = [];
  for (let at: number = PageField.Commit; at < pageSize; at += 4) {
    const word = view.getInt32(start + at, true);
    if (word !== 0) packed.push(at, word);
  }
  return packed.slice();
}

export function unpackPage(packed: readonly number[], into: Region, start: number, pageSize: number): void {
  into.bytes.fill(0, start, start + pageSize);
  for (let at = 0; at < packed.length; at += 2) into.view.setInt32(start + packed[at], packed[at + 1], true);
}
