// The bytes of a row, which docs/table-format.md describes: null bits, fixed cells, the ends of the other cells, and
// then those cells. So any one cell is found without looking at the others.
import { KeelstoreError } from "@keelstore/api";
import type { ByteBuffer } from "../../base/byte-buffer.js";
import { deflate, encodeLatin1 } from "../../base/platform.js";
import { appendText, maxTextBytes, TextKind } from "../../encoding/text.js";
import { MAX_PAYLOAD_BYTES } from "../../encoding/value-limits.js";
import { Hint } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import { type Column, Kind } from "../schema/column.js";

/** Sizes in a row. */
export const enum RowBytes {
  Number = 8,
  Boolean = 1,
  /** Where a variable cell ends, from the start of the row. Its bits are inverted if the cell is deflated. */
  End = 4,
  /** A deflated cell starts with its length when inflated. */
  InflatedLength = End,
  /** A shorter cell is never deflated. */
  DeflateFrom = 1024,
}

/** Where one column lies in a row. */
export interface Slot {
  readonly kind: Kind;
  /** The offset of a fixed cell, or of a variable cell's end. */
  readonly at: number;
  readonly nullByte: number;
  /** Zero for a column that does not allow null. */
  readonly nullMask: number;
}

/** Where each column of a table lies, and how a row is written. */
export class RowLayout {
  readonly slots: readonly Slot[];
  /** The offset of the first variable cell's end. */
  readonly endsAt: number;
  /** The size of everything before the variable cells. */
  readonly headerBytes: number;
  private readonly nullBytes: number;

  constructor(columns: readonly Column[]) {
    this.nullBytes = Math.ceil(columns.filter(({ nullable }) => nullable).length / 8);
    this.endsAt = columns.reduce((sum, { kind }) => sum + fixedWidth(kind), this.nullBytes);
    let fixedAt = this.nullBytes;
    let endAt = this.endsAt;
    let nullBit = 0;
    this.slots = columns.map(({ kind, nullable }) => {
      const width = fixedWidth(kind);
      const at = width > 0 ? fixedAt : endAt;
      const slot = { kind, at, nullByte: nullable ? nullBit >> 3 : 0, nullMask: nullable ? 1 << (nullBit & 7) : 0 };
      fixedAt += width;
      if (width === 0) endAt += RowBytes.End;
      if (nullable) nullBit++;
      return slot;
    });
    this.headerBytes = endAt;
  }

  /** Replaces the content of `into` with a row of checked cells. */
  encode(cells: readonly Cell[], into: ByteBuffer): Hint {
    const { slots } = this;
    let { bytes, view } = into.reset().reserve(this.headerBytes);
    into.length = this.headerBytes;
    for (let at = 0; at < this.nullBytes; at++) bytes[at] = 0;
    let hint = Hint.AsciiValue;
    for (let position = 0; position < slots.length; position++) {
      const { kind, at, nullByte, nullMask } = slots[position];
      const cell = cells[position];
      if (cell === null) bytes[nullByte] |= nullMask;
      if (kind < Kind.Boolean) view.setFloat64(at, typeof cell === "number" ? cell : 0, true);
      else if (kind === Kind.Boolean) bytes[at] = cell === 1 ? 1 : 0;
      else {
        const start = into.length;
        if (cell !== null && !appendCell(kind, typeof cell === "string" ? cell : String(cell), into)) hint = Hint.None;
        const deflated = into.length - start >= RowBytes.DeflateFrom && deflateTail(into, start);
        ({ bytes, view } = into.region);
        view.setInt32(at, deflated ? ~into.length : into.length, true);
      }
    }
    return hint;
  }
}

function fixedWidth(kind: Kind): number {
  return kind < Kind.Boolean ? RowBytes.Number : kind === Kind.Boolean ? RowBytes.Boolean : 0;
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
