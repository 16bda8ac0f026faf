import { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } from "abstract-level";
import type { Cursor } from "./cursor.js";
import type { Data } from "./formats.js";

type IteratorClass = new (db: object, options: object) => object;
type CursorIterator = new (db: object, options: object, cursor: Cursor<unknown, unknown>) => object;

/** abstract-level has a base class for each kind of iterator, and all three need the same primitives. */
function overCursor(Base: IteratorClass): CursorIterator {
  return class extends Base {
    readonly #cursor: Cursor<unknown, unknown>;

    constructor(db: object, options: object, cursor: Cursor<unknown, unknown>) {
      super(db, options);
      this.#cursor = cursor;
    }

    _next(): unknown {
      return this.#cursor.next();
    }

    _nextv(size: number): unknown {
      return this.#cursor.nextv(size);
    }

    _seek(target: Data): void {
      this.#cursor.seek(target);
    }

    _close(): void {
      this.#cursor.close();
    }
  };
}

/** What `iterator()` returns. */
export const EntryIterator = overCursor(AbstractIterator);
/** What `keys()` returns. */
export const KeyIterator = overCursor(AbstractKeyIterator);
/** What `values()` returns. */
export const ValueIterator = overCursor(AbstractValueIterator);
