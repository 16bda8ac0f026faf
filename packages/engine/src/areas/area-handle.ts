import { StoreAccessError, StoreClosedError } from "@keelstore/api";
import { checkInteger, checkMethods } from "../base/options.js";
import type { Readable, Writable } from "../base/platform.js";
import type { Region } from "../base/region.js";
import type { AddressSpace } from "./address-space.js";
import type { AreaWriter, MutableArea } from "./area-store.js";
import { ByteCursor, type ByteWriter } from "./byte-cursor.js";

const COPY_CHUNK_BYTES = 64 << 10;

/** How a handle reaches its bytes. */
export interface AreaAccess {
  readonly subject: string;
  /** Where the area's first byte is. */
  readonly address: number;
  /** Throws if the store has been closed or the area deleted. */
  enter(toWrite: boolean): AddressSpace;
}

/** An area with a position. Each of the three kinds of handle is one of these. */
export class AreaHandle extends ByteCursor implements MutableArea, AreaWriter {
  private isFinished = false;

  constructor(
    readonly id: number,
    readonly capacity: number,
    private readonly access: AreaAccess,
    private readonly isMutable: boolean,
  ) {
    super();
  }

  get position(): number {
    return this.cursor;
  }

  set position(position: number) {
    this.cursor = checkInteger(this.subject, "the position", position, 0, this.capacity);
  }

  copyTo(writer: ByteWriter, size: number): void {
    checkMethods(this.subject, "the target", writer, "an AreaWriter", ["put"]);
    this.assertLeft(checkInteger(this.subject, "the size", size));
    if (writer instanceof AreaHandle) writer.assertRoom(size);
    // In one piece within an area, where the ranges may overlap.
    const chunkBytes = writer instanceof AreaHandle && writer.id === this.id ? size : COPY_CHUNK_BYTES;
    for (let left = size; left > 0; left -= chunkBytes) {
      const { cursor } = this;
      const chunk = this.get(Math.min(left, chunkBytes));
      try {
        writer.put(chunk);
      } catch (error) {
        this.cursor = cursor;
        throw error;
      }
    }
  }

  checkOut(): void {
    this.access.enter(false);
  }

  getInputStream(): Readable {
    return this.readStream();
  }

  getOutputStream(): Writable {
    return this.writeStream();
  }

  finish(): void {
    this.isFinished = true;
  }

  protected get subject(): string {
    return this.access.subject;
  }

  protected get extent(): number {
    return this.capacity;
  }

  protected readAt(position: number, into: Region, length: number): void {
    this.access.enter(false).read(this.access.address + position, into, 0, length);
  }

  protected writeAt(position: number, source: Region, length: number): void {
    this.assertRoom(length);
    this.access.enter(true).write(this.access.address + position, source, 0, length);
  }

  private assertRoom(length: number): void {
    if (!this.isMutable) throw new StoreAccessError(`${this.subject}: use getMutableArea to change an area`);
    if (this.isFinished) throw new StoreClosedError(`${this.subject}: the writer has finished`);
    this.assertLeft(length);
  }
}
