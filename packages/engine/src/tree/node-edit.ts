// The edits that take a ref mark what they change, so its page may come from `writeParts`.
import type { ByteBuffer } from "../base/byte-buffer.js";
import { commonPrefixLength, copyBytes, type Region } from "../base/region.js";
import type { FramePool } from "../buffer/frame-pool.js";
import { type PageRef, startOf } from "../buffer/page-ref.js";
import {
  Cell,
  cellAt,
  cellBytesOf,
  countOf,
  headOf,
  keyLengthOf,
  levelOf,
  NodeField,
  Slot,
  slotAt,
  valueLengthOf,
  valueStartOf,
} from "./node-layout.js";

/** An entry on its way into a node. `flags` are its `CellFlag`s. */
export interface NewCell {
  key: ByteBuffer;
  value: ByteBuffer;
  flags: number;
}

export function newCellBytes({ key, value }: NewCell): number {
  return Cell.Key + key.length + value.length;
}

export function writeCell(region: Region, cell: number, { key, value, flags }: NewCell): void {
  region.view.setUint16(cell + Cell.KeyLength, key.length | flags, true);
  region.view.setUint16(cell + Cell.ValueLength, value.length, true);
  copyBytes(key.region, 0, region, cell + Cell.Key, key.length);
  copyBytes(value.region, 0, region, cell + Cell.Key + key.length, value.length);
}

/** Inserts a cell if there is room between the slots and the cells. `end` is the usable size of the page. */
export function tryInsertCell(pool: FramePool, ref: PageRef, end: number, index: number, entry: NewCell): boolean {
  const region = pool.regionOf(ref);
  const node = startOf(ref);
  const { view } = region;
  const count = countOf(view, node);
  const cellBytes = view.getUint16(node + NodeField.CellBytes, true) + newCellBytes(entry);
  if (slotAt(0, count + 1) + cellBytes > end) return false;

  const slot = slotAt(node, index);
  if (index < count) region.bytes.copyWithin(slot + Slot.Bytes, slot, slotAt(node, count));
  writeCell(region, node + end - cellBytes, entry);
  view.setUint16(slot + Slot.Cell, end - cellBytes, true);
  view.setUint16(node + NodeField.Count, count + 1, true);
  view.setUint16(node + NodeField.CellBytes, cellBytes, true);
  pool.markChanged(ref, 0, slotAt(0, count + 1));
  pool.markChanged(ref, end - cellBytes, end - cellBytes + newCellBytes(entry));

  // A key between two others has their prefix. One at either end may shorten it.
  const prefixLength = view.getUint16(node + NodeField.PrefixLength, true);
  const isInside = index > firstKeyed(view, node) && index < count;
  if (isInside || sharedPrefixLength(view, node) === prefixLength) writeHead(view, node, index, prefixLength);
  else writeHeads(view, node);
  return true;
}

/** Replaces a value with one that is no longer. Returns false, and changes nothing, for one that is. */
export function tryOverwriteValue(pool: FramePool, ref: PageRef, index: number, entry: NewCell): boolean {
  const region = pool.regionOf(ref);
  const node = startOf(ref);
  const { view } = region;
  const cell = cellAt(view, node, index);
  const savedBytes = valueLengthOf(view, cell) - entry.value.length;
  if (savedBytes < 0) return false;
  view.setUint16(cell + Cell.KeyLength, keyLengthOf(view, cell) | entry.flags, true);
  view.setUint16(cell + Cell.ValueLength, entry.value.length, true);
  copyBytes(entry.value.region, 0, region, valueStartOf(view, cell), entry.value.length);
  addGarbage(view, node, savedBytes);
  pool.markChanged(ref, 0, NodeField.Slots);
  pool.markChanged(ref, cell - node, cell - node + cellBytesOf(view, cell));
  return true;
}

/** Removes the cells from `from` up to `to`. Their bytes stay, as garbage, until the node is next laid out. */
export function removeCells(pool: FramePool, ref: PageRef, from: number, to: number): void {
  const { view, bytes } = pool.regionOf(ref);
  const node = startOf(ref);
  const count = countOf(view, node);
  for (let index = from; index < to; index++) addGarbage(view, node, cellBytesOf(view, cellAt(view, node, index)));
  bytes.copyWithin(slotAt(node, from), slotAt(node, to), slotAt(node, count));
  pool.markChanged(ref, 0, slotAt(0, count));
  view.setUint16(node + NodeField.Count, count - (to - from), true);
}

/** Works out the node's prefix, and every slot's head from it. */
export function writeHeads(view: DataView, node: number): void {
  const prefixLength = sharedPrefixLength(view, node);
  view.setUint16(node + NodeField.PrefixLength, prefixLength, true);
  for (let index = countOf(view, node) - 1; index >= 0; index--) writeHead(view, node, index, prefixLength);
}

/** The index of the first cell whose key counts. */
export function firstKeyed(view: DataView, node: number): number {
  return levelOf(view, node) === 0 ? 0 : 1;
}

function writeHead(view: DataView, node: number, index: number, prefixLength: number): void {
  const cell = cellAt(view, node, index);
  const head = headOf(view, cell + Cell.Key + prefixLength, keyLengthOf(view, cell) - prefixLength);
  view.setInt32(slotAt(node, index) + Slot.Head, head, true);
}

function sharedPrefixLength(view: DataView, node: number): number {
  const firstIndex = firstKeyed(view, node);
  const lastIndex = countOf(view, node) - 1;
  if (lastIndex < firstIndex) return 0;
  const first = cellAt(view, node, firstIndex);
  const last = cellAt(view, node, lastIndex);
  const limit = Math.min(keyLengthOf(view, first), keyLengthOf(view, last));
  return commonPrefixLength(view, first + Cell.Key, view, last + Cell.Key, limit);
}

function addGarbage(view: DataView, node: number, bytes: number): void {
  view.setUint16(node + NodeField.GarbageBytes, view.getUint16(node + NodeField.GarbageBytes, true) + bytes, true);
}
