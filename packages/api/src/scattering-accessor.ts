import { AccessorGuard, checkResourceName, show } from "./accessor-guard.js";
import type { LockMode, StoreDataAccessor, StoreDataAccessorFactory } from "./backend.js";
import { KeelstoreError } from "./errors.js";
import { SlicePool, sliceName } from "./slice-pool.js";

/**
 * Spreads one resource of any backend over slices of `maxSliceSize` bytes: `name`, `name.001`, and so on.
 *
 * A slice is created only once the one before it is full and synced, and cut only once the one after it is durably
 * gone. So after any crash the slices are consecutive and all but the last are full; anything else is damage, or the
 * wrong `maxSliceSize`.
 */
export class ScatteringStoreDataAccessor implements StoreDataAccessor {
  private readonly store: string;
  private readonly resource: string;
  private readonly maxSliceSize: number;
  private readonly guard: AccessorGuard;
  private readonly slices: SlicePool;
  private lastIndex = 0;
  private lastSize = 0;
  private sharesLock = false;
  /** A killed process may have deleted the slice after the last one without making that durable. */
  private endIsDurable = false;

  constructor(backend: StoreDataAccessorFactory, resource: string, maxSliceSize: number) {
    if (typeof backend?.createStoreDataAccessor !== "function") {
      throw new KeelstoreError("INVALID_ARGUMENT", `Slices need a backend to live on, not ${show(backend)}`);
    }
    this.store = backend.name;
    checkResourceName(this.store, resource);
    if (/\.\d{3,}$/.test(resource)) throw this.invalid(`the resource name ${show(resource)} is reserved for a slice`);
    if (!Number.isSafeInteger(maxSliceSize) || maxSliceSize < 1) {
      throw this.invalid(`maxSliceSize must be a positive whole number of bytes, not ${show(maxSliceSize)}`);
    }
    this.resource = resource;
    this.maxSliceSize = maxSliceSize;
    this.guard = new AccessorGuard(`${this.store}: ${resource}`);
    this.slices = new SlicePool(backend, resource);
  }

  exists(): boolean {
    if (this.guard.state !== "closed") {
      // Another sharer may have cut the resource, but never removes its first slice.
      const lastIndex = this.sharesLock ? 0 : this.lastIndex;
      for (let index = 0; index <= lastIndex; index++) if (!this.slices.isInPlace(index)) return false;
      return true;
    }
    // The second slice counts too, so that a resource that has lost its first is damaged rather than absent.
    return this.slices.exists(0) || this.slices.exists(1);
  }

  delete(): void {
    this.guard.checkClosed();
    let last = 0;
    while (this.slices.exists(last + 1) || this.slices.exists(last + 2)) last++;
    // One past the last, too: a killed process may have deleted that one without making it durable.
    for (let index = last + 1; index >= 0; index--) this.slices.delete(index);
  }

  open(readOnly: boolean): void {
    this.guard.checkClosed();
    this.slices.readOnly = readOnly;
    this.sharesLock = false;
    this.endIsDurable = false;
    try {
      // Asking for the second slice before opening the first also tells the file backends that slices are expected.
      if (this.slices.exists(1) && !this.slices.exists(0)) throw this.damaged(0, "is missing");
      this.survey();
    } catch (error) {
      this.slices.closeAll();
      throw error;
    }
    this.guard.state = readOnly ? "read-only" : "writable";
  }

  close(): void {
    this.guard.state = "closed";
    this.slices.closeAll();
  }

  tryLock(mode: LockMode): boolean {
    this.guard.checkLock(mode);
    if (!this.slices.get(0).tryLock(mode)) return false;
    this.sharesLock = mode === "shared";
    return true;
  }

  lockHolder(): string | undefined {
    return this.guard.state === "closed" ? undefined : this.slices.get(0).lockHolder?.();
  }

  getSize(): number {
    this.guard.checkOpen();
    // Another sharer may have replaced slices with new ones of the same size, which only reopening them reveals.
    if ((this.sharesLock && this.lastIndex > 0) || this.endHasMoved()) {
      this.slices.closeIdle();
      this.survey();
    }
    return this.knownSize();
  }

  setSize(size: number): void {
    this.guard.checkResize(size);
    this.slices.forgetViews();
    const before = this.getSize();
    if (size < before) this.shrink(size);
    else if (size > before) this.grow(size, before);
  }

  read(position: number, into: Uint8Array): void {
    this.guard.checkOpen();
    this.checkRange(position, into.length);
    for (let done = 0; done < into.length; ) {
      const part = this.partInSlice(position, into, done);
      this.slices.get(this.indexAt(position + done)).read((position + done) % this.maxSliceSize, part);
      done += part.length;
    }
  }

  write(position: number, bytes: Uint8Array): void {
    this.guard.checkWritable();
    this.checkRange(position, bytes.length);
    for (let done = 0; done < bytes.length; ) {
      const part = this.partInSlice(position, bytes, done);
      this.slices.getForChange(this.indexAt(position + done)).write((position + done) % this.maxSliceSize, part);
      done += part.length;
    }
  }

  sync(): void {
    this.guard.checkOpen();
    if (this.guard.state === "writable") this.slices.syncAll();
  }

  /** Blocks only for slices whose backend has no `syncAsync`. */
  async syncAsync(): Promise<void> {
    this.guard.checkOpen();
    if (this.guard.state === "writable") await this.slices.syncAllAsync();
  }

  /** A view of the wrapped backend, if it offers one and the range lies in one slice. */
  view(position: number, length: number): Uint8Array | undefined {
    this.guard.checkOpen();
    this.checkRange(position, length);
    const offset = position % this.maxSliceSize;
    const index = this.indexAt(position);
    if (offset + length > this.maxSliceSize || index > this.lastIndex) return undefined;
    return this.slices.view(index, offset, length);
  }

  private knownSize(): number {
    return this.lastIndex * this.maxSliceSize + this.lastSize;
  }

  private indexAt(position: number): number {
    return (position - (position % this.maxSliceSize)) / this.maxSliceSize;
  }

  private partInSlice(position: number, bytes: Uint8Array, done: number): Uint8Array {
    const room = this.maxSliceSize - ((position + done) % this.maxSliceSize);
    return done === 0 && bytes.length <= room ? bytes : bytes.subarray(done, done + room);
  }

  private checkRange(position: number, length: number): void {
    const size = this.knownSize();
    this.guard.checkRange(position, length, position + length > size ? this.getSize() : size);
  }

  private endHasMoved(): boolean {
    if (this.lastIndex > 0 && !this.slices.exists(this.lastIndex)) return true;
    const size = this.slices.get(this.lastIndex).getSize();
    return size !== this.lastSize || (size === this.maxSliceSize && this.slices.exists(this.lastIndex + 1));
  }

  /** Finds the last slice, and checks that the ones before it are full. */
  private survey(): void {
    for (let index = 0; ; index++) {
      const isLast = !this.slices.exists(index + 1);
      const size = this.slices.get(index).getSize();
      this.slices.inherit(index);
      if (isLast ? size > this.maxSliceSize : size !== this.maxSliceSize) throw this.misfit(index, size, isLast);
      if (!isLast) continue;
      if (this.slices.exists(index + 2)) throw this.damaged(index + 1, "is missing");
      this.slices.forgetFrom(index + 1);
      this.lastIndex = index;
      this.lastSize = size;
      return;
    }
  }

  private grow(size: number, before: number): void {
    const targetIndex = this.indexAt(size - 1);
    try {
      while (this.lastIndex < targetIndex) {
        this.resizeLast(this.maxSliceSize);
        this.slices.sync(this.lastIndex);
        this.addSlice();
      }
      this.resizeLast(size - targetIndex * this.maxSliceSize);
    } catch (error) {
      try {
        if (this.getSize() > before) this.shrink(before);
      } catch {
        // The extra bytes are zeros in well-formed slices; the first failure is the one to report.
      }
      throw error;
    }
  }

  private addSlice(): void {
    const index = this.lastIndex + 1;
    // A survey looks two slices past the end. What lies further out is left over from damage and must not join up.
    if (this.slices.exists(index + 2)) this.slices.delete(index + 2);
    this.slices.add(index);
    this.lastIndex = index;
    this.lastSize = 0;
  }

  private shrink(size: number): void {
    const targetIndex = size === 0 ? 0 : this.indexAt(size - 1);
    if (!this.endIsDurable || this.slices.exists(this.lastIndex + 1)) this.slices.delete(this.lastIndex + 1);
    while (this.lastIndex > targetIndex) {
      this.endIsDurable = false;
      this.slices.delete(this.lastIndex);
      this.lastIndex--;
      this.lastSize = this.maxSliceSize;
    }
    this.endIsDurable = true;
    this.resizeLast(size - targetIndex * this.maxSliceSize);
  }

  private resizeLast(size: number): void {
    if (size !== this.lastSize) this.slices.getForChange(this.lastIndex).setSize(size);
    this.lastSize = size;
  }

  private misfit(index: number, size: number, isLast: boolean): KeelstoreError {
    // No slice size makes a second slice longer than the first.
    if (index > 0 || (!isLast && this.slices.get(1).getSize() > size)) {
      return this.damaged(index, `holds ${size} bytes, but maxSliceSize is ${this.maxSliceSize}`);
    }
    const found = isLast ? `is one piece of ${size} bytes` : `is in slices of ${size} bytes`;
    return this.invalid(
      `${this.resource} ${found}, but maxSliceSize is ${this.maxSliceSize}; open it with the setting that it was made with`,
    );
  }

  private damaged(index: number, problem: string): KeelstoreError {
    return new KeelstoreError("CORRUPT", `${this.store}: the slice ${sliceName(this.resource, index)} ${problem}`);
  }

  private invalid(problem: string): KeelstoreError {
    return new KeelstoreError("INVALID_ARGUMENT", `${this.store}: ${problem}`);
  }
}
