import type { StoreDataAccessorFactory } from "@keelstore/api";
import { bestEffort, isPageIntact, Resource, SystemResource, sealPage } from "@keelstore/journal/internal";
import { fault } from "../base/faults.js";
import type { Region } from "../base/region.js";

/** Stores that share a scratch backend take `scratch`, `scratch-1` and so on. */
const MAX_SHARERS = 256;
const MIN_GROWTH_SLOTS = 16;
/** An idle resource that is larger than this is given back. */
const KEPT_BYTES = 4 << 20;

/** Page-sized slots for whatever outgrows the cache. Nothing here is synced or outlives the process. */
export class ScratchSpace {
  private resource: Resource | undefined = undefined;
  private readonly heap = new Map<number, Uint8Array>();
  private freeSlots: number[] = [];
  private slotCount = 0;

  /** Without a backend, the slots are kept on the JavaScript heap. */
  constructor(
    private readonly backend: StoreDataAccessorFactory | undefined,
    private readonly pageSize: number,
  ) {}

  get usedBytes(): number {
    return (this.slotCount - this.freeSlots.length) * this.pageSize;
  }

  /** Returns the slot that now holds the page. */
  save(region: Region, start: number): number {
    const { backend, pageSize } = this;
    const slot = this.freeSlots.at(-1) ?? this.slotCount;
    const page = region.bytes.subarray(start, start + pageSize);
    if (backend === undefined) {
      this.heap.set(slot, page.slice());
    } else {
      this.resource ??= claimResource(backend);
      if ((slot + 1) * pageSize > this.resource.size) {
        this.resource.setSize((slot + Math.max(MIN_GROWTH_SLOTS, slot >> 3)) * pageSize);
      }
      sealPage(region, start, pageSize, slot);
      this.resource.write(slot * pageSize, page);
    }
    if (slot === this.slotCount) this.slotCount++;
    else this.freeSlots.pop();
    return slot;
  }

  load(slot: number, into: Region, start: number): void {
    const { resource, pageSize } = this;
    if (resource === undefined) {
      into.bytes.set(this.heap.get(slot) ?? [], start);
      return;
    }
    resource.read(slot * pageSize, into.bytes.subarray(start, start + pageSize));
    if (!isPageIntact(into, start, pageSize, slot)) {
      throw resource.fault("CORRUPT", `is damaged: page ${slot} fails its checksum`);
    }
  }

  release(slot: number): void {
    this.heap.delete(slot);
    if (this.freeSlots.push(slot) < this.slotCount) return;
    this.freeSlots = [];
    this.slotCount = 0;
    const { resource } = this;
    if (resource !== undefined && resource.size > KEPT_BYTES) bestEffort(() => resource.setSize(0));
  }

  /** Removes what a killed process left behind. Only for a backend that no other store uses. */
  removeLeftover(): void {
    if (this.backend === undefined || this.resource !== undefined) return;
    const leftover = new Resource(this.backend, SystemResource.scratch);
    if (leftover.exists()) leftover.delete();
  }

  close(): void {
    this.heap.clear();
    bestEffort(() => this.resource?.delete());
    this.resource = undefined;
  }
}

function claimResource(backend: StoreDataAccessorFactory): Resource {
  for (let sharer = 0; sharer < MAX_SHARERS; sharer++) {
    const resource = new Resource(
      backend,
      sharer === 0 ? SystemResource.scratch : `${SystemResource.scratch}-${sharer}`,
    );
    let claimed = false;
    try {
      claimed = resource.open(false).tryLock("exclusive");
    } finally {
      if (!claimed) bestEffort(() => resource.close());
    }
    if (claimed) return resource;
  }
  throw fault("LIMIT", backend.name, `at most ${MAX_SHARERS} stores can share one scratch backend`);
}
