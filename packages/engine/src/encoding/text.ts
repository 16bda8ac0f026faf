// Text is stored as WTF-8: UTF-8, with a lone surrogate written as the three bytes of its code point. So every
// JavaScript string round-trips, and the bytes sort in code point order.
import { KeelstoreError } from "@keelstore/api";
import type { ByteBuffer } from "../base/byte-buffer.js";
import { decodeLatin1, decodeUtf8, encodeUtf8, utf8Length } from "../base/platform.js";
import type { Region } from "../base/region.js";

/** What {@link appendText} found while it wrote. */
export const enum TextKind {
  Ascii,
  /** Valid UTF-8 that is not all ASCII. */
  Unicode,
  /** Holds a lone surrogate, so it is not valid UTF-8. */
  IllFormed,
}

/** Up to these lengths, a loop is faster than a call into the runtime. */
const LOOP_ENCODE_LIMIT = 32;
const LOOP_DECODE_LIMIT = 12;
/** Longer text is measured first, so as not to reserve three times its size. */
const UNMEASURED_LIMIT = 1 << 16;
/** The runtime refuses more bytes than the longest string has characters, even if they decode to fewer. */
const PIECE_BYTES = 1 << 24;

const { fromCharCode, fromCodePoint } = String;

/** An upper bound on the bytes that `text` takes, which is exact for long text. */
export function maxTextBytes(text: string): number {
  return text.length <= UNMEASURED_LIMIT ? text.length * 3 : utf8Length(text);
}

/** Appends the bytes of `text`, with no length or terminator. */
export function appendText(text: string, into: ByteBuffer): TextKind {
  const length = text.length;
  const bytes = into.reserve(maxTextBytes(text)).bytes;
  const start = into.length;
  if (length <= LOOP_ENCODE_LIMIT) {
    for (let index = 0; index < length; index++) {
      const unit = text.charCodeAt(index);
      if (unit > 0x7f) return appendCodePoints(text, index, into, start + index);
      bytes[start + index] = unit;
    }
    into.length = start + length;
    return TextKind.Ascii;
  }
  const written = encodeUtf8(text, bytes, start);
  into.length = start + written;
  if (written === length) return TextKind.Ascii;
  return text.isWellFormed() ? TextKind.Unicode : appendCodePoints(text, 0, into, start);
}

/** Writes `text` from character `from` on, at `start`, where there is room already. */
function appendCodePoints(text: string, from: number, into: ByteBuffer, start: number): TextKind {
  const bytes = into.region.bytes;
  let kind = TextKind.Unicode;
  let at = start;
  for (let index = from; index < text.length; index++) {
    const point = text.codePointAt(index) ?? 0;
    if (point < 0x80) {
      bytes[at++] = point;
      continue;
    }
    if (point < 0x800) {
      bytes[at++] = 0xc0 | (point >> 6);
    } else if (point < 0x10000) {
      if (isSurrogate(point)) kind = TextKind.IllFormed;
      bytes[at++] = 0xe0 | (point >> 12);
      bytes[at++] = 0x80 | ((point >> 6) & 0x3f);
    } else {
      index++;
      bytes[at++] = 0xf0 | (point >> 18);
      bytes[at++] = 0x80 | ((point >> 12) & 0x3f);
      bytes[at++] = 0x80 | ((point >> 6) & 0x3f);
    }
    bytes[at++] = 0x80 | (point & 0x3f);
  }
  into.length = at;
  return kind;
}

/** Whether no byte of the range is above 0x7f. */
export function isAscii(region: Region, start: number, end: number): boolean {
  const view = region.view;
  let bits = 0;
  let at = start;
  for (; at + 4 <= end; at += 4) bits |= view.getInt32(at, true);
  for (; at < end; at++) bits |= view.getUint8(at);
  return (bits & 0x80808080) === 0;
}

/** Decodes bytes that are known to be ASCII. */
export function decodeAscii(region: Region, start: number, end: number): string {
  const bytes = region.bytes;
  if (end - start > LOOP_DECODE_LIMIT) return decodeLatin1(bytes, start, end);
  let text = "";
  let at = start;
  for (; at + 4 <= end; at += 4) text += fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]);
  if (end - at === 3) return text + fromCharCode(bytes[at], bytes[at + 1], bytes[at + 2]);
  if (end - at === 2) return text + fromCharCode(bytes[at], bytes[at + 1]);
  return at < end ? text + fromCharCode(bytes[at]) : text;
}

/** Decodes what {@link appendText} wrote. Any other bytes are `CORRUPT`. */
export function decodeText(region: Region, start: number, end: number): string {
  if (end - start <= LOOP_DECODE_LIMIT && isAscii(region, start, end)) return decodeAscii(region, start, end);
  const bytes = region.bytes;
  const text = end - start <= PIECE_BYTES ? decodeUtf8(bytes, start, end) : decodeInPieces(bytes, start, end);
  // A replacement character is either itself, or stands for a lone surrogate or for damage.
  return text.includes("\ufffd") ? decodeAroundSurrogates(bytes, start, end) : text;
}

function decodeInPieces(bytes: Uint8Array, start: number, end: number): string {
  let text = "";
  for (let at = start; at < end; ) {
    let stop = Math.min(at + PIECE_BYTES, end);
    for (let steps = 0; steps < 3 && stop < end && isContinuation(bytes[stop]); steps++) stop++;
    text += decodeUtf8(bytes, at, stop);
    at = stop;
  }
  return text;
}

/** Checks every sequence, and leaves the runs between surrogates to the runtime. */
function decodeAroundSurrogates(bytes: Uint8Array, start: number, end: number): string {
  let text = "";
  let runStart = start;
  let previous = 0;
  for (let at = start; at < end; ) {
    const lead = bytes[at];
    const size = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    const point = size === 1 ? lead : readSequence(bytes, at, size, end);
    if (isSurrogate(point)) {
      // A pair has a four-byte form, and one string must not have two encodings.
      if (point >= 0xdc00 && previous >= 0xd800 && previous < 0xdc00) throw malformedText();
      text += decodeInPieces(bytes, runStart, at) + fromCodePoint(point);
      runStart = at + size;
    }
    previous = point;
    at += size;
  }
  return text + decodeInPieces(bytes, runStart, end);
}

const SMALLEST_POINT_OF_SIZE = [0, 0, 0x80, 0x800, 0x10000];

function readSequence(bytes: Uint8Array, start: number, size: number, end: number): number {
  const lead = bytes[start];
  if (lead < 0xc2 || lead > 0xf4 || start + size > end) throw malformedText();
  let point = lead & (0x7f >> size);
  for (let at = start + 1; at < start + size; at++) {
    if (!isContinuation(bytes[at])) throw malformedText();
    point = (point << 6) | (bytes[at] & 0x3f);
  }
  if (point < SMALLEST_POINT_OF_SIZE[size] || point > 0x10ffff) throw malformedText();
  return point;
}

function isSurrogate(point: number): boolean {
  return point >= 0xd800 && point < 0xe000;
}

function isContinuation(byte: number): boolean {
  return (byte & 0xc0) === 0x80;
}

function malformedText(): KeelstoreError {
  return new KeelstoreError("CORRUPT", "stored text is not valid UTF-8");
}
