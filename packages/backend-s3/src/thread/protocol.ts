import type { MessagePort } from "node:worker_threads";
import type { ErrorCode } from "@keelstore/api";
import type { Settings } from "../options.js";
import type { Volume } from "../store/volume.js";

/** The calls that the worker runs on a factory's volume. */
export type Method = keyof Volume;

/** A message to the worker. Only `attach` and `detach` get no answer. */
export type Request =
  | { readonly kind: "attach"; readonly volume: number; readonly settings: Settings }
  | { readonly kind: "detach"; readonly volume: number }
  | {
      readonly kind: "call";
      readonly id: number;
      readonly volume: number;
      readonly method: Method;
      readonly args: unknown[];
    }
  | { readonly kind: "exit"; readonly id: number };

/** An error in a form that keeps its code on the way between threads. */
export interface Failure {
  /** Absent unless it is a `KeelstoreError`. */
  readonly code: ErrorCode | undefined;
  readonly message: string;
  readonly cause: { readonly message: string; readonly code: unknown } | undefined;
}

/** A message from the worker. `stopped` is its last. */
export type Answer =
  | { readonly kind: "result"; readonly id: number; readonly value: unknown }
  | { readonly kind: "failure"; readonly id: number; readonly failure: Failure }
  | { readonly kind: "stopped"; readonly reason: string };

/** What the worker starts with. */
export interface WorkerStart {
  /** The URL of its module. */
  readonly entry: string;
  readonly port: MessagePort;
  /** One counter, which the worker raises after each answer and at each heartbeat. */
  readonly pulse: Int32Array;
}

/** How often a busy worker shows that it is alive. */
export const HEARTBEAT_MS = 1000;
