import { about } from "../base/faults.js";
import { decodeLatin1 } from "../base/platform.js";
import { decodeKey } from "../encoding/keys.js";
import type { ValueEncoding } from "../encoding/values.js";
import type { Pin } from "../transactions/scope.js";
import { Hint, type Scan } from "../tree/ordered-tree.js";

/** Steps through a map. Leaving a loop over it releases it, as do `return`, disposal and garbage collection. */
export interface StoreIterator<T> extends IterableIterator<T>, Disposable {
  return(): IteratorResult<T>;
  [Symbol.iterator](): StoreIterator<T>;
}

/** What an iterator yields. */
export const enum Yield {
  Keys,
  Values,
  Entries,
}

/** For fewer entries than this, decoding each string by itself is cheaper than decoding the leaf. */
const LEAF_TEXT_MIN_ENTRIES = 6;

/** Decodes a scan's entries. ASCII strings are slices of one string for the whole leaf, which they keep alive. */
export class MapIterator implements StoreIterator<unknown> {
  private leafText = "";
  private leafSerial = -1;
  private readonly slicedHints: Hint;

  constructor(
    private readonly subject: string,
    private pin: Pin | undefined,
    private scan: Scan | undefined,
    private readonly encoding: ValueEncoding,
    private readonly yields: Yield,
    /** Negative for no limit. */
    private left: number,
  ) {
    this.slicedHints = left >= 0 && left < LEAF_TEXT_MIN_ENTRIES ? Hint.None : Hint.AsciiKey | Hint.AsciiValue;
    if (left === 0) this.return();
  }

  next(): IteratorResult<unknown> {
    const { scan, yields } = this;
    let value: unknown;
    let done = true;
    try {
      if (scan?.next()) {
        if (yields === Yield.Entries) value = [this.key(scan), this.value(scan)];
        else value = yields === Yield.Keys ? this.key(scan) : this.value(scan);
        done = false;
      }
    } catch (error) {
      throw this.fail(error);
    }
    if (done || (this.left > 0 && --this.left === 0)) this.release();
    // One place makes the result, so that the compiler can do without the object in a for-of loop.
    return { value, done } as IteratorResult<unknown>;
  }

  return(): IteratorResult<unknown> {
    this.release();
    return { value: undefined, done: true };
  }

  [Symbol.iterator](): this {
    return this;
  }

  [Symbol.dispose](): void {
    this.release();
  }

  private key(scan: Scan): unknown {
    if ((scan.hints & this.slicedHints & Hint.AsciiKey) === 0) return decodeKey(scan.leaf, scan.keyStart, scan.keyEnd);
    return this.textOf(scan).slice(scan.keyStart + 1, scan.keyEnd);
  }

  private value(scan: Scan): unknown {
    const isSliced = (scan.hints & this.slicedHints & Hint.AsciiValue) !== 0 && scan.valueRegion === scan.leaf;
    return isSliced
      ? this.textOf(scan).slice(this.encoding.textStart(scan), scan.valueEnd)
      : this.encoding.decode(scan);
  }

  private textOf(scan: Scan): string {
    if (this.leafSerial !== scan.leafSerial) {
      this.leafSerial = scan.leafSerial;
      this.leafText = decodeLatin1(scan.leaf.bytes, 0, scan.leaf.bytes.length);
    }
    return this.leafText;
  }

  /** A loop does not call `return` when `next` throws. Later calls throw too, so that no failure passes for the end. */
  private fail(cause: unknown): unknown {
    const error = about(this.subject, cause);
    this.release();
    this.next = () => {
      throw error;
    };
    return error;
  }

  private release(): void {
    this.scan?.close();
    this.pin?.release();
    this.scan = this.pin = undefined;
  }
}

// Where the runtime has iterator helpers, such as `take` and `toArray`, this makes them available.
Object.setPrototypeOf(MapIterator.prototype, Object.getPrototypeOf(Object.getPrototypeOf([].values())));
