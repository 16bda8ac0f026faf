import { AccessorGuard, type LockMode, type StoreDataAccessor } from "@keelstore/api";
import type { Link, OpenResource } from "./link.js";

/** A long read or write crosses to the worker in parts, so that its length does not set the memory used. */
const PART_BYTES = 4 << 20;

interface Opening {
  readonly link: Link;
  readonly handle: number;
  readonly shared: OpenResource;
  lock?: LockMode;
}

/** One resource, as the calling thread sees it. It checks each call, and crosses to the worker only where it must. */
export class BridgedAccessor implements StoreDataAccessor {
  readonly #currentLink: () => Link;
  readonly #resource: string;
  readonly #guard: AccessorGuard;
  #opening: Opening | undefined;
  #lockHolder: string | undefined;

  /** `subject` names the resource in errors. */
  constructor(currentLink: () => Link, resource: string, subject: string) {
    this.#currentLink = currentLink;
    this.#resource = resource;
    this.#guard = new AccessorGuard(subject);
  }

  /** An open resource is taken to exist. If it was removed, the medium says so at the next read or sync. */
  exists(): boolean {
    return this.#opening !== undefined || this.#currentLink().call("exists", this.#resource);
  }

  delete(): void {
    this.#guard.checkClosed();
    this.#currentLink().call("delete", this.#resource);
  }

  open(readOnly: boolean): void {
    this.#guard.checkClosed();
    const link = this.#currentLink();
    this.#opening = { link, ...link.open(this.#resource, Boolean(readOnly)) };
    this.#guard.state = readOnly ? "read-only" : "writable";
  }

  close(): void {
    const opening = this.#opening;
    this.#opening = undefined;
    this.#guard.state = "closed";
    opening?.link.close(this.#resource, opening.handle);
  }

  tryLock(mode: LockMode): boolean {
    this.#guard.checkLock(mode);
    const opening = this.#opened();
    const { isGranted, holder } = opening.link.call("tryLock", opening.handle, mode);
    this.#lockHolder = holder;
    if (!isGranted) return false;
    opening.lock = mode;
    // The holder before may have changed it.
    opening.shared.size = undefined;
    return true;
  }

  lockHolder(): string | undefined {
    return this.#lockHolder;
  }

  /** Under the exclusive lock nobody else changes the size, so the last one seen still holds. */
  getSize(): number {
    const { link, handle, shared, lock } = this.#opened();
    if (lock !== "exclusive" || shared.size === undefined) shared.size = link.call("getSize", handle);
    return shared.size;
  }

  /** It waits, unlike `write`: a medium that is full then fails one commit, and the store stays writable. */
  setSize(size: number): void {
    this.#guard.checkResize(size);
    const { link, handle, shared } = this.#opened();
    // A resize that fails may have happened in part.
    shared.size = undefined;
    link.call("setSize", handle, size);
    shared.size = size;
  }

  read(position: number, into: Uint8Array): void {
    const { link, handle } = this.#openedFor(position, into.length);
    for (let at = 0; at < into.length; at += PART_BYTES) {
      into.set(link.call("read", handle, position + at, Math.min(PART_BYTES, into.length - at)), at);
    }
  }

  write(position: number, bytes: Uint8Array): void {
    this.#guard.checkWritable();
    const { link, handle } = this.#openedFor(position, bytes.length);
    for (let at = 0; at < bytes.length; at += PART_BYTES) {
      link.write(handle, position + at, new Uint8Array(bytes.subarray(at, at + PART_BYTES)));
    }
  }

  sync(): void {
    const { link, handle } = this.#opened();
    link.call("sync", handle);
  }

  async syncAsync(): Promise<void> {
    const { link, handle } = this.#opened();
    await link.syncAsync(handle);
  }

  #opened(): Opening {
    this.#guard.checkOpen();
    return this.#opening as Opening;
  }

  /** Checks a range. The size is asked for only if the range does not fit the last one seen. */
  #openedFor(position: number, length: number): Opening {
    const opening = this.#opened();
    const { size = -1 } = opening.shared;
    this.#guard.checkRange(position, length, Number.POSITIVE_INFINITY);
    if (position + length > size) this.#guard.checkRange(position, length, this.getSize());
    return opening;
  }
}
