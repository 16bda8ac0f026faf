import { ByteBuffer } from "../../base/byte-buffer.js";
import type { ScratchFile } from "../../buffer/scratch-file.js";
import { appendText, decodeText } from "../../encoding/text.js";
import type { Cell } from "../schema/cell.js";

/** Rows that a step holds, one at a time: the current row starts at `cells[at]`. */
export interface RowStream {
  readonly cells: readonly Cell[];
  readonly at: number;
  next(): boolean;
}

/** Rows of one width that lie end to end in an array, in their own order or in that of `starts`. */
export class ArrayStream implements RowStream {
  at = 0;
  private place = 0;

  constructor(
    readonly cells: readonly Cell[],
    private readonly width: number,
    private readonly starts?: readonly number[],
  ) {}

  next(): boolean {
    const { starts, place } = this;
    if (starts === undefined ? place * this.width >= this.cells.length : place >= starts.length) return false;
    this.at = starts === undefined ? place * this.width : starts[place];
    this.place++;
    return true;
  }
}

/** A run of whole blocks in a {@link RowFile}. */
export interface Extent {
  readonly start: number;
  readonly end: number;
}

const enum Tag {
  Null,
  Int32,
  Double,
  Text,
  Bigint,
}

/** A block is its length and then whole rows. A merge holds one block of each extent. */
const BLOCK_BYTES = 16 << 10;
const LENGTH_BYTES = 4;

/** Spilled rows of one width. */
export class RowFile {
  private readonly block = new ByteBuffer(1024);
  private extentStart = 0;

  constructor(
    private readonly file: ScratchFile,
    private readonly width: number,
  ) {}

  write(cells: readonly Cell[], at: number): void {
    const { block } = this;
    if (block.length === 0) block.length = LENGTH_BYTES;
    for (let place = at; place < at + this.width; place++) appendCell(cells[place], block);
    if (block.length >= BLOCK_BYTES) this.flush();
  }

  /** The rows written since the last call. */
  endExtent(): Extent {
    this.flush();
    const extent = { start: this.extentStart, end: this.file.size };
    this.extentStart = extent.end;
    return extent;
  }

  read(extent: Extent): RowStream {
    return new FileStream(this.file, this.width, extent.start, extent.end);
  }

  close(): void {
    this.file.close();
  }

  private flush(): void {
    const { block } = this;
    if (block.length === 0) return;
    block.region.view.setUint32(0, block.length - LENGTH_BYTES, true);
    this.file.append(block.subarray());
    block.reset();
  }
}

function appendCell(cell: Cell, into: ByteBuffer): void {
  const { view } = into.reserve(9);
  const at = into.length;
  if (cell === null) into.appendByte(Tag.Null);
  else if (typeof cell !== "number") {
    view.setUint8(at, typeof cell === "string" ? Tag.Text : Tag.Bigint);
    into.length += 5;
    appendText(typeof cell === "string" ? cell : String(cell), into);
    into.region.view.setUint32(at + 1, into.length - at - 5, true);
  } else if (Object.is(cell | 0, cell)) {
    view.setUint8(at, Tag.Int32);
    view.setInt32(at + 1, cell, true);
    into.length += 5;
  } else {
    view.setUint8(at, Tag.Double);
    view.setFloat64(at + 1, cell, true);
    into.length += 9;
  }
}

class FileStream implements RowStream {
  readonly cells: Cell[];
  readonly at = 0;
  private readonly block = new ByteBuffer(64);
  private offset = 0;

  constructor(
    private readonly file: ScratchFile,
    width: number,
    private position: number,
    private readonly end: number,
  ) {
    this.cells = new Array<Cell>(width).fill(null);
  }

  next(): boolean {
    if (this.offset >= this.block.length) {
      if (this.position >= this.end) return false;
      this.load(LENGTH_BYTES);
      this.load(this.block.region.view.getUint32(0, true));
    }
    for (let place = 0; place < this.cells.length; place++) this.cells[place] = this.readCell();
    return true;
  }

  private load(size: number): void {
    this.block.reset().reserve(size);
    this.block.length = size;
    this.file.read(this.position, this.block.subarray());
    this.position += size;
    this.offset = 0;
  }

  private readCell(): Cell {
    const { region } = this.block;
    const tag: Tag = region.bytes[this.offset++];
    if (tag === Tag.Null) return null;
    const at = this.offset;
    this.offset += tag === Tag.Double ? 8 : 4;
    if (tag === Tag.Double) return region.view.getFloat64(at, true);
    if (tag === Tag.Int32) return region.view.getInt32(at, true);
    this.offset += region.view.getUint32(at, true);
    const text = decodeText(region, at + 4, this.offset);
    return tag === Tag.Text ? text : BigInt(text);
  }
}
