import type { Readable, Writable } from "../base/platform.js";
import type { ByteReader, ByteWriter } from "./byte-cursor.js";

/** A fixed-size run of bytes in an {@link AreaStore}, with a position of its own. It cannot reach outside itself. */
export interface Area extends ByteReader {
  readonly id: number;
  /** The size that the area was created with. */
  readonly capacity: number;
  /** From 0 to `capacity`. */
  position: number;
  /** Copies the next `size` bytes to `writer`, and moves both positions. */
  copyTo(writer: ByteWriter, size: number): void;
}

/** An area that can be changed in place. */
export interface MutableArea extends Area, ByteWriter {
  /** Ends a series of puts. They are already visible, and the next check point makes them durable. */
  checkOut(): void;
}

/** Fills a new area, from its start. Bytes that are never put are zero. */
export interface AreaWriter extends ByteWriter {
  readonly id: number;
  readonly capacity: number;
  readonly position: number;
  /** Puts whatever is written to it. */
  getOutputStream(): Writable;
  /** Ends the writer: later puts are refused. */
  finish(): void;
}

/** A persistent heap. Id `-1` is a fixed area of 64 bytes, for a root pointer. */
export interface AreaStore {
  createArea(size: number): AreaWriter;
  /** `NOT_FOUND` unless `id` is that of a live area; likewise wherever an id is taken. */
  getArea(id: number): Area;
  getMutableArea(id: number): MutableArea;
  getAreaInputStream(id: number): Readable;
  deleteArea(id: number): void;
  /** The ids of all areas but the fixed one, ascending. */
  getAllAreas(): number[];
  /** The areas that `used` does not list: the leaks, if it lists all that are reachable. */
  findAllocatedAreasNotIn(used: Iterable<number>): number[];
  /** The bytes that the areas take, with their tags and padding. */
  readonly totalAllocatedSpace: number;
  /** Whether the last writer before this one stopped in order. */
  lastCloseClean(): boolean;
  /** Holds back check points, so that none falls inside a change. Locks nest. */
  lockForWrite(): void;
  unlockForWrite(): void;
}
