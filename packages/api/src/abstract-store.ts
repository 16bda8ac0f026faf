import { checkByteCount, checkRange, show } from "./accessor-guard.js";
import type { StoreDataAccessor } from "./backend.js";
import { isKeelstoreError, KeelstoreError, StoreAccessError, StoreClosedError, StoreIOError } from "./errors.js";
import type { Store, StoreAccess } from "./store.js";

/** In the order of falling back. */
const ACCESS_LEVELS: readonly StoreAccess[] = ["exclusive", "read-write", "read-only"];

const BRAND = Symbol.for("keelstore.Store");

/** A {@link Store} over any accessor. A subclass only supplies the accessor. */
export abstract class AbstractStore implements Store {
  readonly name: string;
  autoOpen = true;
  autoFlush = false;
  autoLoad = false;
  private readonly accessor: StoreDataAccessor;
  private level: StoreAccess = "read-write";
  private opened = false;
  private size = 0;

  /** Given an `access` or a `capacity`, this creates the store, and throws if no access is granted. */
  constructor(name: string, accessor: StoreDataAccessor, access?: StoreAccess, capacity?: number) {
    if (typeof name !== "string" || name === "") {
      throw new KeelstoreError("INVALID_ARGUMENT", `The name of a store must be some text, not ${show(name)}`);
    }
    this.name = name;
    this.accessor = accessor;
    if (access === undefined && capacity === undefined) return;
    const refusal = this.openAndGrow(access ?? this.level, capacity ?? 0);
    if (refusal !== undefined) throw refusal;
  }

  get isOpen(): boolean {
    return this.opened;
  }

  get isClosed(): boolean {
    return !this.opened;
  }

  get access(): StoreAccess {
    return this.level;
  }

  open(access: StoreAccess = this.level): StoreAccess | null {
    return this.openAtBest(access) === undefined ? this.level : null;
  }

  create(access: StoreAccess, capacity: number): StoreAccess | null {
    return this.openAndGrow(access, capacity) === undefined ? this.level : null;
  }

  setAccess(access: StoreAccess): StoreAccess | null {
    this.checkAccess(access);
    if (this.opened) return this.open(access);
    this.level = access;
    return access;
  }

  close(): void {
    if (!this.opened) return;
    try {
      this.flush();
    } finally {
      this.release();
    }
  }

  [Symbol.dispose](): void {
    this.close();
  }

  delete(): void {
    // Bytes that are about to go need no flush, so a failing disk cannot stand in the way.
    if (this.opened) this.release();
    this.checkNotHeldExclusively();
    this.call("delete", () => this.accessor.delete());
  }

  exists(): boolean {
    return this.call("look for", () => this.accessor.exists());
  }

  capacity(capacity?: number): number {
    if (capacity === undefined) {
      this.prepare();
      return this.size;
    }
    checkByteCount(this.name, "a capacity", capacity);
    this.prepareToWrite();
    this.resize(capacity);
    return capacity;
  }

  load(): void {
    this.ensureOpen();
    this.size = this.call("measure", () => this.accessor.getSize());
  }

  flush(): void {
    if (!this.opened && !this.autoOpen) throw this.closed();
    if (!this.opened || this.level === "read-only") return;
    this.call("flush", () => this.accessor.sync());
    if (!this.exists()) throw new StoreIOError(`${this.name} has been deleted while open, and its bytes are not kept`);
  }

  put(location: number, bytes: ArrayBufferView, offset?: number, length?: number): void {
    const source = this.bytesOf(bytes, offset, length);
    checkByteCount(this.name, "a location", location);
    this.prepareToWrite();
    checkRange(this.name, location, source.length, this.size);
    this.call("write", () => this.accessor.write(location, source));
    if (this.autoFlush) this.flush();
  }

  get(location: number, size: number): Uint8Array;
  get<T extends ArrayBufferView>(location: number, into: T, offset?: number, length?: number): T;
  get(location: number, target: number | ArrayBufferView, offset?: number, length?: number): ArrayBufferView {
    if (typeof target === "number") {
      this.prepareToRead(location, target);
      return this.read(location, this.allocate(target));
    }
    const into = this.bytesOf(target, offset, length);
    this.prepareToRead(location, into.length);
    this.read(location, into);
    return target;
  }

  equals(other: unknown): boolean {
    return typeof other === "object" && other !== null && BRAND in other && "name" in other && other.name === this.name;
  }

  toString(): string {
    return `${this.constructor.name}(${this.name})`;
  }

  /** Returns why not even read-only access was granted, or nothing once the store is open. */
  private openAtBest(access: StoreAccess): KeelstoreError | undefined {
    this.checkAccess(access);
    if (this.opened && access === this.level) {
      this.load();
      return undefined;
    }
    this.close();
    let refusal: KeelstoreError | undefined;
    for (const level of ACCESS_LEVELS.slice(ACCESS_LEVELS.indexOf(access))) {
      try {
        this.openAt(level);
        return undefined;
      } catch (error) {
        if (!isRefusal(error)) throw error;
        // "It is missing" says less than why it could not be created.
        if (refusal === undefined || error.code !== "NOT_FOUND") refusal = error;
      }
    }
    return refusal;
  }

  private openAt(level: StoreAccess): void {
    const readOnly = level === "read-only";
    if (readOnly && !this.exists()) throw new KeelstoreError("NOT_FOUND", `${this.name} does not exist`);
    this.call("open", () => this.accessor.open(readOnly));
    try {
      const mode = level === "exclusive" ? "exclusive" : "shared";
      if (!this.call("lock", () => this.accessor.tryLock(mode))) throw this.locked();
      this.size = this.call("measure", () => this.accessor.getSize());
    } catch (error) {
      this.release();
      throw error;
    }
    this.level = level;
    this.opened = true;
  }

  private openAndGrow(access: StoreAccess, capacity: number): KeelstoreError | undefined {
    checkByteCount(this.name, "a capacity", capacity);
    const wasOpen = this.opened;
    const refusal = this.openAtBest(access);
    if (refusal !== undefined || this.level === "read-only" || this.size >= capacity) return refusal;
    try {
      this.resize(capacity);
    } catch (error) {
      // A constructor that throws leaves nobody to release the lock.
      if (!wasOpen) this.release();
      throw error;
    }
    return undefined;
  }

  private release(): void {
    this.opened = false;
    this.call("close", () => this.accessor.close());
  }

  private checkNotHeldExclusively(): void {
    try {
      this.accessor.open(true);
    } catch {
      // A store that is missing, or too damaged to open, may still be deleted.
      return;
    }
    try {
      if (!this.call("lock", () => this.accessor.tryLock("shared"))) throw this.locked();
    } finally {
      this.release();
    }
  }

  private ensureOpen(): void {
    if (this.opened) return;
    if (!this.autoOpen) throw this.closed();
    const refusal = this.openAtBest(this.level);
    if (refusal !== undefined) throw refusal;
  }

  private prepare(): void {
    if (this.autoLoad) this.load();
    else this.ensureOpen();
  }

  private prepareToRead(location: number, length: number): void {
    checkByteCount(this.name, "a location", location);
    checkByteCount(this.name, "a size", length);
    this.prepare();
    checkRange(this.name, location, length, this.size);
  }

  private prepareToWrite(): void {
    this.prepare();
    if (this.level === "read-only") throw new StoreAccessError(`${this.name} is open read-only`);
  }

  private read(location: number, into: Uint8Array): Uint8Array {
    this.call("read", () => {
      // Touching a mapping that another holder has just cut short kills the process, so only a sole holder may.
      const view = this.level === "exclusive" ? this.accessor.view?.(location, into.length) : undefined;
      if (view === undefined) this.accessor.read(location, into);
      else into.set(view);
    });
    return into;
  }

  private resize(capacity: number): void {
    this.call("resize", () => this.accessor.setSize(capacity));
    this.size = capacity;
    if (this.autoFlush) this.flush();
  }

  private allocate(size: number): Uint8Array {
    try {
      return new Uint8Array(size);
    } catch (cause) {
      throw new KeelstoreError("LIMIT", `${this.name}: ${size} bytes do not fit in one array; read less`, { cause });
    }
  }

  private bytesOf(view: ArrayBufferView, offset = 0, length?: number): Uint8Array {
    if (!ArrayBuffer.isView(view)) {
      throw new KeelstoreError(
        "INVALID_ARGUMENT",
        `${this.name}: expected a typed array or DataView, not ${show(view)}`,
      );
    }
    if (isDetached(view.buffer)) {
      throw new KeelstoreError("INVALID_ARGUMENT", `${this.name}: the array is detached: its buffer was transferred`);
    }
    checkByteCount(this.name, "an offset", offset);
    const count = length ?? Math.max(0, view.byteLength - offset);
    checkRange(`${this.name}: in the array given`, offset, count, view.byteLength);
    return count === 0 ? new Uint8Array(0) : new Uint8Array(view.buffer, view.byteOffset + offset, count);
  }

  private checkAccess(access: StoreAccess): void {
    if (ACCESS_LEVELS.includes(access)) return;
    const levels = ACCESS_LEVELS.map(show).join(", ");
    throw new KeelstoreError("INVALID_ARGUMENT", `${this.name}: access must be one of ${levels}, not ${show(access)}`);
  }

  /** A backend may throw anything; the store's caller gets a coded error. */
  private call<T>(verb: string, action: () => T): T {
    try {
      return action();
    } catch (cause) {
      if (isKeelstoreError(cause)) throw cause;
      const { message } = Object(cause);
      const reason = typeof message === "string" ? message : show(cause);
      throw new StoreIOError(`Cannot ${verb} ${this.name}: ${reason}`, { cause });
    }
  }

  private closed(): KeelstoreError {
    return new StoreClosedError(`${this.name} is closed, and autoOpen is off`);
  }

  private locked(): KeelstoreError {
    const holder = this.call("lock", () => this.accessor.lockHolder?.());
    return new KeelstoreError(
      "STORE_LOCKED",
      `${this.name} is locked by another holder${holder ? `, in ${holder}` : ""}`,
    );
  }
}
Object.defineProperty(AbstractStore.prototype, BRAND, { value: true });

/** A detached buffer looks empty, and differs only in that no view can be made of it. */
function isDetached(buffer: ArrayBufferLike): boolean {
  if (buffer.byteLength > 0) return false;
  try {
    new Uint8Array(buffer);
    return false;
  } catch {
    return true;
  }
}

/** Whether a lower level of access might still be granted. */
function isRefusal(error: unknown): error is KeelstoreError {
  return isKeelstoreError(error) && ["STORE_LOCKED", "STORE_ACCESS", "NOT_FOUND"].includes(error.code);
}
