import { type ErrorCode, KeelstoreError, type LockMode, type StoreDataAccessor } from "@keelstore/api";
import type { DiskCallKind, Fault, Machine, Process } from "./machine.js";
import { type Holder, Resource } from "./resource.js";

/** An accessor of the simulated disk. Each method counts the call, suffers any fault and holds the caller to the contract. */
export class SimulatedAccessor implements StoreDataAccessor {
  protected readonly holder: Holder = { lock: undefined, window: undefined };
  private resource: Resource | undefined;
  private readOnly = false;

  constructor(
    private readonly machine: Machine,
    private readonly process: Process,
    private readonly path: string,
  ) {}

  exists(): boolean {
    this.begin("exists");
    return this.machine.resources.has(this.path);
  }

  delete(): void {
    const { resources, random } = this.machine;
    const fault = this.admit("delete");
    if (resources.get(this.path)?.holders.size) throw this.violation("STORE_ACCESS", "delete", "the resource is open");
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
    this.readOnly = readOnly;
  }

  /** As with a file descriptor, a close that fails has still closed. */
  close(): void {
    const fault = this.admit("close");
    this.resource?.release(this.holder);
    this.resource = undefined;
    this.holder.lock = undefined;
    this.suffer("close", fault);
  }

  tryLock(mode: LockMode): boolean {
    this.begin("tryLock");
    const resource = mode === "exclusive" ? this.writable("tryLock") : this.opened("tryLock");
    return resource.tryLock(this.holder, mode);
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
    resource.resize(resource.size + Math.sign(change) * done, ++machine.order);
    this.suffer("setSize", fault, noSpace);
  }

  read(position: number, into: Uint8Array): void {
    this.begin("read", position, into.length);
    this.inside("read", this.opened("read"), position, into.length).read(position, into);
  }

  write(position: number, bytes: Uint8Array): void {
    const { machine } = this;
    const fault = this.admit("write", position, bytes.length);
    const resource = this.inside("write", this.writable("write"), position, bytes.length);
    const done = this.progress(bytes.length, fault, machine.full);
    resource.write(position, done === bytes.length ? bytes : bytes.subarray(0, done), ++machine.order);
    this.suffer("write", fault, machine.full);
  }

  sync(): void {
    this.begin("sync");
    this.opened("sync").sync();
  }

  /** Admits a call that has no effect when a fault strikes it. */
  protected begin(kind: DiskCallKind, position = 0, length = 0): void {
    this.suffer(kind, this.admit(kind, position, length));
  }

  protected opened(kind: DiskCallKind): Resource {
    if (!this.resource) throw this.violation("STORE_CLOSED", kind, "the accessor is closed");
    return this.resource;
  }

  protected inside(kind: DiskCallKind, resource: Resource, position: number, length: number): Resource {
    if (isOffset(position) && isOffset(length) && position + length <= resource.size) return resource;
    throw this.violation("INVALID_ARGUMENT", kind, `${length} bytes at ${position} lie outside its ${resource.size}`);
  }

  private admit(kind: DiskCallKind, position = 0, length = 0): Fault | undefined {
    const fault = this.process.death ? undefined : this.machine.admit(kind, this.path, position, length);
    // Looked at again, since the observer may have ended the process.
    if (!this.process.death) return fault;
    throw this.machine.error(this.describe(kind), `${this.process.death}; call backend() again to restart`);
  }

  /** How much of a change takes effect. One struck by a power cut is recorded whole, and the cut decides its fate. */
  private progress(amount: number, fault: Fault | undefined, noSpace: boolean): number {
    if (!noSpace && (!fault || fault.type === "cut")) return amount;
    const { random } = this.machine;
    return random.pick([0, amount, random.below(amount)]);
  }

  private suffer(kind: DiskCallKind, fault: Fault | undefined, noSpace = false): void {
    if (fault) throw this.machine.strike(fault, this.describe(kind));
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

/** A simulated accessor that also offers `view`. */
export class ViewingAccessor extends SimulatedAccessor {
  view(position: number, length: number): Uint8Array | undefined {
    this.begin("view", position, length);
    return this.inside("view", this.opened("view"), position, length).view(this.holder, position, length);
  }
}

/** Whether `value` can be a position, a length or a size. */
export function isOffset(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}
