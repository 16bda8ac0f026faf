import {
  type ErrorCode,
  isKeelstoreError,
  KeelstoreError,
  type LockMode,
  type StoreDataAccessor,
  type StoreDataAccessorFactory,
  StoreIOError,
} from "@keelstore/api";

/** An accessor as the engine uses it: it remembers its size, and whatever it throws is a coded error. */
export class Resource {
  /** Zero while closed. */
  size = 0;
  isOpen = false;
  /** Set for good by a failed sync, after which nobody knows which bytes are durable. */
  syncFailure: KeelstoreError | undefined = undefined;
  private sizeIsKnown = true;
  private readonly accessor: StoreDataAccessor;

  constructor(
    private readonly backend: StoreDataAccessorFactory,
    readonly name: string,
  ) {
    this.accessor = this.attempt("reach", () => backend.createStoreDataAccessor(name));
  }

  exists(): boolean {
    return this.attempt("look for", () => this.accessor.exists());
  }

  open(readOnly: boolean): this {
    if (this.isOpen) return this;
    this.attempt("open", () => this.accessor.open(readOnly));
    this.isOpen = true;
    try {
      this.readSize();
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
    try {
      this.accessor.read(position, into);
    } catch (error) {
      throw this.failure("read", error);
    }
  }

  /** Up to `length` bytes: fewer where the resource ends. */
  readAtMost(position: number, length: number): Uint8Array {
    const bytes = new Uint8Array(Math.max(0, Math.min(length, this.size - position)));
    if (bytes.length > 0) this.read(position, bytes);
    return bytes;
  }

  write(position: number, bytes: Uint8Array): void {
    try {
      this.accessor.write(position, bytes);
    } catch (error) {
      throw this.failure("write", error);
    }
  }

  sync(): void {
    try {
      this.accessor.sync();
    } catch (error) {
      this.syncFailure = this.failure("sync", error);
      throw this.syncFailure;
    }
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

  private readSize(): void {
    const size = this.attempt("measure", () => this.accessor.getSize());
    if (!Number.isSafeInteger(size) || size < 0) throw this.fault("STORE_IO", `reports the size ${size}`);
    this.size = size;
    this.sizeIsKnown = true;
  }

  private attempt<T>(verb: string, call: () => T): T {
    try {
      return call();
    } catch (error) {
      throw this.failure(verb, error);
    }
  }

  private failure(verb: string, cause: unknown): KeelstoreError {
    if (isKeelstoreError(cause) && cause.message.includes(this.backend.name)) return cause;
    const reason = cause instanceof Error ? cause.message : String(cause);
    const message = `${this.backend.name}: could not ${verb} resource "${this.name}": ${reason}`;
    return isKeelstoreError(cause)
      ? new KeelstoreError(cause.code, message, { cause })
      : new StoreIOError(message, { cause });
  }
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
