import type { LockMode } from "@keelstore/api";
import type { Random } from "../random.js";
import { type Change, type Fate, land, suffer } from "./change.js";
import { Image } from "./image.js";

const POISON = 0xdb;
const MAX_VIEWED_BYTES = 64 << 20;

/** What one open accessor holds. */
export interface Holder {
  lock: LockMode | undefined;
  /** A copy of the visible bytes that this holder's views point into. */
  window: Uint8Array | undefined;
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

  clone(): Resource {
    return new Resource(this.durable.clone(), this.visible.clone(), this.unsynced.slice());
  }

  read(position: number, into: Uint8Array): void {
    this.visible.read(position, into);
  }

  write(position: number, bytes: Uint8Array, order: number): void {
    if (bytes.length === 0) return;
    this.record({ kind: "write", order, position, bytes: new Uint8Array(bytes) });
    for (const holder of this.holders) holder.window?.set(bytes, position);
  }

  resize(size: number, order: number): void {
    for (const holder of this.holders) poison(holder);
    if (size !== this.size) this.record({ kind: "resize", order, from: this.size, to: size });
  }

  sync(): void {
    for (const change of this.unsynced) land(this.durable, change);
    this.unsynced.length = 0;
  }

  view(holder: Holder, position: number, length: number): Uint8Array | undefined {
    if (this.size > MAX_VIEWED_BYTES) return undefined;
    if (!holder.window) {
      holder.window = new Uint8Array(this.size);
      this.read(0, holder.window);
    }
    return holder.window.subarray(position, position + length);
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
  holder.window?.fill(POISON);
  holder.window = undefined;
}
