import { KeelstoreError } from "@keelstore/api";
import type { ByteBuffer } from "../base/byte-buffer.js";
import { isBytes, timeOf } from "../base/realms.js";
import { Hint, MAX_KEY_BYTES } from "../tree/ordered-tree.js";
import { attached, describe } from "./builtins.js";
import { COMPACT_LIMIT, compactSize, ESCAPE, KeyTag, MAX_KEY_DEPTH } from "./key-format.js";
import { appendMagnitude } from "./magnitude.js";
import { appendText, TextKind } from "./text.js";

const TOO_LARGE_BIGINT = 1n << BigInt(MAX_KEY_BYTES * 8);
const TOO_SMALL_BIGINT = -TOO_LARGE_BIGINT;

/** Replaces the content of `into` with the bytes of `key`. */
export function encodeKey(key: unknown, into: ByteBuffer): Hint {
  into.reset();
  let hint = Hint.None;
  // The outermost string, bytes or array runs to the end of the key, so it needs no escapes and no terminator.
  if (typeof key === "string") {
    checkSize(key.length);
    if (appendText(key, into.appendByte(KeyTag.String)) === TextKind.Ascii) hint = Hint.AsciiKey;
  } else if (Array.isArray(key)) {
    appendElements(key, into, 1);
  } else if (typeof key === "object" && isBytes(key)) {
    checkSize(key.length);
    into.appendByte(KeyTag.Bytes).append(attached(key));
  } else {
    appendKeyElement(key, into);
  }
  checkSize(into.length);
  return hint;
}

/** Appends `key` as it is written inside an array. No element's bytes are the start of another's. */
export function appendKeyElement(key: unknown, into: ByteBuffer, depth = 1): void {
  if (typeof key === "number") {
    appendNumber(key, into);
  } else if (typeof key === "string") {
    checkSize(key.length);
    const start = into.appendByte(KeyTag.String).length;
    appendText(key, into);
    escapeAndEnd(into, start);
  } else if (typeof key === "boolean") {
    into.appendByte(key ? KeyTag.True : KeyTag.False);
  } else if (key === null) {
    into.appendByte(KeyTag.Null);
  } else if (typeof key === "bigint") {
    appendBigint(key, into);
  } else if (Array.isArray(key)) {
    appendElements(key, into, depth + 1);
    into.appendByte(KeyTag.End);
  } else if (isBytes(key)) {
    checkSize(key.length);
    const start = into.appendByte(KeyTag.Bytes).length;
    escapeAndEnd(into.append(attached(key)), start);
  } else {
    const time = timeOf(key);
    if (time === undefined) throw notAKey(describe(key));
    if (Number.isNaN(time)) throw notAKey("an invalid Date");
    appendOrderedDouble(time, into.appendByte(KeyTag.Date));
  }
}

function appendElements(elements: readonly unknown[], into: ByteBuffer, depth: number): void {
  if (depth > MAX_KEY_DEPTH) throw new KeelstoreError("LIMIT", `a key nests arrays more than ${MAX_KEY_DEPTH} deep`);
  into.appendByte(KeyTag.Array);
  for (let index = 0; index < elements.length; index++) {
    appendKeyElement(elements[index], into, depth);
    checkSize(into.length);
  }
}

function appendNumber(value: number, into: ByteBuffer): void {
  if (!(value >= -COMPACT_LIMIT && value < COMPACT_LIMIT)) {
    if (Number.isNaN(value)) throw notAKey("NaN");
    appendOrderedDouble(value, into.appendByte(value < 0 ? KeyTag.LowNumber : KeyTag.HighNumber));
    return;
  }
  const whole = Math.floor(value);
  const code = (whole << 1) | (whole === value ? 0 : 1);
  const size = compactSize(code);
  const view = into.reserve(5).view;
  view.setUint8(into.length, code < 0 ? KeyTag.Compact - size : KeyTag.Compact + size);
  view.setInt32(into.length + 1, code << (32 - size * 8));
  into.length += 1 + size;
  if (whole !== value) appendOrderedDouble(value, into);
}

/** A big-endian double with its sign bit flipped, and if it is negative every other bit too. */
function appendOrderedDouble(value: number, into: ByteBuffer): void {
  const view = into.reserve(8).view;
  const at = into.length;
  view.setFloat64(at, value);
  const high = view.getInt32(at);
  view.setInt32(at, high < 0 ? ~high : high ^ 0x80000000);
  if (high < 0) view.setInt32(at + 4, ~view.getInt32(at + 4));
  into.length = at + 8;
}

function appendBigint(value: bigint, into: ByteBuffer): void {
  if (value >= TOO_LARGE_BIGINT || value <= TOO_SMALL_BIGINT) throw keyTooLong();
  const negative = value < 0n;
  const sizeAt = into.appendByte(negative ? KeyTag.NegativeBigint : KeyTag.Bigint).length;
  const size = appendMagnitude(value, negative ? 0xff : 0, into.appendByte(0).appendByte(0));
  into.region.view.setUint16(sizeAt, negative ? ~size : size);
}

/** Escapes, in place, what was appended from `start` on, and terminates it. */
function escapeAndEnd(into: ByteBuffer, start: number): void {
  const end = into.length;
  const written = into.region.bytes;
  let escapes = 0;
  for (let at = start; at < end; at++) if (written[at] <= ESCAPE) escapes++;
  const bytes = into.reserve(escapes + 1).bytes;
  bytes[end + escapes] = KeyTag.End;
  into.length = end + escapes + 1;
  for (let at = end - 1; escapes > 0; at--) {
    const byte = bytes[at];
    bytes[at + escapes] = byte > ESCAPE ? byte : byte + 1;
    if (byte <= ESCAPE) bytes[at + --escapes] = ESCAPE;
  }
}

function checkSize(sizeBytes: number): void {
  if (sizeBytes > MAX_KEY_BYTES) throw keyTooLong();
}

function keyTooLong(): KeelstoreError {
  return new KeelstoreError("LIMIT", `a key is longer than the limit of ${MAX_KEY_BYTES} encoded bytes`);
}

function notAKey(what: string): KeelstoreError {
  return new KeelstoreError(
    "INVALID_ARGUMENT",
    `${what} cannot be a key or part of one; use null, a boolean, number, bigint, Date, string or Uint8Array, or an array of these`,
  );
}
