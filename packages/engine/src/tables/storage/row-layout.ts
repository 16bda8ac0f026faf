// The bytes of a row, which docs/table-format.md describes: flags, fixed cells, the ends of the other cells, and
// then those cells. So any one cell is found without looking at the others.
import { KeelstoreError } from "@keelstore/api";
import type { ByteBuffer } from "../../base/byte-buffer.js";
import { deflate, encodeLatin1 } from "../../base/platform.js";
import { appendText, maxTextBytes, TextKind } from "../../encoding/text.js";
import { MAX_PAYLOAD_BYTES } from "../../encoding/value-limits.js";
import { Hint } from "../../tree/ordered-tree.js";
import { type Cell, MAX_BIGINT_BITS } from "../schema/cell.js";
import { type Column, Kind } from "../schema/column.js";

/** Sizes in a row. */
export const enum RowBytes {
  /** Where a variable cell ends, from the start of the row. Its bits are inverted if the cell is deflated. */
  NarrowEnd = 2,
  WideEnd = 4,
  /** A deflated cell starts with its length when inflated. */
  InflatedLength = WideEnd,
  /** A shorter cell is never deflated. */
  DeflateFrom = 1024,
  /** The longest narrow row. */
  MaxNarrow = 0x7fff,
}

/** The lowest bit of a row's first byte. A wide row has doubles for its integers, and four bytes for each end. */
export const enum RowFlag {
  Wide = 1,
}

/** The width of each fixed kind, in the order of `Kind`: in a narrow row, and in a wide one. */
const NARROW_WIDTHS = [4, 8, 8, 1];
const WIDE_WIDTHS = [8, 8, 8, 1];

/** Where one column lies in a row. */
export interface Slot {
  readonly kind: Kind;
  /** The offset of a fixed cell, or of a variable cell's end: in a narrow row, and in a wide one. */
  readonly narrowAt: number;
  readonly wideAt: number;
  /** Whether it is the first variable cell, which starts where the header ends. */
  readonly leads: boolean;
  readonly nullByte: number;
  /** Zero for a column that does not allow null. */
  readonly nullMask: number;
}

/** Where each column of a table lies, and how a row is written. */
export class RowLayout {
  readonly slots: readonly Slot[];
  /** The size of everything before the variable cells. */
  readonly narrowHeader: number;
  readonly wideHeader: number;
  private readonly flagBytes: number;

  constructor(columns: readonly Column[]) {
    this.flagBytes = (columns.filter(({ nullable }) => nullable).length >> 3) + 1;
    const narrow = place(columns, this.flagBytes, NARROW_WIDTHS, RowBytes.NarrowEnd);
    const wide = place(columns, this.flagBytes, WIDE_WIDTHS, RowBytes.WideEnd);
    const firstVariable = columns.findIndex(({ kind }) => kind > Kind.Boolean);
    let bit = 0;
    this.slots = columns.map(({ kind, nullable }, position) => {
      if (nullable) bit++;
      return {
        kind,
        narrowAt: narrow.offsets[position],
        wideAt: wide.offsets[position],
        leads: position === firstVariable,
        nullByte: bit >> 3,
        nullMask: nullable ? 1 << (bit & 7) : 0,
      };
    });
    this.narrowHeader = narrow.end;
    this.wideHeader = wide.end;
  }

  /** Replaces the content of `into` with a row of checked cells. */
  encode(cells: readonly Cell[], into: ByteBuffer): Hint {
    const { slots } = this;
    const wide = this.needsWide(cells);
    let { bytes, view } = into.reset().reserve(this.wideHeader);
    into.length = wide ? this.wideHeader : this.narrowHeader;
    bytes[0] = wide ? RowFlag.Wide : 0;
    for (let at = 1; at < this.flagBytes; at++) bytes[at] = 0;
    let hint = Hint.AsciiValue;
    for (let position = 0; position < slots.length; position++) {
      const slot = slots[position];
      const { kind } = slot;
      const at = wide ? slot.wideAt : slot.narrowAt;
      const cell = cells[position];
      if (cell === null) bytes[slot.nullByte] |= slot.nullMask;
      if (kind <= Kind.Boolean) {
        const number = typeof cell === "number" ? cell : 0;
        if (kind === Kind.Integer && !wide) view.setInt32(at, number, true);
        else if (kind === Kind.Boolean) bytes[at] = number;
        else view.setFloat64(at, number, true);
        continue;
      }
      const start = into.length;
      if (cell !== null && !appendCell(kind, typeof cell === "string" ? cell : String(cell), into)) hint = Hint.None;
      const deflated = into.length - start >= RowBytes.DeflateFrom && deflateTail(into, start);
      const end = deflated ? ~into.length : into.length;
      ({ bytes, view } = into.region);
      if (wide) view.setInt32(at, end, true);
      else view.setInt16(at, end, true);
    }
    return hint;
  }

  /** Whether an integer needs more than 32 bits, or the row may be too long for narrow ends. */
  private needsWide(cells: readonly Cell[]): boolean {
    let most = this.narrowHeader;
    for (let position = 0; position < cells.length; position++) {
      const cell = cells[position];
      if (typeof cell === "string") most += cell.length * 3;
      else if (typeof cell === "bigint") most += MAX_BIGINT_BITS >> 1;
      else if (cell !== null && (cell | 0) !== cell && this.slots[position].kind === Kind.Integer) return true;
    }
    return most > RowBytes.MaxNarrow;
  }
}

/** Lays out the fixed cells from `start` on, and then the ends of the others. */
function place(columns: readonly Column[], start: number, widths: readonly number[], endWidth: number) {
  const offsets = columns.map(() => 0);
  let end = start;
  for (const fixed of [true, false]) {
    for (const [position, { kind }] of columns.entries()) {
      if (kind <= Kind.Boolean !== fixed) continue;
      offsets[position] = end;
      end += fixed ? widths[kind] : endWidth;
    }
  }
  return { offsets, end };
}

/** Returns false if the cell is text that is not all ASCII. */
function appendCell(kind: Kind, text: string, into: ByteBuffer): boolean {
  if (into.length + text.length * 3 > MAX_PAYLOAD_BYTES) {
    const size = into.length + (kind === Kind.Blob ? text.length : maxTextBytes(text));
    if (size > MAX_PAYLOAD_BYTES) throw new KeelstoreError("LIMIT", "a row is larger than the limit of 1 GiB");
  }
  if (kind !== Kind.Blob) return appendText(text, into) === TextKind.Ascii;
  encodeLatin1(text, into.reserve(text.length).bytes, into.length);
  into.length += text.length;
  return true;
}

/** Replaces the bytes from `start` on with their deflated form, if that is shorter. */
function deflateTail(into: ByteBuffer, start: number): boolean {
  const size = into.length - start;
  const packed = deflate(into.region.bytes.subarray(start, into.length));
  if (RowBytes.InflatedLength + packed.length >= size) return false;
  into.region.view.setUint32(start, size, true);
  into.length = start + RowBytes.InflatedLength;
  into.append(packed);
  return true;
}
