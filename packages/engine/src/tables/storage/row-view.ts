import { isKeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../../base/byte-buffer.js";
import { fault } from "../../base/faults.js";
import { decodeLatin1, inflate } from "../../base/platform.js";
import { compareBytes, Region } from "../../base/region.js";
import { appendText, decodeAscii, decodeText } from "../../encoding/text.js";
import { MAX_PAYLOAD_BYTES } from "../../encoding/value-limits.js";
import { Hint, type Scan, type StoredValue } from "../../tree/ordered-tree.js";
import { type Cell, isStorableBigint, MAX_BIGINT_BITS, MAX_BLOB_BYTES, type Reader } from "../schema/cell.js";
import { compareCells, Outcome, outcomeOf } from "../schema/cell-order.js";
import { Kind } from "../schema/column.js";
import { RowBytes, RowFlag, type RowLayout, type Slot } from "./row-layout.js";

const NOWHERE = new Region(new Uint8Array(0));
const MAX_TIME = 8.64e15;
const BIGINT_DIGITS = new RegExp(`^(0|-?[1-9][0-9]{0,${MAX_BIGINT_BITS >> 1}})$`);

/** Points at one stored row after another, and reads or tests single cells in place. Bad bytes are `CORRUPT`. */
export class RowView {
  /** Set while most rows of this scan are read: ASCII text is then cut from one string for each leaf. */
  denseScan: Scan | undefined = undefined;
  private region = NOWHERE;
  private start = 0;
  private size = 0;
  private hints = Hint.None;
  private leafText = "";
  private leafSerial = -1;
  private wide = false;

  constructor(
    private readonly layout: RowLayout,
    private readonly subject: string,
  ) {}

  /** Moves to a row. It can be read for as long as `value` is valid. */
  point(value: StoredValue): void {
    this.pointAt(value.valueRegion, value.valueStart, value.valueEnd, value.hints);
  }

  pointAt(region: Region, start: number, end: number, hints: Hint): void {
    if (this.region !== region) this.region = region;
    this.start = start;
    this.size = end - start;
    this.hints = hints;
    this.wide = (region.bytes[start] & RowFlag.Wide) !== 0;
    if (end - start < this.headerBytes) throw this.malformed();
  }

  /** Lets go of the row's memory, which may be large. */
  release(): void {
    this.region = NOWHERE;
    this.denseScan = undefined;
    this.leafSerial = -1;
  }

  /** Every cell of the row. */
  cells(): Cell[] {
    return this.layout.slots.map((slot) => this.cell(slot));
  }

  cellAt(position: number): Cell {
    return this.cell(this.layout.slots[position]);
  }

  /** Reads the column at `position`. Each common kind has a function of its own, which callers can inline. */
  reader(position: number): Reader {
    const slot = this.layout.slots[position];
    if (slot.kind === Kind.Integer) return () => (this.isNull(slot) ? null : this.integer(slot));
    if (slot.kind === Kind.Real) return () => (this.isNull(slot) ? null : this.real(slot));
    if (slot.kind === Kind.Text) return () => (this.isNull(slot) ? null : this.text(slot));
    return () => this.cell(slot);
  }

  /** Tests a column against a comparable value without decoding it, or returns `undefined` if its kind needs that. */
  tester(position: number, accepts: Outcome, value: Cell): (() => boolean) | undefined {
    const slot = this.layout.slots[position];
    if (slot.kind === Kind.Text && typeof value === "string") return this.textTester(slot, accepts, value);
    if (slot.kind >= Kind.Boolean || typeof value !== "number") return undefined;
    return () => {
      const cell = this.number(slot);
      const outcome = cell < value ? Outcome.Less : cell > value ? Outcome.Greater : Outcome.Equal;
      return (accepts & outcome) !== 0 && !this.isNull(slot);
    };
  }

  private textTester(slot: Slot, accepts: Outcome, value: string): () => boolean {
    const wanted = new ByteBuffer(value.length * 3);
    appendText(value, wanted);
    const { view } = wanted.region;
    const { length } = wanted;
    const onlyEquality = accepts === Outcome.Equal || accepts === Outcome.NotEqual;
    return () => {
      if (this.isNull(slot)) return false;
      const end = this.cellEnd(slot);
      if (end < 0) return (accepts & outcomeOf(compareCells(this.text(slot), value))) !== 0;
      const from = this.cellStart(slot, end);
      if (onlyEquality && end - from !== length) return accepts === Outcome.NotEqual;
      return (
        (accepts & outcomeOf(compareBytes(this.region.view, this.start + from, end - from, view, 0, length))) !== 0
      );
    };
  }

  private get headerBytes(): number {
    return this.wide ? this.layout.wideHeader : this.layout.narrowHeader;
  }

  private isNull(slot: Slot): boolean {
    return (this.region.bytes[this.start + slot.nullByte] & slot.nullMask) !== 0;
  }

  private cell(slot: Slot): Cell {
    if (this.isNull(slot)) return null;
    switch (slot.kind) {
      case Kind.Integer:
        return this.integer(slot);
      case Kind.Real:
        return this.real(slot);
      case Kind.Date: {
        const time = this.real(slot);
        if (!Number.isInteger(time) || Math.abs(time) > MAX_TIME) throw this.malformed();
        return time;
      }
      case Kind.Boolean: {
        const byte = this.region.bytes[this.start + (this.wide ? slot.wideAt : slot.narrowAt)];
        if (byte > 1) throw this.malformed();
        return byte;
      }
      case Kind.Bigint: {
        const digits = this.text(slot);
        const value = BIGINT_DIGITS.test(digits) ? BigInt(digits) : undefined;
        if (value === undefined || !isStorableBigint(value)) throw this.malformed();
        return value;
      }
      default:
        return this.text(slot);
    }
  }

  /** An integer, real or date, unchecked. */
  private number(slot: Slot): number {
    const { view } = this.region;
    if (this.wide) return view.getFloat64(this.start + slot.wideAt, true);
    const at = this.start + slot.narrowAt;
    return slot.kind === Kind.Integer ? view.getInt32(at, true) : view.getFloat64(at, true);
  }

  private integer(slot: Slot): number {
    if (!this.wide) return this.region.view.getInt32(this.start + slot.narrowAt, true);
    const value = this.region.view.getFloat64(this.start + slot.wideAt, true);
    // The 32-bit form needs no heap number.
    if ((value | 0) === value) return value | 0;
    if (!Number.isSafeInteger(value)) throw this.malformed();
    return value;
  }

  private real(slot: Slot): number {
    const value = this.number(slot);
    if (Number.isNaN(value)) throw this.malformed();
    return value;
  }

  /** The stored end of a variable cell, or of the one that lies `back` before it. */
  private cellEnd(slot: Slot, back = 0): number {
    const { view } = this.region;
    return this.wide
      ? view.getInt32(this.start + slot.wideAt - back * RowBytes.WideEnd, true)
      : view.getInt16(this.start + slot.narrowAt - back * RowBytes.NarrowEnd, true);
  }

  /** Where a variable cell that ends at `end` starts, once both are known to lie in the row. */
  private cellStart(slot: Slot, end: number): number {
    const before = slot.leads ? this.headerBytes : this.cellEnd(slot, 1);
    const from = before < 0 ? ~before : before;
    if (from < this.headerBytes || from > end || end > this.size) throw this.malformed();
    return from;
  }

  private text(slot: Slot): string {
    const { region, start, denseScan } = this;
    const end = this.cellEnd(slot);
    if (end < 0) return this.inflated(slot, ~end);
    const from = start + this.cellStart(slot, end);
    if ((this.hints & Hint.AsciiValue) === 0 || slot.kind === Kind.Blob) {
      return this.decode(slot.kind, region, from, start + end);
    }
    if (denseScan === undefined || denseScan.leaf !== region) return decodeAscii(region, from, start + end);
    if (this.leafSerial !== denseScan.leafSerial) {
      this.leafSerial = denseScan.leafSerial;
      this.leafText = decodeLatin1(region.bytes, 0, region.bytes.length);
    }
    return this.leafText.slice(from, start + end);
  }

  private decode(kind: Kind, region: Region, start: number, end: number): string {
    if (kind === Kind.Blob && end - start > MAX_BLOB_BYTES) throw this.malformed();
    try {
      return kind === Kind.Blob ? decodeLatin1(region.bytes, start, end) : decodeText(region, start, end);
    } catch (cause) {
      throw isKeelstoreError(cause) ? this.malformed(cause) : cause;
    }
  }

  private inflated(slot: Slot, end: number): string {
    const from = this.cellStart(slot, end) + RowBytes.InflatedLength;
    if (from > end) throw this.malformed();
    const size = this.region.view.getUint32(this.start + from - RowBytes.InflatedLength, true);
    if (size > MAX_PAYLOAD_BYTES) throw this.malformed();
    let plain: Uint8Array;
    try {
      plain = inflate(this.region.bytes.subarray(this.start + from, this.start + end), { maxOutputLength: size });
    } catch (cause) {
      throw this.malformed(cause);
    }
    if (plain.length !== size) throw this.malformed();
    return this.decode(slot.kind, new Region(plain), 0, size);
  }

  private malformed(cause?: unknown): Error {
    return fault("CORRUPT", this.subject, "a stored row is malformed", cause);
  }
}
