import { fault, preview } from "../base/faults.js";
import { checkInteger } from "../base/options.js";
import { Readable, Writable } from "../base/platform.js";
import { DETACHED, isDetached, isError } from "../base/realms.js";
import { Region } from "../base/region.js";

const STREAM_CHUNK_BYTES = 64 << 10;

/** The most that one `get` returns; larger reads go into the caller's own buffers, or through a stream. */
const MAX_GET_BYTES = 2 ** 31 - 1;

/** Sequential reads. Each starts at `position` and moves it on; one past the end is refused and changes nothing. */
export interface ByteReader {
  /** The next `size` bytes, as a copy. */
  get(size: number): Uint8Array;
  /** Fills `into`, or `length` bytes of it from `offset`. */
  get<T extends ArrayBufferView>(into: T, offset?: number, length?: number): T;
  getInt8(): number;
  getUint8(): number;
  getInt16(): number;
  getUint16(): number;
  getInt32(): number;
  getUint32(): number;
  getBigInt64(): bigint;
  getBigUint64(): bigint;
  getFloat64(): number;
}

/** Sequential writes. Numbers are little-endian, and one that does not fit its type is refused. */
export interface ByteWriter {
  /** Writes `bytes`, or `length` bytes of it from `offset`. */
  put(bytes: ArrayBufferView, offset?: number, length?: number): void;
  putInt8(value: number): void;
  putUint8(value: number): void;
  putInt16(value: number): void;
  putUint16(value: number): void;
  putInt32(value: number): void;
  putUint32(value: number): void;
  putBigInt64(value: bigint): void;
  putBigUint64(value: bigint): void;
  putFloat64(value: number): void;
}

/** The gets, puts and streams that areas and data files share, over their own `readAt` and `writeAt`. */
export abstract class ByteCursor implements ByteReader, ByteWriter {
  /** @internal */
  protected cursor = 0;
  private ownWord: Region | undefined = undefined;

  /** @internal Names the area or file in errors. */
  protected abstract get subject(): string;
  /** @internal How many bytes there are to read. */
  protected abstract get extent(): number;
  /** @internal The range is inside `extent`, which has just been asked for. */
  protected abstract readAt(position: number, into: Region, length: number): void;
  /** @internal */
  protected abstract writeAt(position: number, source: Region, length: number): void;

  get(size: number): Uint8Array;
  get<T extends ArrayBufferView>(into: T, offset?: number, length?: number): T;
  get(target: number | ArrayBufferView, offset?: number, length?: number): ArrayBufferView {
    if (typeof target === "number") {
      this.assertLeft(checkInteger(this.subject, "the size", target));
      if (target > MAX_GET_BYTES) throw fault("LIMIT", this.subject, `one get returns at most ${MAX_GET_BYTES} bytes`);
      return this.get(new Uint8Array(target));
    }
    const into = this.regionOf(target, offset, length);
    this.take(into, into.bytes.length);
    return target;
  }

  getInt8(): number {
    return this.take(this.word, 1).getInt8(0);
  }

  getUint8(): number {
    return this.take(this.word, 1).getUint8(0);
  }

  getInt16(): number {
    return this.take(this.word, 2).getInt16(0, true);
  }

  getUint16(): number {
    return this.take(this.word, 2).getUint16(0, true);
  }

  getInt32(): number {
    return this.take(this.word, 4).getInt32(0, true);
  }

  getUint32(): number {
    return this.take(this.word, 4).getUint32(0, true);
  }

  getBigInt64(): bigint {
    return this.take(this.word, 8).getBigInt64(0, true);
  }

  getBigUint64(): bigint {
    return this.take(this.word, 8).getBigUint64(0, true);
  }

  getFloat64(): number {
    return this.take(this.word, 8).getFloat64(0, true);
  }

  put(bytes: ArrayBufferView, offset?: number, length?: number): void {
    const source = this.regionOf(bytes, offset, length);
    this.give(source, source.bytes.length);
  }

  putInt8(value: number): void {
    this.putInteger(value, 1, -0x80);
  }

  putUint8(value: number): void {
    this.putInteger(value, 1, 0);
  }

  putInt16(value: number): void {
    this.putInteger(value, 2, -0x8000);
  }

  putUint16(value: number): void {
    this.putInteger(value, 2, 0);
  }

  putInt32(value: number): void {
    this.putInteger(value, 4, -0x80000000);
  }

  putUint32(value: number): void {
    this.putInteger(value, 4, 0);
  }

  putBigInt64(value: bigint): void {
    this.putBigInt(value, "signed", BigInt.asIntN);
  }

  putBigUint64(value: bigint): void {
    this.putBigInt(value, "unsigned", BigInt.asUintN);
  }

  putFloat64(value: number): void {
    if (typeof value !== "number") throw this.refusal(`the value must be a number, not ${preview(value)}`);
    this.word.view.setFloat64(0, value, true);
    this.give(this.word, 8);
  }

  /** @internal Streams from the position to the end, moving the position. */
  protected readStream(): Readable {
    const stream: Readable = new Readable({
      highWaterMark: STREAM_CHUNK_BYTES,
      read: () => {
        const length = Math.min(STREAM_CHUNK_BYTES, this.extent - this.cursor);
        stream.push(length > 0 ? this.chunk(length) : null);
      },
    });
    return stream;
  }

  /** @internal Puts whatever is written to it. */
  protected writeStream(): Writable {
    return new Writable({
      write: (chunk: Uint8Array, _encoding, done) => {
        try {
          this.put(chunk);
        } catch (error) {
          done(isError(error) ? error : new Error(String(error)));
          return;
        }
        done();
      },
    });
  }

  /** @internal */
  protected assertLeft(length: number): void {
    const { cursor, extent } = this;
    if (cursor + length > extent) throw this.refusal(`${length} bytes at position ${cursor} pass the end, ${extent}`);
  }

  /** @internal */
  protected refusal(problem: string): Error {
    return fault("INVALID_ARGUMENT", this.subject, problem);
  }

  /** Holds a number on its way in or out, while the backend runs. */
  private get word(): Region {
    this.ownWord ??= new Region(new Uint8Array(8));
    return this.ownWord;
  }

  /** The next bytes, which `extent` has just shown to be there. */
  private chunk(length: number): Uint8Array {
    const into = new Region(new Uint8Array(length));
    this.readAt(this.cursor, into, length);
    this.cursor += length;
    return into.bytes;
  }

  private take(into: Region, length: number): DataView {
    this.assertLeft(length);
    this.readAt(this.cursor, into, length);
    this.cursor += length;
    return into.view;
  }

  private give(source: Region, length: number): void {
    this.writeAt(this.cursor, source, length);
    this.cursor += length;
  }

  private putInteger(value: number, length: number, min: number): void {
    this.word.view.setInt32(0, checkInteger(this.subject, "the value", value, min, min + 256 ** length - 1), true);
    this.give(this.word, length);
  }

  private putBigInt(value: bigint, kind: string, wrap: (bits: number, value: bigint) => bigint): void {
    if (typeof value !== "bigint" || wrap(64, value) !== value) {
      throw this.refusal(`the value must be a bigint that fits 64 ${kind} bits, not ${preview(value)}`);
    }
    this.word.view.setBigInt64(0, value, true);
    this.give(this.word, 8);
  }

  private regionOf(bytes: unknown, offset = 0, length?: number): Region {
    if (!ArrayBuffer.isView(bytes)) throw this.refusal(`expected bytes, such as a Uint8Array, not ${preview(bytes)}`);
    if (isDetached(bytes)) throw this.refusal(DETACHED);
    const room = bytes.byteLength - checkInteger(this.subject, "the offset", offset, 0, bytes.byteLength);
    const size = checkInteger(this.subject, "the length", length ?? room, 0, room);
    return new Region(size === 0 ? new Uint8Array(0) : new Uint8Array(bytes.buffer, bytes.byteOffset + offset, size));
  }
}
