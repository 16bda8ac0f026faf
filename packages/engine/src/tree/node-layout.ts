// A node is a slotted page. Its functions take a view and `node`, the offset of the page in that view.
import type { ByteBuffer } from "../base/byte-buffer.js";
import { compareBytes, getUint48 } from "../base/region.js";
import type { Hint } from "./ordered-tree.js";

/** The node's header, after the page's own. Slots grow up from it, and cells down from the end of the page. */
export const enum NodeField {
  /** u8: zero for a leaf. */
  Level = 16,
  /** u8: the tree's {@link Weighing}. */
  Weighing = 17,
  /** u16 */
  Count = 18,
  /** u16: the bytes from the lowest cell to the end of the page. */
  CellBytes = 20,
  /** u16: how many leading bytes all of the node's keys share. */
  PrefixLength = 22,
  /** u16: the bytes among the cells that no slot refers to. */
  GarbageBytes = 24,
  Slots = 26,
}

/** Slots are in key order. */
export const enum Slot {
  /** i32: see {@link headOf}. */
  Head = 0,
  /** u16: the cell's offset in the page. */
  Cell = 4,
  Bytes = 6,
}

/** A cell: two lengths, the whole key, and the value. The key of an interior node's first cell is never looked at. */
export const enum Cell {
  /** u16: the key's length, and above that the {@link CellFlag}s. */
  KeyLength = 0,
  /** u16 */
  ValueLength = 2,
  Key = 4,
}

export const enum CellFlag {
  LengthMask = 0x7ff,
  HintShift = 11,
  HintMask = 3,
  /** The value is a {@link Pointer} to an area. */
  Large = 0x8000,
}

/** The value of an interior cell, or of a leaf cell whose value is large. */
export const enum Pointer {
  /** u48: the weight of the child's subtree. */
  Weight = 0,
  /** u32 */
  Child = 6,
  /** u48 */
  Area = 0,
  /** u32 */
  AreaLength = 6,
  Bytes = 10,
}

/** What one entry adds to the weight of its subtree. */
export const enum Weighing {
  One = 0,
  /** The u48 that its value starts with. Such values are never large. */
  ByValue = 1,
}

export function levelOf(view: DataView, node: number): number {
  return view.getUint8(node + NodeField.Level);
}

export function countOf(view: DataView, node: number): number {
  return view.getUint16(node + NodeField.Count, true);
}

export function slotAt(node: number, index: number): number {
  return node + NodeField.Slots + index * Slot.Bytes;
}

export function cellAt(view: DataView, node: number, index: number): number {
  return node + view.getUint16(slotAt(node, index) + Slot.Cell, true);
}

export function keyLengthOf(view: DataView, cell: number): number {
  return view.getUint16(cell + Cell.KeyLength, true) & CellFlag.LengthMask;
}

export function valueStartOf(view: DataView, cell: number): number {
  return cell + Cell.Key + keyLengthOf(view, cell);
}

export function valueLengthOf(view: DataView, cell: number): number {
  return view.getUint16(cell + Cell.ValueLength, true);
}

export function cellBytesOf(view: DataView, cell: number): number {
  return Cell.Key + keyLengthOf(view, cell) + valueLengthOf(view, cell);
}

export function hintsOf(view: DataView, cell: number): Hint {
  return (view.getUint16(cell + Cell.KeyLength, true) >> CellFlag.HintShift) & CellFlag.HintMask;
}

/** Orders two cells by their keys. */
export function compareCells(a: DataView, aCell: number, b: DataView, bCell: number): number {
  return compareBytes(a, aCell + Cell.Key, keyLengthOf(a, aCell), b, bCell + Cell.Key, keyLengthOf(b, bCell));
}

/** Orders a key against a cell's. */
export function compareKey(key: ByteBuffer, view: DataView, cell: number): number {
  return compareBytes(key.region.view, 0, key.length, view, cell + Cell.Key, keyLengthOf(view, cell));
}

export function isLarge(view: DataView, cell: number): boolean {
  return (view.getUint16(cell + Cell.KeyLength, true) & CellFlag.Large) !== 0;
}

export function childAt(view: DataView, node: number, index: number): number {
  return childIn(view, valueStartOf(view, cellAt(view, node, index)));
}

export function childIn(view: DataView, pointer: number): number {
  // Masked, so that it stays a small integer; no page has a higher number.
  return view.getInt32(pointer + Pointer.Child, true) & 0x7fffffff;
}

/** The bytes that the node's slots and live cells take. */
export function usedBytesOf(view: DataView, node: number): number {
  const cellBytes = view.getUint16(node + NodeField.CellBytes, true);
  return countOf(view, node) * Slot.Bytes + cellBytes - view.getUint16(node + NodeField.GarbageBytes, true);
}

/** Whether the node's cells store their weights. If not, each weighs one. */
export function storesWeights(view: DataView, node: number): boolean {
  return view.getUint16(node + NodeField.Level, true) !== 0;
}

/** The total weight of the cells from `from` up to `to`. */
export function weightOf(view: DataView, node: number, from: number, to: number): number {
  if (!storesWeights(view, node)) return to - from;
  let weight = 0;
  for (let index = from; index < to; index++) weight += getUint48(view, valueStartOf(view, cellAt(view, node, index)));
  return weight;
}

/**
 * The first four of `length` bytes, padded with zeros, as an integer that orders as they do. Each slot holds this for
 * what follows its node's prefix, so that most steps of a search are one comparison and touch no cell.
 */
export function headOf(view: DataView, start: number, length: number): number {
  if (length >= 4) return view.getInt32(start) ^ 0x80000000;
  let head = 0;
  for (let at = 0; at < length; at++) head |= view.getUint8(start + at) << (24 - 8 * at);
  return head ^ 0x80000000;
}
