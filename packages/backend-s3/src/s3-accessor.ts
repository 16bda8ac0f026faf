import { AccessorGuard, type LockMode, type StoreDataAccessor } from "@keelstore/api";
import type { RemoteVolume } from "./thread/remote-volume.js";

/** A long read or write crosses to the worker in parts, so that its length does not set the memory used. */
const PART_BYTES = 4 << 20;

/** One resource of an S3 store. It checks each call and passes it to the worker thread. */
export class S3Accessor implements StoreDataAccessor {
  readonly #volume: RemoteVolume;
  readonly #resource: string;
  readonly #guard: AccessorGuard;
  #holder = 0;

  /** `subject` names the resource in errors. */
  constructor(volume: RemoteVolume, resource: string, subject: string) {
    this.#volume = volume;
    this.#resource = resource;
    this.#guard = new AccessorGuard(subject);
  }

  exists(): boolean {
    return this.#volume.call("exists", [this.#resource]);
  }

  delete(): void {
    this.#guard.checkClosed();
    this.#volume.call("delete", [this.#resource]);
  }

  open(readOnly: boolean): void {
    this.#guard.checkClosed();
    this.#holder = this.#volume.open(this.#resource, Boolean(readOnly));
    this.#guard.state = readOnly ? "read-only" : "writable";
  }

  close(): void {
    if (this.#guard.state === "closed") return;
    this.#guard.state = "closed";
    this.#volume.close(this.#holder);
  }

  tryLock(mode: LockMode): boolean {
    this.#guard.checkLock(mode);
    return this.#volume.call("tryLock", [this.#holder, mode]);
  }

  getSize(): number {
    this.#guard.checkOpen();
    return this.#volume.call("getSize", [this.#holder]);
  }

  setSize(size: number): void {
    this.#guard.checkResize(size);
    this.#volume.call("setSize", [this.#holder, size]);
  }

  read(position: number, into: Uint8Array): void {
    this.#guard.checkOpen();
    this.#inParts(position, into.length, (at, length) => {
      into.set(this.#volume.call("read", [this.#holder, position + at, length, into.length - at]), at);
    });
  }

  write(position: number, bytes: Uint8Array): void {
    this.#guard.checkWritable();
    this.#inParts(position, bytes.length, (at, length) => {
      // Posting a view would clone all of the buffer behind it.
      const part = new Uint8Array(bytes.subarray(at, at + length));
      this.#volume.call("write", [this.#holder, position + at, part, bytes.length - at], [part.buffer]);
    });
  }

  sync(): void {
    this.#guard.checkOpen();
    this.#volume.call("sync", [this.#holder]);
  }

  /** Only the worker knows the size. An empty range has one part, so that its position is checked too. */
  #inParts(position: number, length: number, task: (at: number, length: number) => void): void {
    this.#guard.checkRange(position, length, Number.POSITIVE_INFINITY);
    for (let at = 0; at === 0 || at < length; at += PART_BYTES) task(at, Math.min(PART_BYTES, length - at));
  }
}
