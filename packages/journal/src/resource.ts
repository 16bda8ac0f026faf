import {
  type ErrorCode,
  isKeelstoreError,
  KeelstoreError,
  type LockMode,
  type StoreDataAccessor,
  type StoreDataAccessorFactory,
  StoreIOError,
} from "@keelstore/api";

const COPY_BYTES = 64 << 10;

/** The other writers of a shared store. A system may report a lost write to only one of those who sync it. */
export interface Peers {
  tellOfFailure(): void;
  assertNobodyFailed(): void;
}

/** What the resources of one open store have in common. */
export class BackendCalls {
  /** How many calls to a backend are running. A backend is users' code, and may not use the store that calls it. */
  depth = 0;
  /** How many background syncs have not ended. */
  syncsInFlight = 0;
  /** Set for good by a failed sync, after which nobody knows which bytes are durable. */
  syncFailure: KeelstoreError | undefined = undefined;

  /** Weak, since this object is what closes the resources of a member that has been garbage collected. */
  peers: WeakRef<Peers> | undefined = undefined;
  readonly open = new Set<Resource>();

  /** `isShared` says that other writers change the resources too, so that a remembered size can be out of date. */
  constructor(readonly isShared = false) {}

  /** Closes every resource that is open, the newest first, so that the locks go last. */
  closeAll(): void {
    runAll([...this.open].reverse().map((resource) => () => resource.close()));
  }
}

/** An accessor as the engine uses it: it remembers its size, and whatever it throws is a coded error. */
export class Resource {
  /** Zero while closed. */
  size = 0;
  isOpen = false;
  /** Set for good by a failed sync of this resource. */
  syncFailure: KeelstoreError | undefined = undefined;
  private sizeIsKnown = true;
  /** The end of the latest background sync, whether it succeeded or not. */
  private lastSync: Promise<unknown> | undefined = undefined;
  private readonly accessor: StoreDataAccessor;

  constructor(
    private readonly backend: StoreDataAccessorFactory,
    readonly name: string,
    private readonly calls = new BackendCalls(),
  ) {
    this.accessor = this.attempt("reach", () => backend.createStoreDataAccessor(name));
  }

  get storeName(): string {
    return this.backend.name;
  }

  get isRemote(): boolean {
    return this.backend.remote === true;
  }

  get isShared(): boolean {
    return this.calls.isShared;
  }

  /** Throws if the resource is open, and has been deleted or replaced. */
  assertPresent(): void {
    if (!this.isOpen || this.exists()) return;
    throw this.fault("STORE_IO", "has been deleted while the store was open, so what is written to the store is lost");
  }

  exists(): boolean {
    return this.attempt("look for", () => this.accessor.exists());
  }

  open(readOnly: boolean): this {
    if (this.isOpen) return this;
    this.attempt("open", () => this.accessor.open(readOnly));
    this.isOpen = true;
    this.calls.open.add(this);
    try {
      this.measure();
    } catch (error) {
      bestEffort(() => this.close());
      throw error;
    }
    return this;
  }

  /** Opens the resource unless that would create it. Returns whether it is open. */
  openIfExists(readOnly: boolean): boolean {
    if (!this.isOpen && this.exists()) this.open(readOnly);
    return this.isOpen;
  }

  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.calls.open.delete(this);
    this.size = 0;
    this.attempt("close", () => this.accessor.close());
  }

  delete(): void {
    this.close();
    this.attempt("delete", () => this.accessor.delete());
  }

  tryLock(mode: LockMode): boolean {
    return this.attempt("lock", () => this.accessor.tryLock(mode));
  }

  /** Releases the lock of a resource that is open for writing. */
  unlock(): void {
    if (!this.isOpen) return;
    try {
      this.attempt("unlock", () => this.accessor.unlock?.());
      if (this.accessor.unlock !== undefined) return;
    } catch {
      // Closing releases it too.
    }
    this.close();
  }

  /** Who has the lock that was just refused, if the backend can tell. */
  lockHolder(): string | undefined {
    let holder: unknown;
    bestEffort(() => {
      holder = this.accessor.lockHolder?.();
    });
    return typeof holder === "string" ? holder : undefined;
  }

  /** Takes the size from the backend. */
  measure(): number {
    const size = this.attempt("measure", () => this.accessor.getSize());
    if (!Number.isSafeInteger(size) || size < 0) throw this.fault("STORE_IO", `reports the size ${size}`);
    this.size = size;
    this.sizeIsKnown = true;
    return size;
  }

  /** Grows to `size` if the resource is smaller than `needed`. */
  growTo(needed: number, size: number): void {
    if (needed > this.size && (!this.isShared || needed > this.measure())) this.setSize(size);
  }

  setSize(size: number): void {
    if (size === this.size && this.sizeIsKnown) return;
    // A resize that fails may have happened in part; only the bytes that both sizes cover are certain.
    this.size = Math.min(this.size, size);
    this.sizeIsKnown = false;
    this.attempt("resize", () => this.accessor.setSize(size));
    this.size = size;
    this.sizeIsKnown = true;
  }

  read(position: number, into: Uint8Array): void {
    this.calls.depth++;
    try {
      this.accessor.read(position, into);
    } catch (error) {
      throw this.failure("read", error);
    } finally {
      this.calls.depth--;
    }
  }

  /** Up to `length` bytes: fewer where the resource ends. */
  readAtMost(position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, this.size - position)));
    if (bytes.length > 0) this.read(position, bytes);
    return bytes;
  }

  write(position: number, bytes: Uint8Array): void {
    this.calls.depth++;
    try {
      this.accessor.write(position, bytes);
    } catch (error) {
      throw this.failure("write", error);
    } finally {
      this.calls.depth--;
    }
  }

  /** Writes a range again, with the bytes that it has. */
  rewrite(from: number, to: number): void {
    for (let at = from; at < to; at += COPY_BYTES) this.write(at, this.readAtMost(at, Math.min(COPY_BYTES, to - at)));
  }

  sync(): void {
    try {
      this.attempt("sync", () => this.accessor.sync());
    } catch (error) {
      throw this.noteFailedSync(error);
    }
    this.calls.peers?.deref()?.assertNobodyFailed();
  }

  /** It succeeds only if all earlier ones have, since one of them may have been given the error for these bytes. */
  async syncAsync(): Promise<void> {
    const { accessor, calls, lastSync } = this;
    if (accessor.syncAsync === undefined) return this.sync();
    const start = async () => this.attempt("sync", () => accessor.syncAsync?.());
    const own = start().catch((error) => this.noteFailedSync(error));
    const all = lastSync === undefined ? own : own.then(() => lastSync);
    this.lastSync = all;
    calls.syncsInFlight++;
    await all;
    calls.syncsInFlight--;
    if (this.lastSync === all) this.lastSync = undefined;
    if (this.syncFailure !== undefined) throw this.syncFailure;
    calls.peers?.deref()?.assertNobodyFailed();
  }

  get offersViews(): boolean {
    return this.accessor.view !== undefined;
  }

  view(position: number, length: number): Uint8Array | undefined {
    return this.attempt("map", () => this.accessor.view?.(position, length));
  }

  /** An error that names the store and this resource. */
  fault(code: ErrorCode, problem: string): KeelstoreError {
    return new KeelstoreError(code, `${this.backend.name}: resource "${this.name}" ${problem}`);
  }

  private noteFailedSync(error: unknown): KeelstoreError {
    this.syncFailure = this.failure("sync", error);
    this.calls.syncFailure ??= this.syncFailure;
    this.calls.peers?.deref()?.tellOfFailure();
    return this.syncFailure;
  }

  private attempt<T>(verb: string, call: () => T): T {
    this.calls.depth++;
    try {
      return call();
    } catch (error) {
      throw this.failure(verb, error);
    } finally {
      this.calls.depth--;
    }
  }

  private failure(verb: string, cause: unknown): KeelstoreError {
    if (isKeelstoreError(cause) && cause.message.includes(this.backend.name)) return cause;
    const { message: reason = String(cause) } = Object(cause);
    const message = `${this.backend.name}: could not ${verb} resource "${this.name}": ${reason}`;
    return isKeelstoreError(cause)
      ? new KeelstoreError(cause.code, message, { cause })
      : new StoreIOError(message, { cause });
  }
}

/** Whether a backend's failure, or one of its causes, says that the disk is full. */
export function isOutOfRoom(error: unknown): boolean {
  for (let cause = error, depth = 0; cause !== undefined && depth < 8; cause = Object(cause).cause, depth++) {
    const { code, message } = Object(cause);
    if (/ENOSPC|EDQUOT|no space left on|QuotaExceeded/i.test(`${code} ${message}`)) return true;
  }
  return false;
}

/** Runs every step, even after one has failed, and then throws the first failure. */
export function runAll(steps: Iterable<() => void>): void {
  const failures: unknown[] = [];
  for (const step of steps) {
    try {
      step();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

/** Runs a step whose failure changes nothing for the caller, or would only hide the error being handled. */
export function bestEffort(step: () => void): void {
  try {
    step();
  } catch {
    // Deliberately ignored.
  }
}
