import { KeelstoreError } from "@keelstore/api";
import { ByteBuffer } from "../base/byte-buffer.js";
import { isBytes } from "../base/realms.js";
import { compareBytes } from "../base/region.js";
import type { KeyRange } from "../tree/ordered-tree.js";
import { describe } from "./builtins.js";
import { encodeKey } from "./key-writer.js";

/** Selects the keys that meet every bound given. `undefined` is no bound, while `null` is a key. */
export interface KeyBounds<K> {
  /** Keys after this one. */
  readonly gt?: K | undefined;
  /** This key and those after it. */
  readonly gte?: K | undefined;
  /** Keys before this one. */
  readonly lt?: K | undefined;
  /** This key and those before it. */
  readonly lte?: K | undefined;
  /** Strings or bytes that start with this, or arrays that start with these whole elements. */
  readonly prefix?: KeyPrefix<K> | undefined;
}

/** What a key of type `K` can start with. */
export type KeyPrefix<K> = unknown extends K
  ? string | Uint8Array | readonly unknown[]
  : K extends string
    ? string
    : K extends Uint8Array
      ? Uint8Array
      : K extends readonly unknown[]
        ? readonly K[number][]
        : never;

/** The byte range of `bounds`, written into the two buffers. Its `high` is never below its `low`. */
export function encodeRange(bounds: KeyBounds<unknown>, low: ByteBuffer, high: ByteBuffer): KeyRange {
  const { gt, gte, lt, lte, prefix } = bounds;
  // No bound is empty, so an empty buffer is an open end.
  low.reset();
  high.reset();
  if (prefix !== undefined) encodePrefix(prefix, low, high);
  if (gte !== undefined) tighten(low, gte, Edge.Before, Keep.Greater);
  if (gt !== undefined) tighten(low, gt, Edge.After, Keep.Greater);
  if (lt !== undefined) tighten(high, lt, Edge.Before, Keep.Lesser);
  if (lte !== undefined) tighten(high, lte, Edge.After, Keep.Lesser);
  if (high.length > 0 && compare(low, high) > 0) copy(low, high);
  return { low: low.length > 0 ? low : undefined, high: high.length > 0 ? high : undefined };
}

/** Which side of its key a bound cuts on. */
const enum Edge {
  Before,
  After,
}

/** Which of two bounds is the tighter: the sign of their comparison. */
const enum Keep {
  Lesser = -1,
  Greater = 1,
}

function tighten(bound: ByteBuffer, key: unknown, edge: Edge, keep: Keep): void {
  const candidate = bound.length === 0 ? bound : new ByteBuffer(64);
  encodeKey(key, candidate);
  if (edge === Edge.After) candidate.appendByte(0);
  if (candidate !== bound && compare(candidate, bound) * keep > 0) copy(candidate, bound);
}

function encodePrefix(prefix: unknown, low: ByteBuffer, high: ByteBuffer): void {
  if (typeof prefix !== "string" && !Array.isArray(prefix) && !isBytes(prefix)) {
    const problem = `a prefix must be a string, a Uint8Array or an array, not ${describe(prefix)}`;
    throw new KeelstoreError("INVALID_ARGUMENT", problem);
  }
  encodeKey(prefix, low);
  copy(low, high);
  // The least bytes above all that start with `low`. The loop ends at the tag, if not before.
  const bytes = high.region.bytes;
  while (bytes[high.length - 1] === 0xff) high.length--;
  bytes[high.length - 1]++;
}

function compare(a: ByteBuffer, b: ByteBuffer): number {
  return compareBytes(a.region.view, 0, a.length, b.region.view, 0, b.length);
}

function copy(source: ByteBuffer, target: ByteBuffer): void {
  target.reset().appendRange(source.region, 0, source.length);
}
