import type { ByteBuffer } from "../base/byte-buffer.js";
import { commonPrefixLength, copyBytes, Region } from "../base/region.js";
import { type NewCell, newCellBytes, writeCell, writeHeads } from "./node-edit.js";
import {
  Cell,
  cellAt,
  cellBytesOf,
  countOf,
  keyLengthOf,
  NodeField,
  Pointer,
  Slot,
  slotAt,
  valueStartOf,
  type Weighing,
  weightOf,
} from "./node-layout.js";

/** Holds the cells of up to two nodes and one more, in order, while they are dealt out to nodes anew. */
export class Staging {
  count = 0;
  /** The bytes that a node has for slots and cells. */
  readonly capacity: number;
  private readonly memory: Region;
  /** Where each cell is in `memory`. */
  private readonly cells: Int32Array;
  private memoryUsed = 0;
  private level = 0;
  private weighing = 0;

  constructor(private readonly usablePageBytes: number) {
    this.capacity = usablePageBytes - NodeField.Slots;
    this.memory = new Region(new Uint8Array(3 * usablePageBytes));
    this.cells = new Int32Array(2 * Math.ceil(this.capacity / (Slot.Bytes + Cell.Key)) + 1);
  }

  reset(level: number, weighing: Weighing): void {
    this.count = this.memoryUsed = 0;
    this.level = level;
    this.weighing = weighing;
  }

  /** Appends a node's cells, from `first` on. */
  addNode(region: Region, node: number, first = 0): void {
    const { memory, memoryUsed } = this;
    copyBytes(region, node, memory, memoryUsed, this.usablePageBytes);
    const count = countOf(memory.view, memoryUsed);
    for (let index = first; index < count; index++) this.cells[this.count++] = cellAt(memory.view, memoryUsed, index);
    this.memoryUsed += this.usablePageBytes;
  }

  insert(index: number, entry: NewCell): void {
    this.cells.copyWithin(index + 1, index, this.count++);
    this.cells[index] = this.memoryUsed;
    writeCell(this.memory, this.memoryUsed, entry);
    this.memoryUsed += newCellBytes(entry);
  }

  /** Where to part the cells so that both sides fit a node, as evenly as can be; zero if there is no such place. */
  evenSplit(): number {
    const { view } = this.memory;
    let right = 0;
    for (let index = 0; index < this.count; index++) right += Slot.Bytes + cellBytesOf(view, this.cells[index]);
    let left = -this.droppedKeyBytes(0);
    let best = 0;
    let bestBytes = this.capacity + 1;
    for (let index = 1; index < this.count && left < bestBytes; index++) {
      const moved = Slot.Bytes + cellBytesOf(view, this.cells[index - 1]);
      left += moved;
      right -= moved;
      const fuller = Math.max(left, right - this.droppedKeyBytes(index));
      if (fuller >= bestBytes) continue;
      best = index;
      bestBytes = fuller;
    }
    return best;
  }

  /** Writes the key that parts the cells before `index` from the rest. Between leaves, it is the shortest that does. */
  separator(index: number, into: ByteBuffer): void {
    const { view } = this.memory;
    const cell = this.cells[index];
    let length = keyLengthOf(view, cell);
    if (this.level === 0) {
      const before = this.cells[index - 1];
      const limit = Math.min(length, keyLengthOf(view, before));
      length = Math.min(length, commonPrefixLength(view, before + Cell.Key, view, cell + Cell.Key, limit) + 1);
    }
    into.reset().appendRange(this.memory, cell + Cell.Key, cell + Cell.Key + length);
  }

  /** Makes a node of the cells from `from` up to `to`, and returns its weight. */
  layOut(from: number, to: number, region: Region, node: number): number {
    const { memory } = this;
    const { view } = region;
    let lowest = this.usablePageBytes;
    for (let index = from; index < to; index++) {
      const cell = this.cells[index];
      if (index === from && this.level > 0) {
        lowest -= Cell.Key + Pointer.Bytes;
        view.setUint16(node + lowest + Cell.KeyLength, 0, true);
        view.setUint16(node + lowest + Cell.ValueLength, Pointer.Bytes, true);
        copyBytes(memory, valueStartOf(memory.view, cell), region, node + lowest + Cell.Key, Pointer.Bytes);
      } else {
        const bytes = cellBytesOf(memory.view, cell);
        lowest -= bytes;
        copyBytes(memory, cell, region, node + lowest, bytes);
      }
      view.setUint16(slotAt(node, index - from) + Slot.Cell, lowest, true);
    }
    view.setUint8(node + NodeField.Level, this.level);
    view.setUint8(node + NodeField.Weighing, this.weighing);
    view.setUint16(node + NodeField.Count, to - from, true);
    view.setUint16(node + NodeField.CellBytes, this.usablePageBytes - lowest, true);
    view.setUint16(node + NodeField.GarbageBytes, 0, true);
    writeHeads(view, node);
    return weightOf(view, node, 0, to - from);
  }

  /** The first cell of an interior node needs no key. */
  private droppedKeyBytes(index: number): number {
    return this.level === 0 ? 0 : keyLengthOf(this.memory.view, this.cells[index]);
  }
}
