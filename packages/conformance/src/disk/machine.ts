import { type StoreDataAccessor, StoreIOError } from "@keelstore/api";
import { Random } from "../random.js";
import { losePower, type PowerCutOutcome } from "./power-cut.js";
import { Process } from "./process.js";
import type { Resource } from "./resource.js";

/** The name of a `StoreDataAccessor` method. */
export type DiskCallKind = keyof StoreDataAccessor;

/** One call on a simulated disk. */
export interface DiskCall {
  /** 1 for the disk's first call. */
  readonly number: number;
  readonly kind: DiskCallKind;
  /** The resource's name, after `backend/` on a named backend. */
  readonly path: string;
  /** Where a `read`, `write` or `view` starts; otherwise 0. */
  readonly position: number;
  /** The bytes in a `read`, `write` or `view`, or the size asked of `setSize`; otherwise 0. */
  readonly length: number;
  /** The name of the caller, if it came from `SimulatedDisk.process`. */
  readonly process?: string;
  /** True when, under `tornReads`, a `read` or `write` is shown again with a part of its bytes moved. */
  readonly midway?: boolean;
}

/** A fault that waits for its call. */
export interface Fault {
  readonly type: "cut" | "kill" | "fail" | "fill";
  /** Counts down on each call of `kind`, or on every call. */
  callsLeft: number;
  readonly kind?: DiskCallKind;
  readonly outcome?: PowerCutOutcome;
}

/** A `syncAsync` that has not ended. */
export interface PendingSync {
  readonly process: Process;
  /** Makes durable what the call covers, and resolves it. */
  succeed(): void;
  fail(cause: string): void;
}

/** The state that a simulated disk shares with its accessors. */
export class Machine {
  readonly resources = new Map<string, Resource>();
  readonly random: Random;
  readonly violations: string[] = [];
  readonly counts = new Map<DiskCallKind, number>();
  faults: Fault[] = [];
  /** The process of `SimulatedDisk.backend`. A new one follows each death. */
  process = new Process();
  /** The living processes of `SimulatedDisk.process`. */
  readonly others = new Set<Process>();
  /** Oldest first. */
  pendingSyncs: PendingSync[] = [];
  capacity = Number.POSITIVE_INFINITY;
  observer: ((call: DiskCall) => void) | undefined;
  calls = 0;
  full = false;
  /** The `order` of the newest change. */
  order = 0;

  constructor(
    readonly seed: number,
    readonly tornReads: boolean,
  ) {
    this.random = new Random(seed);
  }

  get usedBytes(): number {
    let bytes = 0;
    for (const resource of this.resources.values()) bytes += resource.usedBytes;
    return bytes;
  }

  /** Counts a call and returns the fault that strikes it, if any. A crash takes precedence over a failure. */
  admit(call: DiskCall, caller: Process): Fault | undefined {
    const { kind } = call;
    this.calls++;
    this.counts.set(kind, (this.counts.get(kind) ?? 0) + 1);
    this.observer?.(call);
    // The observer may have ended the caller, and then the faults wait for a call that happens.
    if (caller.death && caller.name !== undefined) return undefined;
    let striking: Fault | undefined;
    for (const fault of this.faults) {
      if ((fault.kind ?? kind) !== kind || --fault.callsLeft > 0) continue;
      this.faults = this.faults.filter((other) => other !== fault);
      if (fault.type === "fill") this.full = true;
      else if (!striking || striking.type === "fail" || fault.type === "cut") striking = fault;
    }
    return striking;
  }

  /** Carries out `fault` and returns the error for the call that it struck. */
  strike(fault: Fault, call: string, caller: Process): StoreIOError {
    let what = "an injected failure";
    if (fault.type === "cut") what = `the power was cut (outcome "${this.cutPower(fault.outcome)}")`;
    if (fault.type === "kill") {
      what = "the process was killed";
      this.endProcess(caller, what);
    }
    return this.error(call, `${what} at call ${this.calls}`);
  }

  error(call: string, cause: string): StoreIOError {
    return new StoreIOError(`Simulated disk (seed ${this.seed}): ${call} failed: ${cause}`);
  }

  cutPower(outcome: PowerCutOutcome | undefined): PowerCutOutcome {
    this.endAllProcesses("the power was cut");
    return losePower(this.resources, this.random, outcome);
  }

  endAllProcesses(death: string): void {
    for (const process of [this.process, ...this.others]) this.endProcess(process, death);
  }

  endProcess(process: Process, death: string): void {
    process.end(death);
    this.others.delete(process);
    if (process === this.process) this.process = new Process();
    for (const sync of this.pendingSyncs) if (sync.process === process) sync.fail(death);
    this.pendingSyncs = this.pendingSyncs.filter((sync) => sync.process !== process);
  }
}
