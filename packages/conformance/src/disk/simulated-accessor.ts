import { type ErrorCode, KeelstoreError, type LockMode, type StoreDataAccessor } from "@keelstore/api";
import type { DiskCall, DiskCallKind, Fault, Machine } from "./machine.js";
import type { Process } from "./process.js";
import { type Holder, Resource } from "./resource.js";

/** Which of the optional methods an accessor has. */
export interface Offers {
  readonly view: boolean;
  readonly syncAsync: boolean;
  readonly unlock: boolean;
}

/** An accessor of the simulated disk. Each method counts the call, suffers any fault and holds the caller to the contract. */
export class SimulatedAccessor implements StoreDataAccessor {
  declare view?: (position: number, length: number) => Uint8Array | undefined;
  declare syncAsync?: () => Promise<void>;
  declare unlock?: () => void;
  private readonly holder: Holder;
  private resource: Resource | undefined;
  private readOnly = false;
  private hasBeenLocked = false;

  constructor(
    private readonly machine: Machine,
    private readonly process: Process,
    private readonly path: string,
    offers: Offers,
  ) {
    this.holder = { process, lock: undefined, windows: [] };
    if (offers.view) this.view = this.viewRange;
    if (offers.syncAsync) this.syncAsync = this.startSync;
    if (offers.unlock) this.unlock = this.releaseLock;
  }

  exists(): boolean {
    this.begin("exists");
    const found = this.machine.resources.get(this.path);
    if (!found || !this.resource || found === this.resource) return found !== undefined;
    throw this.machine.error(this.describe("exists"), "the resource has been replaced since it was opened");
  }

  delete(): void {
    const { resources, random } = this.machine;
    const fault = this.admit("delete");
    // No process can know what another has open. As with a file, that one keeps the deleted resource.
    const holders = [...(resources.get(this.path)?.holders ?? [])];
    if (holders.some((holder) => holder.process === this.process)) {
      throw this.violation("STORE_ACCESS", "delete", "the resource is open");
    }
    if (!fault || random.oneIn(2)) resources.delete(this.path);
    this.suffer("delete", fault);
  }

  open(readOnly: boolean): void {
    const { machine, path } = this;
    const fault = this.admit("open");
    if (this.resource) throw this.violation("STORE_ACCESS", "open", "the accessor is already open");
    if (!readOnly && !machine.resources.has(path) && (!fault || machine.random.oneIn(2))) {
      machine.resources.set(path, Resource.create(++machine.order));
    }
    this.suffer("open", fault);
    this.resource = machine.resources.get(path);
    if (!this.resource) throw machine.error(this.describe("open"), "the resource does not exist");
    this.resource.holders.add(this.holder);
    this.process.handles.add(this.release);
    this.readOnly = readOnly;
    this.hasBeenLocked = false;
  }

  /** As with a file descriptor, a close that fails has still closed. */
  close(): void {
    const fault = this.admit("close");
    this.release();
    this.suffer("close", fault);
  }

  tryLock(mode: LockMode): boolean {
    this.begin("tryLock");
    const resource = mode === "exclusive" ? this.writable("tryLock") : this.opened("tryLock");
    // As on the file backends, a resource that was deleted before its first lock refuses it.
    if (!this.hasBeenLocked && this.machine.resources.get(this.path) !== resource) return false;
    if (!resource.tryLock(this.holder, mode)) return false;
    this.hasBeenLocked = true;
    return true;
  }

  getSize(): number {
    this.begin("getSize");
    return this.opened("getSize").size;
  }

  setSize(size: number): void {
    const { machine } = this;
    const fault = this.admit("setSize", 0, size);
    const resource = this.writable("setSize");
    if (!isOffset(size)) throw this.violation("INVALID_ARGUMENT", "setSize", `${size} is not a size`);
    const noSpace = machine.full && size > resource.size;
    const change = size - resource.size;
    const done = this.progress(Math.abs(change), fault, noSpace);
    resource.resize(resource.size + Math.sign(change) * done, ++machine.order, this.process);
    this.suffer("setSize", fault, noSpace);
  }

  read(position: number, into: Uint8Array): void {
    const number = this.machine.calls + 1;
    this.begin("read", position, into.length);
    const resource = this.readable("read", position, into.length);
    const head = this.tearingPoint(into.length);
    if (head > 0) {
      resource.read(position, into.subarray(0, head));
      this.pause(this.callOf(number, "read", position, into.length));
      this.readable("read", position, into.length);
    }
    resource.read(position + head, head === 0 ? into : into.subarray(head));
  }

  write(position: number, bytes: Uint8Array): void {
    const { machine } = this;
    const number = machine.calls + 1;
    const fault = this.admit("write", position, bytes.length);
    const resource = this.inside("write", this.writable("write"), position, bytes.length);
    const { full } = machine;
    const wanted = this.progress(bytes.length, fault, full);
    const head = fault || full ? 0 : this.tearingPoint(wanted);
    let fits = head === 0 || this.store(resource, position, bytes.subarray(0, head));
    if (head > 0 && fits) this.pause(this.callOf(number, "write", position, bytes.length));
    fits &&= this.store(resource, position + head, bytes.subarray(head, wanted));
    this.suffer("write", fault, full || !fits);
  }

  sync(): void {
    this.begin("sync");
    this.opened("sync").sync();
  }

  private async startSync(): Promise<void> {
    const { machine, process } = this;
    this.begin("syncAsync");
    const resource = this.opened("syncAsync");
    const { order } = machine;
    return new Promise((resolve, reject) => {
      const succeed = () => resolve(resource.sync(order));
      const fail = (cause: string) => reject(machine.error(this.describe("syncAsync"), cause));
      machine.pendingSyncs.push({ process, succeed, fail });
    });
  }

  private viewRange(position: number, length: number): Uint8Array | undefined {
    this.begin("view", position, length);
    return this.readable("view", position, length).view(this.holder, position, length);
  }

  private releaseLock(): void {
    this.begin("unlock");
    this.opened("unlock");
    this.holder.lock = undefined;
  }

  private readonly release = (): void => {
    this.resource?.release(this.holder);
    this.resource = undefined;
    this.holder.lock = undefined;
    this.process.handles.delete(this.release);
  };

  /** Writes as much as the disk has room for, and tells whether that was all. */
  private store(resource: Resource, position: number, bytes: Uint8Array): boolean {
    const { machine } = this;
    const isBounded = machine.capacity !== Number.POSITIVE_INFINITY;
    const count = isBounded
      ? resource.fitting(position, bytes.length, machine.capacity - machine.usedBytes)
      : bytes.length;
    resource.write(position, bytes.subarray(0, count), ++machine.order);
    return count === bytes.length;
  }

  /** How many bytes a call moves before the observer sees it again, or 0 if it does not. */
  private tearingPoint(length: number): number {
    const { tornReads, observer, random } = this.machine;
    return tornReads && observer && length > 1 ? random.between(1, length - 1) : 0;
  }

  private pause(call: DiskCall): void {
    this.machine.observer?.({ ...call, midway: true });
    this.checkAlive(call.kind);
  }

  /** A process that shares the disk cannot rule out that another has just cut the resource, so that is no violation. */
  private readable(kind: DiskCallKind, position: number, length: number): Resource {
    const resource = this.opened(kind);
    if (this.process.name !== undefined && isOffset(position) && position + length > resource.size) {
      throw this.machine.error(this.describe(kind), `the resource has been cut to ${resource.size} bytes`);
    }
    return this.inside(kind, resource, position, length);
  }

  /** Admits a call that has no effect when a fault strikes it. */
  private begin(kind: DiskCallKind, position = 0, length = 0): void {
    this.suffer(kind, this.admit(kind, position, length));
  }

  private opened(kind: DiskCallKind): Resource {
    if (!this.resource) throw this.violation("STORE_CLOSED", kind, "the accessor is closed");
    return this.resource;
  }

  private inside(kind: DiskCallKind, resource: Resource, position: number, length: number): Resource {
    if (isOffset(position) && isOffset(length) && position + length <= resource.size) return resource;
    throw this.violation("INVALID_ARGUMENT", kind, `${length} bytes at ${position} lie outside its ${resource.size}`);
  }

  private admit(kind: DiskCallKind, position = 0, length = 0): Fault | undefined {
    const { machine } = this;
    this.checkAlive(kind);
    const fault = machine.admit(this.callOf(machine.calls + 1, kind, position, length), this.process);
    // Looked at again, since the observer may have ended the process.
    this.checkAlive(kind);
    return fault;
  }

  private callOf(number: number, kind: DiskCallKind, position: number, length: number): DiskCall {
    const call = { number, kind, path: this.path, position, length };
    return this.process.name === undefined ? call : { ...call, process: this.process.name };
  }

  private checkAlive(kind: DiskCallKind): void {
    const { death, name } = this.process;
    if (!death) return;
    const restart = name === undefined ? "backend()" : "process()";
    throw this.machine.error(this.describe(kind), `${death}; call ${restart} again to restart`);
  }

  /** How much of a change takes effect. One struck by a power cut is recorded whole, and the cut decides its fate. */
  private progress(amount: number, fault: Fault | undefined, noSpace: boolean): number {
    if (!noSpace && (!fault || fault.type === "cut")) return amount;
    const { random } = this.machine;
    return random.pick([0, amount, random.below(amount)]);
  }

  private suffer(kind: DiskCallKind, fault: Fault | undefined, noSpace = false): void {
    if (fault) throw this.machine.strike(fault, this.describe(kind), this.process);
    if (noSpace) throw this.machine.error(this.describe(kind), "no space left on the disk");
  }

  private writable(kind: DiskCallKind): Resource {
    const resource = this.opened(kind);
    if (this.readOnly) throw this.violation("STORE_ACCESS", kind, "the accessor is read-only");
    return resource;
  }

  private violation(code: ErrorCode, kind: DiskCallKind, cause: string): KeelstoreError {
    const message = `${this.describe(kind)} breaks the backend contract: ${cause}`;
    this.machine.violations.push(message);
    return new KeelstoreError(code, `Simulated disk (seed ${this.machine.seed}): ${message}`);
  }

  private describe(kind: DiskCallKind): string {
    return `${kind} of "${this.path}"`;
  }
}

/** Whether `value` can be a position, a length or a size. */
export function isOffset(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}
