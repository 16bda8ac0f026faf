// Walks a value and writes it as MessagePack. All state is in the arguments, so a getter may re-enter the store.
import { KeelstoreError } from "@keelstore/api";
import type { ByteBuffer } from "../base/byte-buffer.js";
import { isBytes } from "../base/realms.js";
import { attached, builtinName, describe } from "./builtins.js";
import { Extension, Marker, TYPED_ARRAYS } from "./msgpack-format.js";
import {
  appendBigint,
  appendBinary,
  appendCount,
  appendNumber,
  appendString,
  appendTimestamp,
  appendUndefined,
  closeExtension,
  closeMap,
  FRAMING_BYTES,
  openExtension,
} from "./msgpack-items.js";
import { checkValueSize, MAX_VALUE_DEPTH } from "./value-limits.js";

const ownsProperty = Object.prototype.hasOwnProperty;
const isEnumerable = Object.prototype.propertyIsEnumerable;

/** Appends `value` as one item. What would not come back as it went in is refused. */
export function appendMessagePack(value: unknown, into: ByteBuffer): void {
  appendValue(value, into, 1, undefined);
}

/**
 * `anchor` is the ancestor at the last depth that was a power of two. A walk that goes round a cycle soon meets its
 * anchor again (Brent's method), so cycles are found without keeping a set.
 */
function appendValue(value: unknown, into: ByteBuffer, depth: number, anchor: object | undefined): void {
  if (typeof value === "string") appendString(value, into);
  else if (typeof value === "number") appendNumber(value, into);
  else if (typeof value === "boolean") into.appendByte(value ? Marker.True : Marker.False);
  else if (value === null) into.appendByte(Marker.Nil);
  else if (typeof value === "object") {
    if (value === anchor) throw unstorable("an object that contains itself");
    appendObject(value, into, depth, (depth & (depth - 1)) === 0 ? value : anchor);
  } else if (value === undefined) appendUndefined(into);
  else if (typeof value === "bigint") appendBigint(value, into);
  else throw unstorable(describe(value));
  checkValueSize(into.length - FRAMING_BYTES);
}

function appendObject(value: object, into: ByteBuffer, depth: number, anchor: object | undefined): void {
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) appendProperties(value as Record<string, unknown>, into, depth, anchor);
  else if (prototype === Array.prototype) appendArray(value as unknown[], into, depth, anchor);
  else if (prototype === Date.prototype) appendDate(value as Date, into);
  else if (isBytes(value)) appendBinary(attached(value), into);
  else appendBuiltin(value, into, depth, anchor);
}

function appendBuiltin(value: object, into: ByteBuffer, depth: number, anchor: object | undefined): void {
  const name = builtinName(value);
  if (name === "Object") appendProperties(value as Record<string, unknown>, into, depth, anchor);
  else if (name === "Array") appendArray(value as unknown[], into, depth, anchor);
  else if (name === "Date") appendDate(value as Date, into);
  else if (name === "Map") appendMap(value as Map<unknown, unknown>, into, depth, anchor);
  else if (name === "Set") appendSet(value as Set<unknown>, into, depth, anchor);
  else {
    const kind = TYPED_ARRAYS.findIndex((type) => type.name === name);
    if (kind >= 0 && ArrayBuffer.isView(value)) appendTypedArray(attached(value), kind, into);
    else {
      const what = Array.isArray(value) ? "an instance of a subclass of Array" : describe(value);
      throw unstorable(what, "; convert it to plain data, or give the map a codec");
    }
  }
}

function appendProperties(
  value: Record<string, unknown>,
  into: ByteBuffer,
  depth: number,
  anchor: object | undefined,
): void {
  checkDepth(depth);
  for (const symbol of Object.getOwnPropertySymbols(value)) {
    if (isEnumerable.call(value, symbol)) throw unstorable(`a property named by ${String(symbol)}`);
  }
  const start = into.length;
  let count = 0;
  into.appendByte(Marker.FixMap);
  // V8 runs exactly this form of loop from the object's shape, with no array of names and no lookups.
  for (const name in value) {
    if (!ownsProperty.call(value, name)) continue;
    appendString(name, into);
    appendValue(value[name], into, depth + 1, anchor);
    count++;
  }
  closeMap(count, into, start);
}

function appendArray(value: readonly unknown[], into: ByteBuffer, depth: number, anchor: object | undefined): void {
  checkDepth(depth);
  const length = value.length;
  appendCount(Marker.FixArray, length, into);
  for (let index = 0; index < length; index++) {
    const member = value[index];
    if (member === undefined && !(index in value)) throw unstorable(`an array with a hole at index ${index}`);
    appendValue(member, into, depth + 1, anchor);
  }
}

function appendMap(value: Map<unknown, unknown>, into: ByteBuffer, depth: number, anchor: object | undefined): void {
  checkDepth(depth);
  const start = openExtension(into);
  for (const [key, member] of value) {
    appendValue(key, into, depth + 1, anchor);
    appendValue(member, into, depth + 1, anchor);
  }
  closeExtension(Extension.Map, into, start);
}

function appendSet(value: Set<unknown>, into: ByteBuffer, depth: number, anchor: object | undefined): void {
  checkDepth(depth);
  const start = openExtension(into);
  for (const member of value) appendValue(member, into, depth + 1, anchor);
  closeExtension(Extension.Set, into, start);
}

function appendDate(value: Date, into: ByteBuffer): void {
  const time = value.getTime();
  if (Number.isNaN(time)) throw unstorable("an invalid Date");
  appendTimestamp(time, into);
}

function appendTypedArray(value: ArrayBufferView, kind: number, into: ByteBuffer): void {
  checkValueSize(into.length + value.byteLength);
  const start = openExtension(into);
  into.appendByte(kind).append(new Uint8Array(value.buffer, value.byteOffset, value.byteLength));
  closeExtension(Extension.TypedArray, into, start);
}

function checkDepth(depth: number): void {
  if (depth > MAX_VALUE_DEPTH) throw new KeelstoreError("LIMIT", `a value nests more than ${MAX_VALUE_DEPTH} deep`);
}

function unstorable(what: string, advice = ""): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", `${what} cannot be stored in a value${advice}`);
}
