// Writes MessagePack's scalars and headers.
import type { ByteBuffer } from "../base/byte-buffer.js";
import { appendMagnitude } from "./magnitude.js";
import { Extension, Marker } from "./msgpack-format.js";
import { appendText, maxTextBytes, TextKind } from "./text.js";
import { checkValueSize, MAX_PAYLOAD_BYTES } from "./value-limits.js";

/** The header of the longest string or bytes. It does not count towards a value's size. */
export const FRAMING_BYTES = 5;

/** Appends a string, and says what kind of text it was. */
export function appendString(text: string, into: ByteBuffer): TextKind {
  const start = into.length;
  if (start + text.length * 3 > MAX_PAYLOAD_BYTES) checkValueSize(start + maxTextBytes(text));
  // The header is written for ASCII, and corrected if the text turns out not to be.
  const header = setStringHeader(into.reserve(FRAMING_BYTES).view, start, text.length);
  into.length = start + header;
  const kind = appendText(text, into);
  if (kind === TextKind.Unicode) correctStringHeader(into, start, header);
  else if (kind === TextKind.IllFormed) closeExtension(Extension.IllFormedString, into, start, header);
  return kind;
}

function setStringHeader(view: DataView, at: number, size: number): number {
  if (size >= 32) return setSized(view, at, Marker.String8, size);
  view.setUint8(at, Marker.FixString | size);
  return 1;
}

function correctStringHeader(into: ByteBuffer, start: number, guessed: number): void {
  const size = into.length - start - guessed;
  const header = size < 32 ? 1 : sizeOfSized(size);
  if (header !== guessed) resizeHeader(into, start, guessed, header);
  setStringHeader(into.region.view, start, size);
}

/** Appends a number: as an integer if it fits 32 bits, or else as a double. */
export function appendNumber(value: number, into: ByteBuffer): void {
  const view = into.reserve(9).view;
  const at = into.length;
  if (value >>> 0 === value && (value !== 0 || 1 / value > 0)) {
    if (value < 0x80) view.setUint8(into.length++, value);
    else into.length += setSized(view, at, Marker.Uint8, value);
  } else if (value < 0 && (value | 0) === value) {
    appendNegativeInteger(value, into);
  } else {
    view.setUint8(at, Marker.Float64);
    view.setFloat64(at + 1, value);
    into.length += 9;
  }
}

function appendNegativeInteger(value: number, into: ByteBuffer): void {
  const view = into.region.view;
  if (value >= -32) {
    view.setInt8(into.length++, value);
    return;
  }
  const width = value >= -0x80 ? 0 : value >= -0x8000 ? 1 : 2;
  const size = 1 << width;
  view.setUint8(into.length, Marker.Int8 + width);
  view.setInt32(into.length + 1, value << (32 - size * 8));
  into.length += 1 + size;
}

/** Appends a bigint. No number is written as a 64-bit integer, so those read back as bigints. */
export function appendBigint(value: bigint, into: ByteBuffer): void {
  if (BigInt.asIntN(64, value) === value) {
    into.appendByte(Marker.Int64).reserve(8).view.setBigInt64(into.length, value);
    into.length += 8;
    return;
  }
  const start = openExtension(into);
  appendMagnitude(value, 0, into);
  closeExtension(value < 0n ? Extension.NegativeBigint : Extension.Bigint, into, start);
}

/** Appends a byte string. */
export function appendBinary(bytes: Uint8Array, into: ByteBuffer): void {
  checkValueSize(into.length + bytes.length);
  const view = into.reserve(FRAMING_BYTES + bytes.length).view;
  into.length += setSized(view, into.length, Marker.Binary8, bytes.length);
  into.append(bytes);
}

/** Appends a time in milliseconds as a timestamp: of 64 bits from 1970 to 2514, or else of 96. */
export function appendTimestamp(time: number, into: ByteBuffer): void {
  const seconds = Math.floor(time / 1000);
  const nanoseconds = (time - seconds * 1000) * 1e6;
  const highSeconds = Math.floor(seconds / 2 ** 32);
  const view = into.reserve(15).view;
  if (highSeconds >= 0 && highSeconds < 4) {
    into.appendByte(Marker.FixExtension8).appendByte(Extension.Timestamp);
    view.setInt32(into.length, (nanoseconds << 2) | highSeconds);
    into.length += 8;
  } else {
    into.appendByte(Marker.Extension8).appendByte(12).appendByte(Extension.Timestamp);
    view.setInt32(into.length, nanoseconds);
    view.setInt32(into.length + 4, highSeconds);
    into.length += 12;
  }
  view.setUint32(into.length - 4, seconds >>> 0);
}

/** Appends `undefined`. */
export function appendUndefined(into: ByteBuffer): void {
  into.appendByte(Marker.FixExtension1).appendByte(Extension.Undefined).appendByte(0);
}

/** Appends the header of an array or a map. */
export function appendCount(kind: Marker.FixArray | Marker.FixMap, count: number, into: ByteBuffer): void {
  const view = into.reserve(5).view;
  into.length += setCount(view, into.length, kind, count);
}

/** Fills in the header of a map whose entries follow one byte left at `start`. */
export function closeMap(count: number, into: ByteBuffer, start: number): void {
  if (count >= 16) resizeHeader(into, start, 1, count < 0x10000 ? 3 : 5);
  setCount(into.region.view, start, Marker.FixMap, count);
}

function setCount(view: DataView, at: number, kind: Marker.FixArray | Marker.FixMap, count: number): number {
  if (count < 16) {
    view.setUint8(at, kind | count);
    return 1;
  }
  // These families have no 8-bit member, so their first marker is one before the 16-bit one.
  return setWide(view, at, (kind === Marker.FixMap ? Marker.Map16 : Marker.Array16) - 1, count);
}

const SHORT_EXTENSION_HEADER = 3;

/** Leaves room for an extension's header, and returns where it starts. */
export function openExtension(into: ByteBuffer): number {
  into.reserve(SHORT_EXTENSION_HEADER);
  into.length += SHORT_EXTENSION_HEADER;
  return into.length - SHORT_EXTENSION_HEADER;
}

/** Makes an extension of all that follows the `room` bytes left at `start`. */
export function closeExtension(type: Extension, into: ByteBuffer, start: number, room = SHORT_EXTENSION_HEADER): void {
  const size = into.length - start - room;
  const header = sizeOfSized(size) + 1;
  if (header !== room) resizeHeader(into, start, room, header);
  setSized(into.region.view, start, Marker.Extension8, size);
  into.region.view.setInt8(start + header - 1, type);
}

function sizeOfSized(size: number): number {
  return size < 0x100 ? 2 : size < 0x10000 ? 3 : 5;
}

/** Writes `size` under the narrowest of three markers in a row, for 8, 16 and 32 bits. Returns the bytes written. */
function setSized(view: DataView, at: number, firstMarker: number, size: number): number {
  if (size >= 0x100) return setWide(view, at, firstMarker, size);
  view.setUint16(at, (firstMarker << 8) | size);
  return 2;
}

function setWide(view: DataView, at: number, firstMarker: number, size: number): number {
  if (size < 0x10000) {
    view.setUint8(at, firstMarker + 1);
    view.setUint16(at + 1, size);
    return 3;
  }
  view.setUint8(at, firstMarker + 2);
  view.setUint32(at + 1, size);
  return 5;
}

function resizeHeader(into: ByteBuffer, start: number, from: number, to: number): void {
  into.reserve(to - from).bytes.copyWithin(start + to, start + from, into.length);
  into.length += to - from;
}
