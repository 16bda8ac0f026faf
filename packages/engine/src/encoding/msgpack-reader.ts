import { KeelstoreError } from "@keelstore/api";
import { decodeLatin1 } from "../base/platform.js";
import type { Region } from "../base/region.js";
import type { LeafText } from "./leaf-text.js";
import { readMagnitude } from "./magnitude.js";
import { Extension, Marker, TYPED_ARRAYS } from "./msgpack-format.js";
import { decodePropertyName } from "./property-names.js";
import { decodeAscii, decodeText, isAscii } from "./text.js";
import { MAX_VALUE_DEPTH } from "./value-limits.js";

/** Outside a scan, ASCII strings are sliced from one decoding of this many bytes. A slice that is kept holds that much alive. */
const WINDOW_BYTES = 1024;
/** A string this short is built more quickly than a new window. */
const SHORT_STRING_BYTES = 4;

/** The one MessagePack item that fills a range of bytes. Anything else is `CORRUPT`. */
export function decodeMessagePack(region: Region, start: number, end: number, leafText?: LeafText): unknown {
  const reader = new Reader(region, start, end, leafText);
  const value = reader.value(1);
  if (reader.at !== end) throw malformed("bytes follow its end");
  return value;
}

class Reader {
  private window = "";
  private windowStart = 0;
  private windowEnd = 0;

  constructor(
    private readonly region: Region,
    public at: number,
    private end: number,
    private readonly leafText: LeafText | undefined,
  ) {}

  value(depth: number): unknown {
    const view = this.region.view;
    const marker = view.getUint8(this.take(1));
    if (marker < Marker.FixMap) return marker;
    if (marker < Marker.FixArray) return this.object(marker - Marker.FixMap, depth);
    if (marker < Marker.FixString) return this.array(marker - Marker.FixArray, depth);
    if (marker < Marker.Nil) return this.string(marker - Marker.FixString);
    switch (marker) {
      case Marker.Nil:
        return null;
      case Marker.False:
        return false;
      case Marker.True:
        return true;
      case Marker.Float64:
        return view.getFloat64(this.take(8));
      case Marker.Uint8:
      case Marker.Uint16:
      case Marker.Uint32:
        return this.unsigned(marker - Marker.Uint8);
      case Marker.Int8:
        return view.getInt8(this.take(1));
      case Marker.Int16:
        return view.getInt16(this.take(2));
      case Marker.Int32:
        return view.getInt32(this.take(4));
      case Marker.String8:
      case Marker.String16:
      case Marker.String32:
        return this.string(this.unsigned(marker - Marker.String8));
      default:
        return marker >= Marker.NegativeFixInt ? marker - 0x100 : this.rareValue(marker, depth);
    }
  }

  private rareValue(marker: number, depth: number): unknown {
    const { bytes, view } = this.region;
    switch (marker) {
      case Marker.Binary8:
      case Marker.Binary16:
      case Marker.Binary32:
        return bytes.slice(this.take(this.unsigned(marker - Marker.Binary8)), this.at);
      case Marker.Extension8:
      case Marker.Extension16:
      case Marker.Extension32:
        return this.extension(this.unsigned(marker - Marker.Extension8), depth);
      case Marker.FixExtension1:
      case Marker.FixExtension2:
      case Marker.FixExtension4:
      case Marker.FixExtension8:
      case Marker.FixExtension16:
        return this.extension(1 << (marker - Marker.FixExtension1), depth);
      case Marker.Float32:
        return view.getFloat32(this.take(4));
      case Marker.Uint64:
        return view.getBigUint64(this.take(8));
      case Marker.Int64:
        return view.getBigInt64(this.take(8));
      case Marker.Array16:
      case Marker.Array32:
        return this.array(this.unsigned(1 + marker - Marker.Array16), depth);
      case Marker.Map16:
      case Marker.Map32:
        return this.object(this.unsigned(1 + marker - Marker.Map16), depth);
      default:
        throw malformed(`${marker} is not a type`);
    }
  }

  /** Reads an integer of `2 ** width` bytes. */
  private unsigned(width: number): number {
    const view = this.region.view;
    const at = this.take(1 << width);
    return width === 0 ? view.getUint8(at) : width === 1 ? view.getUint16(at) : view.getUint32(at);
  }

  private string(size: number): string {
    const region = this.region;
    const start = this.take(size);
    const end = this.at;
    if (size > WINDOW_BYTES || !isAscii(region, start, end)) return decodeText(region, start, end);
    if (this.leafText !== undefined) return this.leafText.slice(start, end);
    if (end > this.windowEnd) {
      if (size <= SHORT_STRING_BYTES || end === this.end) return decodeAscii(region, start, end);
      this.windowStart = start;
      this.windowEnd = Math.min(start + WINDOW_BYTES, this.end);
      this.window = decodeLatin1(region.bytes, start, this.windowEnd);
    }
    return this.window.slice(start - this.windowStart, end - this.windowStart);
  }

  private object(count: number, depth: number): Record<string, unknown> {
    checkDepth(depth);
    const object: Record<string, unknown> = {};
    for (let index = 0; index < count; index++) {
      const name = this.propertyName(depth);
      const value = this.value(depth + 1);
      if (name !== "__proto__") object[name] = value;
      else Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
    }
    return object;
  }

  private propertyName(depth: number): string {
    const marker = this.region.bytes[this.take(1)];
    if (marker >= Marker.FixString && marker < Marker.Nil) {
      return decodePropertyName(this.region, this.take(marker - Marker.FixString), this.at);
    }
    this.at--;
    const name = this.value(depth + 1);
    if (typeof name !== "string") throw malformed("a property name is not a string");
    return name;
  }

  private array(count: number, depth: number): unknown[] {
    checkDepth(depth);
    // A damaged count must not size an allocation, so a long array grows as its members are read.
    const array: unknown[] = count < 16 ? new Array(count) : [];
    for (let index = 0; index < count; index++) array[index] = this.value(depth + 1);
    return array;
  }

  private extension(size: number, depth: number): unknown {
    const { bytes, view } = this.region;
    const type = view.getInt8(this.take(1));
    const start = this.take(size);
    switch (type) {
      case Extension.Timestamp:
        return readTimestamp(view, start, size);
      case Extension.Undefined:
        if (size !== 1 || bytes[start] !== 0) throw malformed("undefined has content");
        return undefined;
      case Extension.Bigint:
        return readMagnitude(bytes, start, this.at, 0);
      case Extension.NegativeBigint:
        return -readMagnitude(bytes, start, this.at, 0);
      case Extension.IllFormedString:
        return decodeText(this.region, start, this.at);
      case Extension.Map:
      case Extension.Set:
        return this.collection(type === Extension.Map ? new Map() : new Set(), start, depth);
      case Extension.TypedArray:
        return readTypedArray(bytes, start, size);
      default:
        throw malformed(`${type} is not an extension`);
    }
  }

  /** Fills a collection from the extension just stepped over, whose content begins at `start`. */
  private collection(collection: Map<unknown, unknown> | Set<unknown>, start: number, depth: number): unknown {
    checkDepth(depth);
    const outerEnd = this.end;
    this.end = this.at;
    this.at = start;
    while (this.at < this.end) {
      if ("set" in collection) collection.set(this.value(depth + 1), this.value(depth + 1));
      else collection.add(this.value(depth + 1));
    }
    this.end = outerEnd;
    return collection;
  }

  /** Steps over `size` bytes and returns where they start. */
  private take(size: number): number {
    const start = this.at;
    if (size > this.end - start) throw malformed("it ends early");
    this.at = start + size;
    return start;
  }
}

function readTimestamp(view: DataView, start: number, size: number): Date {
  if (size !== 4 && size !== 8 && size !== 12) throw malformed("a timestamp has the wrong size");
  const first = view.getUint32(start);
  const nanoseconds = size === 4 ? 0 : size === 8 ? first >>> 2 : first;
  const highSeconds = size === 4 ? 0 : size === 8 ? first & 3 : view.getInt32(start + 4);
  const seconds = highSeconds * 2 ** 32 + view.getUint32(start + size - 4);
  const date = new Date(seconds * 1000 + Math.floor(nanoseconds / 1e6));
  if (nanoseconds >= 1e9 || Number.isNaN(date.getTime())) throw malformed("a timestamp is out of range");
  return date;
}

function readTypedArray(bytes: Uint8Array, start: number, size: number): ArrayBufferView {
  const type = size > 0 ? TYPED_ARRAYS.at(bytes[start]) : undefined;
  if (type === undefined || (size - 1) % type.BYTES_PER_ELEMENT !== 0) throw malformed("a typed array is misshapen");
  return new type(bytes.slice(start + 1, start + size).buffer);
}

function checkDepth(depth: number): void {
  if (depth > MAX_VALUE_DEPTH) throw malformed("it nests too deep");
}

function malformed(problem: string): KeelstoreError {
  return new KeelstoreError("CORRUPT", `a stored value is not valid MessagePack: ${problem}`);
}
