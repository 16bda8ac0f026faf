import type { LockMode } from "@keelstore/api";
import type { Random } from "../random.js";
import { type Change, type Fate, land, suffer } from "./change.js";
import { Image } from "./image.js";
import type { Process } from "./process.js";

const POISON = 0xdb;
const MAX_VIEWED_BYTES = 64 << 20;

/** What one open accessor holds. */
export interface Holder {
  readonly process: Process;
  lock: LockMode | undefined;
  /** Copies of the visible bytes that this holder's views point into, the longest last. */
  windows: Uint8Array[];
}

/** One resource of the simulated disk. `visible` is always `durable` with every unsynced change applied. */
export class Resource {
  readonly holders = new Set<Holder>();

  private constructor(
    private readonly durable: Image,
    private visible: Image,
    readonly unsynced: Change[],
  ) {}

  static create(order: number): Resource {
    return new Resource(new Image(), new Image(), [{ kind: "create", order }]);
  }

  get size(): number {
    return this.visible.size;
  }

  get usedBytes(): number {
    return this.visible.usedBytes;
  }

  /** How many of `length` bytes at `position` can be written with `freeBytes` left on the disk. */
  fitting(position: number, length: number, freeBytes: number): number {
    return this.visible.fitting(position, length, freeBytes);
  }

  clone(): Resource {
    return new Resource(this.durable.clone(), this.visible.clone(), this.unsynced.slice());
  }

  read(position: number, into: Uint8Array): void {
    this.visible.read(position, into);
  }

  write(position: number, bytes: Uint8Array, order: number): void {
    if (bytes.length === 0) return;
    this.record({ kind: "write", order, position, bytes: new Uint8Array(bytes) });
    for (const holder of this.holders) {
      for (const window of holder.windows) this.read(position, window.subarray(position, position + bytes.length));
    }
  }

  /** Ends the views of the process that resizes. As with a mapping, those of others lose only what is cut off. */
  resize(size: number, order: number, by?: Process): void {
    const from = this.size;
    if (size !== from) this.record({ kind: "resize", order, from, to: size });
    for (const holder of this.holders) {
      if (by === undefined || holder.process === by) poison(holder);
      for (const window of holder.windows) window.fill(0, from, size).fill(POISON, size);
    }
  }

  /** Makes the changes up to `order` durable. */
  sync(order = Number.POSITIVE_INFINITY): void {
    const count = this.unsynced.findLastIndex((change) => change.order <= order) + 1;
    for (const change of this.unsynced.splice(0, count)) land(this.durable, change);
  }

  view(holder: Holder, position: number, length: number): Uint8Array | undefined {
    if (this.size > MAX_VIEWED_BYTES) return undefined;
    let window = holder.windows.at(-1);
    if (!window || window.length < position + length) {
      window = new Uint8Array(this.size);
      this.read(0, window);
      holder.windows.push(window);
    }
    return window.subarray(position, position + length);
  }

  tryLock(holder: Holder, mode: LockMode): boolean {
    for (const other of this.holders) {
      if (other !== holder && other.lock && (other.lock === "exclusive" || mode === "exclusive")) return false;
    }
    holder.lock = mode;
    return true;
  }

  release(holder: Holder): void {
    poison(holder);
    this.holders.delete(holder);
  }

  /** Settles every unsynced change by its fate. Returns false if the resource itself vanishes. */
  losePower(fateOf: (change: Change) => Fate, random: Random): boolean {
    if (this.unsynced.length === 0) return true;
    for (const change of this.unsynced) {
      const fate = fateOf(change);
      if (change.kind === "create" && fate === "vanishes") return false;
      suffer(this.durable, change, fate, random);
    }
    this.unsynced.length = 0;
    this.visible = this.durable.clone();
    return true;
  }

  private record(change: Change): void {
    this.unsynced.push(change);
    land(this.visible, change);
  }
}

function poison(holder: Holder): void {
  for (const window of holder.windows) window.fill(POISON);
  holder.windows = [];
}
