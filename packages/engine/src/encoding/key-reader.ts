import { KeelstoreError } from "@keelstore/api";
import { Region } from "../base/region.js";
import { COMPACT_LIMIT, compactSize, ESCAPE, type Key, KeyTag, MAX_KEY_DEPTH } from "./key-format.js";
import { readMagnitude } from "./magnitude.js";
import { decodeText } from "./text.js";

const MAX_TIME = 8.64e15;
const double = new DataView(new ArrayBuffer(8));

/** The next byte to read. Decoding runs none of the user's code, so one position serves every call. */
let at = 0;

/** The key in a range of bytes. Bytes that no key encodes to are `CORRUPT`. */
export function decodeKey(region: Region, start: number, end: number): Key {
  if (start >= end) throw malformedKey();
  const tag = region.bytes[start];
  if (tag === KeyTag.String) return decodeText(region, start + 1, end);
  if (tag === KeyTag.Bytes) return region.bytes.slice(start + 1, end);
  if (tag === KeyTag.Array) return decodeKeyElements(region, start + 1, end);
  at = start;
  const key = readElement(region, end, 1);
  if (at !== end) throw malformedKey();
  return key;
}

/** The elements that `appendKeyElement` wrote, one after another, into a range of bytes. */
export function decodeKeyElements(region: Region, start: number, end: number): Key[] {
  const elements: Key[] = [];
  at = start;
  while (at < end) elements.push(readElement(region, end, 1));
  return elements;
}

function readElement(region: Region, end: number, depth: number): Key {
  const tag = region.bytes[take(1, end)];
  if (tag > KeyTag.LowNumber && tag < KeyTag.HighNumber) return readCompactNumber(region, end, tag);
  switch (tag) {
    case KeyTag.String:
      return readString(region, end);
    case KeyTag.Null:
      return null;
    case KeyTag.False:
      return false;
    case KeyTag.True:
      return true;
    case KeyTag.LowNumber:
    case KeyTag.HighNumber: {
      const value = readOrderedDouble(region, end);
      if (!(tag === KeyTag.LowNumber ? value < -COMPACT_LIMIT : value >= COMPACT_LIMIT)) throw malformedKey();
      return value;
    }
    case KeyTag.NegativeBigint:
    case KeyTag.Bigint:
      return readBigint(region, end, tag === KeyTag.NegativeBigint);
    case KeyTag.Date: {
      const time = readOrderedDouble(region, end);
      if (!Number.isInteger(time) || Math.abs(time) > MAX_TIME || Object.is(time, -0)) throw malformedKey();
      return new Date(time);
    }
    case KeyTag.Bytes:
      return readEscaped(region, end);
    case KeyTag.Array:
      return readArray(region, end, depth + 1);
    default:
      throw malformedKey();
  }
}

function readArray(region: Region, end: number, depth: number): Key[] {
  if (depth > MAX_KEY_DEPTH) throw malformedKey();
  const elements: Key[] = [];
  while (at < end && region.bytes[at] !== KeyTag.End) elements.push(readElement(region, end, depth));
  take(1, end);
  return elements;
}

function readCompactNumber(region: Region, end: number, tag: number): number {
  const negative = tag < KeyTag.Compact;
  const size = Math.abs(tag - KeyTag.Compact);
  let code = negative ? -1 : 0;
  for (let index = take(size, end); index < at; index++) code = (code << 8) | region.bytes[index];
  if (compactSize(code) !== size || code < 0 !== negative) throw malformedKey();
  const whole = code >> 1;
  if ((code & 1) === 0) return whole;
  const value = readOrderedDouble(region, end);
  if (!(value > whole && value < whole + 1)) throw malformedKey();
  return value;
}

function readOrderedDouble(region: Region, end: number): number {
  const start = take(8, end);
  const high = region.view.getInt32(start);
  const low = region.view.getInt32(start + 4);
  double.setInt32(0, high < 0 ? high ^ 0x80000000 : ~high);
  double.setInt32(4, high < 0 ? low : ~low);
  return double.getFloat64(0);
}

function readBigint(region: Region, end: number, negative: boolean): bigint {
  const mask = negative ? 0xff : 0;
  const size = region.view.getUint16(take(2, end)) ^ (negative ? 0xffff : 0);
  const start = take(size, end);
  if (size === 0 ? negative : region.bytes[start] === mask) throw malformedKey();
  const magnitude = readMagnitude(region.bytes, start, at, mask);
  return negative ? -magnitude : magnitude;
}

function readString(region: Region, end: number): string {
  const bytes = region.bytes;
  const start = at;
  let stop = start;
  while (stop < end && bytes[stop] > ESCAPE) stop++;
  if (stop < end && bytes[stop] === KeyTag.End) {
    at = stop + 1;
    return decodeText(region, start, stop);
  }
  const plain = readEscaped(region, end);
  return decodeText(new Region(plain), 0, plain.length);
}

function readEscaped(region: Region, end: number): Uint8Array {
  const bytes = region.bytes;
  let from = at;
  let size = 0;
  for (let byte = bytes[take(1, end)]; byte !== KeyTag.End; byte = bytes[take(1, end)]) {
    if (byte === ESCAPE && (bytes[take(1, end)] - 1) >>> 0 > ESCAPE) throw malformedKey();
    size++;
  }
  const plain = new Uint8Array(size);
  for (let index = 0; index < size; index++) {
    const byte = bytes[from++];
    plain[index] = byte === ESCAPE ? bytes[from++] - 1 : byte;
  }
  return plain;
}

/** Steps over `size` bytes and returns where they start. */
function take(size: number, end: number): number {
  const start = at;
  at += size;
  if (at > end) throw malformedKey();
  return start;
}

function malformedKey(): KeelstoreError {
  return new KeelstoreError("CORRUPT", "a stored key is malformed");
}
