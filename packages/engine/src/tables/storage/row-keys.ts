// The keys of row trees and index trees, which docs/table-format.md describes.
import { KeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../../base/byte-buffer.js";
import { crc32, decodeLatin1, encodeLatin1 } from "../../base/platform.js";
import type { Region } from "../../base/region.js";
import { decodeKeyElements } from "../../encoding/key-reader.js";
import { appendKeyElement } from "../../encoding/key-writer.js";
import type { KeyRange, Scan } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import { Kind } from "../schema/column.js";
import { canonicalJson } from "../schema/json-text.js";

/** Sizes in a key. A shortened index key, its checksum and a row key together fit `MAX_KEY_BYTES`. */
export const enum KeyBytes {
  MaxRowKey = 1500,
  /** The indexed cells are cut to this, and followed by a checksum of all of them. */
  Shortened = 496,
  Checksum = 4,
}

/** Sorts after the first byte of every cell. */
export const AFTER_CELLS = 0xff;

/** In an index, the entries that stand for its rows. */
export const INDEX_ENTRIES: KeyRange = { low: undefined, high: new ByteBuffer(1).appendByte(AFTER_CELLS) };

/** In an index, one mark for each shortened entry. While there are any, the index is not exactly in order. */
export const SHORTENED_MARKS: KeyRange = { low: INDEX_ENTRIES.high, high: undefined };

/** A cell as it is written into keys: equal values give equal bytes. */
export function keyCell(kind: Kind, cell: Cell): Cell {
  return kind === Kind.Json && typeof cell === "string" ? canonicalJson(cell) : cell;
}

/** Appends a key cell. Text too long for any key is cut first, which leaves it too long. */
export function appendCell(cell: Cell, into: ByteBuffer): void {
  const tooLong = typeof cell === "string" && cell.length > KeyBytes.MaxRowKey;
  appendKeyElement(tooLong ? cell.slice(0, KeyBytes.MaxRowKey) : cell, into);
}

/** Replaces the content of `into` with key cells. */
export function encodeCells(cells: readonly Cell[], into: ByteBuffer): ByteBuffer {
  into.reset();
  for (let place = 0; place < cells.length; place++) appendCell(cells[place], into);
  return into;
}

/** Like {@link encodeCells}, but of bounded length. Returns whether it had to shorten them. */
export function encodeShortened(cells: readonly Cell[], into: ByteBuffer): boolean {
  if (encodeCells(cells, into).length <= KeyBytes.Shortened) return false;
  const checksum = cells.reduce<number>((sum, cell) => crc32(String(cell), sum), 0);
  into.length = KeyBytes.Shortened;
  into.reserve(KeyBytes.Checksum).view.setUint32(into.length, checksum);
  into.length += KeyBytes.Checksum;
  return true;
}

/** The keys that start with `low`, which is whole cells or a whole shortened key. */
export function startingWith(low: ByteBuffer, high: ByteBuffer): KeyRange {
  high.reset().appendRange(low.region, 0, low.length).appendByte(AFTER_CELLS);
  return { low, high };
}

/** The cells in a range of key bytes. */
export function decodeCells(region: Region, start: number, end: number): Cell[] {
  return decodeKeyElements(region, start, end).map((element) => {
    if (typeof element === "boolean" || (typeof element === "object" && element !== null)) throw malformedKey();
    return element;
  });
}

/** Where the row key starts in the index entry that `scan` is on. The entry's value is that key's length. */
export function rowKeyStart(scan: Scan): number {
  const size = scan.valueEnd - scan.valueStart === 2 ? scan.valueRegion.view.getUint16(scan.valueStart, true) : 0;
  if (size === 0 || size >= scan.keyEnd - scan.keyStart) throw malformedKey();
  return scan.keyEnd - size;
}

/** A key as a string that can be kept. Such strings compare as their keys do. */
export function keyText(key: ByteBuffer): string {
  return decodeLatin1(key.region.bytes, 0, key.length);
}

/** The inverse of {@link keyText}. */
export function loadKey(text: string, into: ByteBuffer): ByteBuffer {
  encodeLatin1(text, into.reset().reserve(text.length).bytes, 0);
  into.length = text.length;
  return into;
}

function malformedKey(): KeelstoreError {
  return new KeelstoreError("CORRUPT", "a stored key of a table is malformed");
}
