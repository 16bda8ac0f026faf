import type { MessagePort } from "node:worker_threads";
import type { LockMode } from "@keelstore/api";
import type { Failure } from "./failure.js";

/** What a factory asks of its backend in the worker. An open accessor is known by a number, its `handle`. */
export interface Calls {
  start(module: string, options: unknown, timeoutMs: number): void;
  exists(resource: string): boolean;
  delete(resource: string): void;
  open(handle: number, resource: string, readOnly: boolean): void;
  close(handle: number): void;
  tryLock(handle: number, mode: LockMode): { readonly isGranted: boolean; readonly holder: string | undefined };
  getSize(handle: number): number;
  setSize(handle: number, size: number): void;
  read(handle: number, position: number, length: number): Uint8Array;
  write(handle: number, position: number, bytes: Uint8Array): void;
  sync(handle: number): void;
  syncAsync(handle: number): void;
}

export type Method = keyof Calls;

/** How a call or a question ended. */
export type Outcome = { readonly value: unknown; readonly failure?: undefined } | { readonly failure: Failure };

/** A message to the worker. A `link` is the number of one factory's backend there. */
export type ToWorker =
  | { readonly kind: "attach"; readonly link: number; readonly progress: Int32Array }
  | { readonly kind: "detach"; readonly link: number }
  | {
      readonly kind: "call";
      readonly link: number;
      /** Absent if nobody waits for the answer. */
      readonly id: number | undefined;
      readonly method: Method;
      readonly args: readonly unknown[];
    }
  | { readonly kind: "reply"; readonly id: number; readonly outcome: Outcome }
  | { readonly kind: "exit"; readonly id: number; readonly mayClose: boolean };

/** A message from the worker. `stopped` is its last. */
export type FromWorker =
  | { readonly kind: "answer"; readonly id: number; readonly outcome: Outcome }
  | { readonly kind: "question"; readonly link: number; readonly id: number; readonly request: unknown }
  | { readonly kind: "stopped"; readonly reason: string };

/** What the worker starts with. */
export interface WorkerStart {
  /** The URL of its entry. */
  readonly entry: string;
  readonly port: MessagePort;
  /** One counter, which the worker raises after each message and at each heartbeat. */
  readonly pulse: Int32Array;
}

/** How often the worker shows that it is alive. */
export const HEARTBEAT_MS = 1000;

/**
 * About the memory that a call holds while it waits for its turn. A link's `progress` is the sum of this over its ended
 * calls, modulo 2^32, which tells the caller both that the backend is getting on and how much is still queued.
 */
export function weightOf(method: Method, args: readonly unknown[]): number {
  return 1024 + (method === "write" ? (args[2] as Uint8Array).length : 0);
}
