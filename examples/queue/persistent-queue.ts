import type { AreaStore } from "@keelstore/engine";

// The fixed area holds three doubles: the first item's id, the last item's id and the length. In a new store they are
// zero, which is the empty queue. An item is one area: the next item's id, then its bytes.
const ROOT_ID = -1;
const LINK_BYTES = 8;

interface Root {
  first: number;
  last: number;
  length: number;
}

/** A first-in, first-out queue of byte strings, as a linked list of areas. A check point makes its changes durable. */
export class PersistentQueue {
  constructor(private readonly areas: AreaStore) {}

  get length(): number {
    return this.readRoot().length;
  }

  /** Adds an item at the end. */
  push(bytes: Uint8Array): void {
    this.change((root) => {
      const item = this.areas.createArea(LINK_BYTES + bytes.length);
      item.putFloat64(0);
      item.put(bytes);
      item.finish();
      if (root.length === 0) root.first = item.id;
      else this.overwrite(root.last, [item.id]);
      root.last = item.id;
      root.length++;
    });
  }

  /** Removes and returns the oldest item. */
  shift(): Uint8Array | undefined {
    return this.change((root) => {
      if (root.length === 0) return undefined;
      const item = this.areas.getArea(root.first);
      root.first = item.getFloat64();
      root.length--;
      const bytes = item.get(item.capacity - LINK_BYTES);
      this.areas.deleteArea(item.id);
      return bytes;
    });
  }

  /** The write lock keeps a check point from falling between the steps of one change. */
  private change<T>(steps: (root: Root) => T): T {
    this.areas.lockForWrite();
    try {
      const root = this.readRoot();
      const result = steps(root);
      this.overwrite(ROOT_ID, [root.first, root.last, root.length]);
      return result;
    } finally {
      this.areas.unlockForWrite();
    }
  }

  private readRoot(): Root {
    const area = this.areas.getArea(ROOT_ID);
    return { first: area.getFloat64(), last: area.getFloat64(), length: area.getFloat64() };
  }

  private overwrite(id: number, numbers: readonly number[]): void {
    const area = this.areas.getMutableArea(id);
    for (const number of numbers) area.putFloat64(number);
    area.checkOut();
  }
}
