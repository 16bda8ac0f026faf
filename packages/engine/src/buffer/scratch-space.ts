import type { StoreDataAccessorFactory } from "@keelstore/api";
import {
  type BackendCalls,
  bestEffort,
  isOutOfRoom,
  isPageIntact,
  Resource,
  type ScratchCipher,
  SystemResource,
  sealPage,
} from "@keelstore/journal/internal";
import { fault } from "../base/faults.js";
import type { Region } from "../base/region.js";
import { isNearlyEmpty, packPage, unpackPage } from "./nearly-empty.js";

/** Stores that share a scratch backend take `scratch`, `scratch-1` and so on. */
const MAX_SHARERS = 256;
const MIN_GROWTH_SLOTS = 16;
/** An idle resource that is larger than this is given back. */
const KEPT_BYTES = 4 << 20;
/** This much may wait in memory while the disk is full, so that data can still be deleted. */
const FULL_DISK_HEAP_BYTES = 64 << 20;

/** Page-sized slots for whatever outgrows the cache. Nothing here is synced or outlives the process. */
export class ScratchSpace {
  private resource: Resource | undefined = undefined;
  private readonly heap = new Map<number, Uint8Array>();
  private readonly packed = new Map<number, number[]>();
  private freeSlots: number[] = [];
  private slotCount = 0;

  /** Without a backend, the slots are kept on the JavaScript heap. */
  constructor(
    private readonly backend: StoreDataAccessorFactory | undefined,
    private readonly pageSize: number,
    private readonly calls: BackendCalls,
    private readonly cipher: ScratchCipher | undefined,
  ) {}

  get usedBytes(): number {
    return (this.slotCount - this.freeSlots.length) * this.pageSize;
  }

  /** Returns the slot that now holds the page. */
  save(region: Region, start: number): number {
    const { pageSize } = this;
    const slot = this.freeSlots.at(-1) ?? this.slotCount;
    if (isNearlyEmpty(region, start, pageSize)) this.packed.set(slot, packPage(region, start, pageSize));
    else if (!this.write(slot, region, start)) this.heap.set(slot, region.bytes.slice(start, start + pageSize));
    if (slot === this.slotCount) this.slotCount++;
    else this.freeSlots.pop();
    return slot;
  }

  load(slot: number, into: Region, start: number): void {
    const { resource, pageSize } = this;
    const packed = this.packed.get(slot);
    if (packed !== undefined) {
      unpackPage(packed, into, start, pageSize);
    } else if (resource === undefined || this.heap.has(slot)) {
      into.bytes.set(this.heap.get(slot) ?? [], start);
    } else if (!this.read(resource, slot, into, start)) {
      throw resource.fault("CORRUPT", `is damaged: page ${slot} fails its checksum`);
    }
  }

  release(slot: number): void {
    this.heap.delete(slot);
    this.packed.delete(slot);
    if (this.freeSlots.push(slot) < this.slotCount) return;
    this.freeSlots = [];
    this.slotCount = 0;
    const { resource } = this;
    if (resource !== undefined && resource.size > KEPT_BYTES) bestEffort(() => resource.setSize(0));
  }

  /** Removes what killed processes and the members of a shared store left. Only where nobody else uses the backend. */
  removeLeftovers(): void {
    const { backend } = this;
    if (backend === undefined || this.resource !== undefined) return;
    for (let sharer = 0; sharer < MAX_SHARERS; sharer++) {
      const leftover = new Resource(backend, nameOf(sharer));
      if (!leftover.exists()) return;
      leftover.delete();
    }
  }

  close(): void {
    const { resource } = this;
    this.heap.clear();
    this.packed.clear();
    this.resource = undefined;
    if (resource?.isShared) {
      // Another member may claim it as soon as it is closed, so it cannot be deleted.
      bestEffort(() => resource.setSize(0));
      bestEffort(() => resource.close());
    } else {
      bestEffort(() => resource?.delete());
    }
  }

  /** Returns whether the slot is as it was written. */
  private read(resource: Resource, slot: number, into: Region, start: number): boolean {
    const { pageSize, cipher } = this;
    if (cipher !== undefined) return cipher.read(resource, slot, into, start);
    resource.read(slot * pageSize, into.bytes.subarray(start, start + pageSize));
    return isPageIntact(into, start, pageSize, slot);
  }

  /** Returns false if the page is to be kept on the heap. */
  private write(slot: number, region: Region, start: number): boolean {
    const { backend, pageSize, cipher } = this;
    if (backend === undefined) return false;
    const slotBytes = cipher?.slotBytes ?? pageSize;
    try {
      this.resource ??= claimResource(backend, this.calls);
      this.resource.growTo((slot + 1) * slotBytes, (slot + Math.max(MIN_GROWTH_SLOTS, slot >> 3)) * slotBytes);
      if (cipher !== undefined) cipher.write(this.resource, slot, region, start);
      else {
        sealPage(region, start, pageSize, slot);
        this.resource.write(slot * pageSize, region.bytes.subarray(start, start + pageSize));
      }
      return true;
    } catch (error) {
      if (isOutOfRoom(error) && this.heap.size * pageSize < FULL_DISK_HEAP_BYTES) return false;
      throw error;
    }
  }
}

function nameOf(sharer: number): string {
  return sharer === 0 ? SystemResource.scratch : `${SystemResource.scratch}-${sharer}`;
}

function claimResource(backend: StoreDataAccessorFactory, calls: BackendCalls): Resource {
  for (let sharer = 0; sharer < MAX_SHARERS; sharer++) {
    const resource = new Resource(backend, nameOf(sharer), calls);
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
