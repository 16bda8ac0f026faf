import { copyBytes, Region } from "./region.js";

/** A buffer that has grown past this gives its memory back when it is reset. */
const KEPT_CAPACITY = 4 << 20;

/** A growable byte string, made once and refilled: keys and values are encoded into these. */
export class ByteBuffer {
  /** The storage. It is replaced when the buffer grows. */
  region: Region;
  length = 0;

  constructor(private readonly initialCapacity = 256) {
    this.region = new Region(new Uint8Array(initialCapacity));
  }

  /** A buffer that holds a copy of `bytes`. */
  static from(bytes: Uint8Array): ByteBuffer {
    return new ByteBuffer(bytes.length + 8).append(bytes);
  }

  reset(): this {
    this.length = 0;
    if (this.region.bytes.length > KEPT_CAPACITY) this.region = new Region(new Uint8Array(this.initialCapacity));
    return this;
  }

  /** Makes room for `extra` more bytes, and returns the storage to write them into. */
  reserve(extra: number): Region {
    if (this.length + extra > this.region.bytes.length) this.grow(this.length + extra);
    return this.region;
  }

  appendByte(byte: number): this {
    this.reserve(1).bytes[this.length++] = byte;
    return this;
  }

  append(bytes: Uint8Array): this {
    this.reserve(bytes.length).bytes.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  appendRange(source: Region, start: number, end: number): this {
    copyBytes(source, start, this.reserve(end - start), this.length, end - start);
    this.length += end - start;
    return this;
  }

  /** The content, in place: valid until the buffer changes. */
  subarray(): Uint8Array {
    return this.region.bytes.subarray(0, this.length);
  }

  private grow(needed: number): void {
    const grown = new Uint8Array(Math.max(needed + 8, Math.ceil(this.region.bytes.length * 1.5)));
    grown.set(this.subarray());
    this.region = new Region(grown);
  }
}
