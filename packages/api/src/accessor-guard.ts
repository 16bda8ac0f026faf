import type { LockMode } from "./backend.js";
import { KeelstoreError, StoreAccessError, StoreClosedError } from "./errors.js";

/** Throws `INVALID_ARGUMENT` unless `resource` is a name that every backend can hold. `backend` names the store. */
export function checkResourceName(backend: string, resource: string): void {
  if (typeof resource === "string" && /^[A-Za-z0-9._-]+$/.test(resource) && !/^\.+$/.test(resource)) return;
  throw new KeelstoreError(
    "INVALID_ARGUMENT",
    `${backend}: ${show(resource)} is not a resource name; use letters, digits, ".", "_" and "-", and not dots alone`,
  );
}

/** Throws `INVALID_ARGUMENT` unless `value` can be a size or a position. */
export function checkByteCount(owner: string, what: string, value: number): void {
  if (isByteCount(value)) return;
  throw new KeelstoreError("INVALID_ARGUMENT", `${owner}: ${what} must be a whole number of bytes, not ${show(value)}`);
}

/** Throws `INVALID_ARGUMENT` unless the range lies inside the first `size` bytes. */
export function checkRange(owner: string, position: number, length: number, size: number): void {
  if (isByteCount(position) && isByteCount(length) && position + length <= size) return;
  checkByteCount(owner, "a position", position);
  checkByteCount(owner, "a length", length);
  throw new KeelstoreError(
    "INVALID_ARGUMENT",
    `${owner}: ${length} bytes at position ${position} lie outside the size of ${size} bytes`,
  );
}

/** Puts a rejected argument into a message without running any of its code. */
export function show(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  return Object(value) === value ? `a value of type ${typeof value}` : String(value);
}

function isByteCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

/** Tracks whether an accessor is open, and refuses the calls that the contract forbids. Optional for a backend. */
export class AccessorGuard {
  /** The accessor sets this as it opens and closes. */
  state: "closed" | "read-only" | "writable" = "closed";
  private readonly name: string;

  /** `name` names the resource in errors. */
  constructor(name: string) {
    this.name = name;
  }

  /** For `open` and `delete`. */
  checkClosed(): void {
    if (this.state !== "closed") throw new KeelstoreError("INVALID_ARGUMENT", `${this.name} is open; close it first`);
  }

  /** For every call that needs an open accessor. */
  checkOpen(): void {
    if (this.state === "closed") throw new StoreClosedError(`${this.name} is closed`);
  }

  /** For `write`. */
  checkWritable(): void {
    if (this.state === "writable") return;
    this.checkOpen();
    throw new StoreAccessError(`${this.name} is open read-only`);
  }

  /** For `setSize`. */
  checkResize(size: number): void {
    this.checkWritable();
    checkByteCount(this.name, "a size", size);
  }

  /** For `read`, `write` and `view`. */
  checkRange(position: number, length: number, size: number): void {
    checkRange(this.name, position, length, size);
  }

  /** For `tryLock`. Only a writer may take the exclusive lock. */
  checkLock(mode: LockMode): void {
    if (mode === "exclusive") this.checkWritable();
    else if (mode === "shared") this.checkOpen();
    else throw new KeelstoreError("INVALID_ARGUMENT", `${this.name}: ${show(mode)} is not a lock mode`);
  }
}
