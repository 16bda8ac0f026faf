import { type StoreDataAccessor, StoreIOError } from "@keelstore/api";
import { Random } from "../random.js";
import { losePower, type PowerCutOutcome } from "./power-cut.js";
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
}

/** A fault that waits for its call. */
export interface Fault {
  readonly type: "cut" | "kill" | "fail" | "fill";
  /** Counts down on each call of `kind`, or on every call. */
  callsLeft: number;
  readonly kind?: DiskCallKind;
  readonly outcome?: PowerCutOutcome;
}

/** The program that uses the disk. Its factories and accessors die with it. */
export interface Process {
  death: string | undefined;
}

/** The state that a simulated disk shares with its accessors. */
export class Machine {
  readonly resources = new Map<string, Resource>();
  readonly random: Random;
  readonly violations: string[] = [];
  readonly counts = new Map<DiskCallKind, number>();
  faults: Fault[] = [];
  process: Process = { death: undefined };
  observer: ((call: DiskCall) => void) | undefined;
  calls = 0;
  full = false;
  /** The `order` of the newest change. */
  order = 0;

  constructor(readonly seed: number) {
    this.random = new Random(seed);
  }

  /** Counts a call and returns the fault that strikes it, if any. A crash takes precedence over a failure. */
  admit(kind: DiskCallKind, path: string, position: number, length: number): Fault | undefined {
    this.calls++;
    this.counts.set(kind, (this.counts.get(kind) ?? 0) + 1);
    this.observer?.({ number: this.calls, kind, path, position, length });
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
  strike(fault: Fault, call: string): StoreIOError {
    let what = "an injected failure";
    if (fault.type === "cut") what = `the power was cut (outcome "${this.cutPower(fault.outcome)}")`;
    if (fault.type === "kill") {
      what = "the process was killed";
      this.endProcess(what);
    }
    return this.error(call, `${what} at call ${this.calls}`);
  }

  error(call: string, cause: string): StoreIOError {
    return new StoreIOError(`Simulated disk (seed ${this.seed}): ${call} failed: ${cause}`);
  }

  cutPower(outcome: PowerCutOutcome | undefined): PowerCutOutcome {
    this.endProcess("the power was cut");
    return losePower(this.resources, this.random, outcome);
  }

  endProcess(death: string): void {
    this.process.death = death;
    this.process = { death: undefined };
    for (const resource of this.resources.values()) {
      for (const holder of resource.holders) resource.release(holder);
    }
  }
}
