import { AccessorGuard, KeelstoreError, type LockMode, type StoreDataAccessor, StoreIOError } from "@keelstore/api";
import { ChunkedBytes } from "./chunked-bytes.js";

/** What all the accessors of one resource share. */
export class MemoryResource {
  readonly bytes = new ChunkedBytes();
  readonly locks = new Map<StoreDataAccessor, LockMode>();
}

/** One resource of a memory backend. */
export class MemoryAccessor implements StoreDataAccessor {
  private readonly resources: Map<string, MemoryResource>;
  private readonly name: string;
  private readonly guard: AccessorGuard;
  private resource = NO_RESOURCE;

  /** `name` is both the key in `resources` and the name in errors. */
  constructor(resources: Map<string, MemoryResource>, name: string) {
    this.resources = resources;
    this.name = name;
    this.guard = new AccessorGuard(name);
  }

  exists(): boolean {
    const found = this.resources.get(this.name);
    if (found === undefined || this.guard.state === "closed" || found === this.resource) return found !== undefined;
    throw new StoreIOError(`${this.name} has been replaced while open, and changes no longer reach it`);
  }

  delete(): void {
    this.guard.checkClosed();
    this.resources.delete(this.name);
  }

  open(readOnly: boolean): void {
    this.guard.checkClosed();
    if (readOnly && !this.exists()) throw new KeelstoreError("NOT_FOUND", `${this.name} does not exist`);
    this.resource = this.resources.get(this.name) ?? new MemoryResource();
    this.resources.set(this.name, this.resource);
    this.guard.state = readOnly ? "read-only" : "writable";
  }

  close(): void {
    this.resource.locks.delete(this);
    this.resource = NO_RESOURCE;
    this.guard.state = "closed";
  }

  tryLock(mode: LockMode): boolean {
    this.guard.checkLock(mode);
    for (const [holder, held] of this.resource.locks) {
      if (holder !== this && (held === "exclusive" || mode === "exclusive")) return false;
    }
    this.resource.locks.set(this, mode);
    return true;
  }

  unlock(): void {
    this.guard.checkOpen();
    this.resource.locks.delete(this);
  }

  lockHolder(): string | undefined {
    return [...this.resource.locks.keys()].some((holder) => holder !== this) ? "this process" : undefined;
  }

  getSize(): number {
    this.guard.checkOpen();
    return this.resource.bytes.size;
  }

  setSize(size: number): void {
    this.guard.checkResize(size);
    this.resource.bytes.resize(size);
  }

  read(position: number, into: Uint8Array): void {
    this.guard.checkRange(position, into.length, this.getSize());
    this.resource.bytes.read(position, into);
  }

  write(position: number, bytes: Uint8Array): void {
    this.guard.checkWritable();
    this.guard.checkRange(position, bytes.length, this.resource.bytes.size);
    try {
      this.resource.bytes.write(position, bytes);
    } catch (cause) {
      throw Object(cause).name === "RangeError"
        ? new StoreIOError(`Cannot write ${this.name}: out of memory`, { cause })
        : cause;
    }
  }

  sync(): void {
    this.guard.checkOpen();
  }
}

/** Stands in while an accessor is closed, so that it keeps no deleted bytes alive. */
const NO_RESOURCE = new MemoryResource();
