import { KeelstoreError, type StoreDataAccessorFactory } from "@keelstore/api";
import { checkOptions } from "../known-options.js";
import { deriveSeed } from "../random.js";
import { REQUIRED_METHODS } from "../required-methods.js";
import { type DiskCall, type DiskCallKind, type Fault, Machine } from "./machine.js";
import { OUTCOMES, type PowerCutOutcome } from "./power-cut.js";
import { Process } from "./process.js";
import { Resource } from "./resource.js";
import { isOffset, SimulatedAccessor } from "./simulated-accessor.js";

const NAME = /^[A-Za-z0-9._-]+$/;
const PATH = /^([A-Za-z0-9._-]+\/)?[A-Za-z0-9._-]+$/;
const KINDS: readonly DiskCallKind[] = [...REQUIRED_METHODS, "view", "syncAsync", "unlock"];

/** How to make a {@link SimulatedDisk}. */
export interface SimulatedDiskOptions {
  /** Decides every random choice: the same seed and the same calls give the same bytes. Default 1. */
  readonly seed?: number | undefined;
  /** Whether accessors offer `view`. A view is overwritten with `0xdb` once it is no longer valid. Default false. */
  readonly views?: boolean | undefined;
  /** Whether accessors offer `syncAsync`, which ends only through {@link SimulatedDisk.finishSync}. Default false. */
  readonly asyncSyncs?: boolean | undefined;
  /**
   * Whether the observer sees each `read` and `write` a second time, `midway`, with a seeded part of its bytes moved.
   * What another process then reads or writes is part old and part new. Default false.
   */
  readonly tornReads?: boolean | undefined;
}

/** One of several programs on a simulated disk. It is a `shareable` backend, with the resources of `disk.backend()`. */
export interface SimulatedProcess extends StoreDataAccessorFactory {
  /** The resources of `disk.backend(name)`, for this process. */
  backend(name?: string): StoreDataAccessorFactory;
  /** Ends this process alone: its handles die, its locks end, and its pending syncs fail. */
  kill(): void;
  /** False after a kill or a power cut. */
  readonly alive: boolean;
}

/**
 * A disk in memory that knows which changes have been synced, and injects power cuts, kills, failures and damage.
 * A resource's path is its name, after `backend/` if it is on a named backend.
 */
export class SimulatedDisk {
  readonly seed: number;
  private readonly options: SimulatedDiskOptions;
  private readonly machine: Machine;
  private clones = 0;
  private processes = 0;

  constructor(options: SimulatedDiskOptions = {}) {
    checkOptions("Simulated disk", options, ["seed", "views", "asyncSyncs", "tornReads"]);
    const { seed = 1, tornReads = false } = options;
    this.seed = seed;
    this.expect(Number.isSafeInteger(seed), "the seed must be an integer");
    this.options = { ...options };
    this.machine = new Machine(seed, tornReads);
  }

  /**
   * A backend on this disk. Each `name` has its own resources, and all lose power together. The factory belongs to the
   * running process and dies with it, so ask for a new one after a cut or a kill.
   */
  backend(name?: string): StoreDataAccessorFactory {
    return this.backendOf(this.machine.process, name);
  }

  /** Starts another process on this disk. The observer knows it by `name`: by default `p1`, `p2`, and so on. */
  process(name = `p${++this.processes}`): SimulatedProcess {
    this.expect(typeof name === "string" && name !== "", "the name of a process must be some text");
    const process = new Process(name);
    this.machine.others.add(process);
    return {
      ...this.backendOf(process, undefined),
      backend: (backendName) => this.backendOf(process, backendName),
      kill: () => this.machine.endProcess(process, "the process was killed"),
      get alive() {
        return process.death === undefined;
      },
    };
  }

  /**
   * An independent copy, as a process killed now would leave it: what is unsynced here is unsynced there. It shares
   * memory until either side writes. It has no handles, counts, scheduled faults or observer, and is not `full`.
   * It has the same capacity.
   */
  clone(seed = deriveSeed(this.seed, ++this.clones)): SimulatedDisk {
    const copy = new SimulatedDisk({ ...this.options, seed });
    copy.machine.capacity = this.machine.capacity;
    copy.machine.order = this.machine.order;
    for (const [path, resource] of this.machine.resources) copy.machine.resources.set(path, resource.clone());
    return copy;
  }

  /** Kills every process and settles all that is unsynced, by `outcome` or a seeded choice. Returns the outcome. */
  cutPower(outcome?: PowerCutOutcome): PowerCutOutcome {
    this.expectOutcome(outcome);
    this.cancelFaults();
    return this.machine.cutPower(outcome);
  }

  /** Kills every process: its handles die, its locks end, and unsynced bytes stay visible and unsynced. */
  kill(): void {
    this.cancelFaults();
    this.machine.endAllProcesses("the process was killed");
  }

  /** Cuts the power during the `nth` call from now; 1 is the next. That call throws, and a `sync` does not finish. */
  cutPowerAt(nth: number, outcome?: PowerCutOutcome): void {
    this.expectOutcome(outcome);
    this.schedule({ type: "cut", callsLeft: nth, outcome });
  }

  /** Kills whoever makes the `nth` call from now. That call throws, having done none, part or all of its work. */
  killAt(nth: number): void {
    this.schedule({ type: "kill", callsLeft: nth });
  }

  /**
   * Fails the `nth` call from now, counting only those of `kind` if given. A failed write or resize has done none, part
   * or all of its work; a failed sync leaves everything unsynced.
   */
  failAt(nth: number, kind?: DiskCallKind): void {
    this.schedule({ type: "fail", callsLeft: nth, kind });
  }

  /** Sets {@link full} just before the `nth` call from now, counting only those of `kind` if given. */
  fillAt(nth: number, kind?: DiskCallKind): void {
    this.schedule({ type: "fill", callsLeft: nth, kind });
  }

  /** Whether a scheduled fault has yet to strike. */
  get faultPending(): boolean {
    return this.machine.faults.length > 0;
  }

  /** Forgets the scheduled faults, as `cutPower` and `kill` do. */
  cancelFaults(): void {
    this.machine.faults = [];
  }

  /** While true, every write and every growth fails as under {@link failAt}. It lasts through cuts and kills. */
  get full(): boolean {
    return this.machine.full;
  }

  set full(full: boolean) {
    this.machine.full = full;
  }

  /**
   * The disk's space in bytes; at first `Infinity`. As on tmpfs, each 4 KiB block is charged when first written, and
   * freed by truncation or deletion. A write that needs more stores what fits, and fails.
   */
  get capacity(): number {
    return this.machine.capacity;
  }

  set capacity(bytes: number) {
    this.expect(isOffset(bytes) || bytes === Number.POSITIVE_INFINITY, `${bytes} is not a capacity in bytes`);
    this.machine.capacity = bytes;
  }

  /** How much of the {@link capacity} is taken. */
  get usedBytes(): number {
    return this.machine.usedBytes;
  }

  /** The number of `syncAsync` calls that have not ended. A kill or a power cut rejects them. */
  get pendingSyncs(): number {
    return this.machine.pendingSyncs.length;
  }

  /**
   * Ends a pending `syncAsync`; 0 is the oldest. `"ok"` makes durable the changes made before that call, and no others.
   * `"fail"` rejects it, and leaves everything unsynced.
   */
  finishSync(index = 0, outcome: "ok" | "fail" = "ok"): void {
    const { pendingSyncs } = this.machine;
    this.expect(
      isOffset(index) && index < pendingSyncs.length,
      `there is no sync ${index}; ${pendingSyncs.length} are pending`,
    );
    this.expect(outcome === "ok" || outcome === "fail", `"${outcome}" is not an outcome of a sync`);
    const [sync] = pendingSyncs.splice(index, 1);
    if (outcome === "ok") sync.succeed();
    else sync.fail("an injected failure");
  }

  /** The number of calls so far, or of those of `kind`. Calls on dead handles do not count. */
  count(kind?: DiskCallKind): number {
    this.expectKind(kind);
    return kind === undefined ? this.machine.calls : (this.machine.counts.get(kind) ?? 0);
  }

  /**
   * Shows each call to `observer` before it takes effect; `undefined` stops that. The observer may clone the disk, or
   * run another process's work, whose calls it sees too. To the caller, that is being stopped by a signal.
   */
  observe(observer: ((call: DiskCall) => void) | undefined): void {
    this.machine.observer = observer;
  }

  /** The calls that broke the contract. Each also threw, but its caller may have swallowed that. */
  get violations(): readonly string[] {
    return this.machine.violations;
  }

  /** The number of writes, resizes and creations that a power cut would now put at risk, in all or at `path`. */
  unsynced(path?: string): number {
    if (path !== undefined) return this.find(path).unsynced.length;
    let changes = 0;
    for (const resource of this.machine.resources.values()) changes += resource.unsynced.length;
    return changes;
  }

  /** The paths of all resources, sorted. */
  paths(): string[] {
    return [...this.machine.resources.keys()].sort();
  }

  /** A copy of the bytes that a reader of `path` would see. */
  contents(path: string): Uint8Array {
    const resource = this.find(path);
    const bytes = new Uint8Array(resource.size);
    resource.read(0, bytes);
    return bytes;
  }

  /** Creates or replaces a resource, durably. */
  setContents(path: string, bytes: Uint8Array): void {
    this.expect(PATH.test(path), `"${path}" is not a path`);
    const { machine } = this;
    const resource = machine.resources.get(path) ?? Resource.create(++machine.order);
    machine.resources.set(path, resource);
    resource.resize(bytes.length, ++machine.order);
    resource.write(0, bytes, ++machine.order);
    resource.sync();
  }

  /** Syncs a resource and inverts one bit of the byte at `position`, by default seeded choices. Returns the position. */
  flipBit(path: string, position?: number, bit = this.machine.random.below(8)): number {
    const resource = this.find(path);
    const at = position ?? this.machine.random.below(resource.size);
    this.expect(isOffset(at) && at < resource.size, `"${path}" has no byte at ${at}`);
    this.expect(isOffset(bit) && bit < 8, `a byte has no bit ${bit}`);
    const byte = new Uint8Array(1);
    resource.read(at, byte);
    byte[0] ^= 1 << bit;
    resource.write(at, byte, ++this.machine.order);
    resource.sync();
    return at;
  }

  /** Syncs a resource and cuts it to `size`, by default a seeded smaller one. Returns the size. */
  truncate(path: string, size?: number): number {
    const resource = this.find(path);
    const kept = size ?? this.machine.random.below(resource.size);
    this.expect(isOffset(kept) && kept <= resource.size, `"${path}" cannot be cut to ${kept} bytes`);
    resource.resize(kept, ++this.machine.order);
    resource.sync();
    return kept;
  }

  private backendOf(process: Process, name: string | undefined): StoreDataAccessorFactory {
    this.expect(name === undefined || NAME.test(name), `"${name}" is not a backend name`);
    const { machine, options } = this;
    const shareable = process.name !== undefined;
    const offers = { view: Boolean(options.views), syncAsync: Boolean(options.asyncSyncs), unlock: shareable };
    return {
      name: `simulated ${name ?? "disk"} (seed ${this.seed})`,
      ...(shareable && { shareable }),
      createStoreDataAccessor: (resource) => {
        if (!NAME.test(resource)) {
          machine.violations.push(`"${resource}" is not a resource name`);
          this.expect(false, `"${resource}" is not a resource name`);
        }
        return new SimulatedAccessor(machine, process, name === undefined ? resource : `${name}/${resource}`, offers);
      },
    };
  }

  private schedule(fault: Fault): void {
    this.expect(isOffset(fault.callsLeft) && fault.callsLeft > 0, `calls count from 1, not ${fault.callsLeft}`);
    this.expectKind(fault.kind);
    this.machine.faults.push(fault);
  }

  private find(path: string): Resource {
    const resource = this.machine.resources.get(path);
    if (resource) return resource;
    throw new KeelstoreError("NOT_FOUND", `Simulated disk (seed ${this.seed}): there is no "${path}"`);
  }

  private expectKind(kind: DiskCallKind | undefined): void {
    this.expect(kind === undefined || KINDS.includes(kind), `"${kind}" is not a method of an accessor`);
  }

  private expectOutcome(outcome: PowerCutOutcome | undefined): void {
    this.expect(outcome === undefined || OUTCOMES.includes(outcome), `"${outcome}" is not an outcome of a power cut`);
  }

  private expect(holds: boolean, problem: string): void {
    if (!holds) throw new KeelstoreError("INVALID_ARGUMENT", `Simulated disk (seed ${this.seed}): ${problem}`);
  }
}
