import { clearInterval, setInterval } from "node:timers";
import { KeelstoreError, StoreIOError } from "@keelstore/api";
import { codedErrorOf, failureOf, messageOf } from "../failure.js";
import type { Settings } from "../options.js";
import { type Calls, HEARTBEAT_MS, type Method, type Outcome, weightOf } from "../protocol.js";
import { locate } from "./locate.js";
import { StallMeter } from "./stall-meter.js";
import { type Tenant, Thread } from "./thread.js";

/** What the open accessors of one resource share. */
export interface OpenResource {
  readonly handles: Set<number>;
  /** As last seen or set. */
  size: number | undefined;
}

/** Beyond this, a write waits for the medium, so that a slow one does not fill the memory. */
const MAX_QUEUED_BYTES = 8 << 20;
/** A worker whose event loop has not turned for this long counts as dead, whatever `timeoutMs` allows. */
const MAX_SILENCE_MS = 60_000;

/** One factory's way to its backend in the worker. Calls run in order. Once it is broken, every call fails. */
export class Link implements Tenant {
  readonly resources = new Map<string, OpenResource>();
  readonly #settings: Settings;
  readonly #thread: Thread;
  readonly #number: number;
  readonly #progress: StallMeter;
  readonly #pulse: StallMeter;
  readonly #tickMs: number;
  /** The calls that somebody waits for, oldest first, each with the function that ends the wait. */
  readonly #waiting = new Map<(outcome: Outcome) => void, Method>();
  #postedWeight = 0;
  #lastHandle = 0;
  #watchdog: NodeJS.Timeout | undefined;
  #broken: Outcome | undefined;
  #isAnswering = false;

  /** Loads the module in its thread, and waits until it has made its backend. */
  static start(settings: Settings): Link {
    let module: string;
    let thread: Thread;
    try {
      module = typeof settings.module === "string" ? settings.module : locate(settings.module);
      thread = Thread.of(module);
    } catch (cause) {
      throw new StoreIOError(`${settings.name}: cannot start the worker thread: ${messageOf(cause)}`, { cause });
    }
    const link = new Link(settings, thread);
    try {
      link.call("start", module, settings.options, settings.timeoutMs);
    } catch (error) {
      link.fail("it did not start");
      throw error;
    }
    return link;
  }

  private constructor(settings: Settings, thread: Thread) {
    this.#settings = settings;
    this.#thread = thread;
    this.#tickMs = Math.min(HEARTBEAT_MS, settings.timeoutMs / 4);
    const progress = new Int32Array(new SharedArrayBuffer(4));
    this.#progress = new StallMeter(progress);
    this.#pulse = new StallMeter(thread.channel.pulse);
    this.#number = thread.attach(this, progress);
  }

  get isBroken(): boolean {
    return this.#broken !== undefined;
  }

  /** Opens an accessor, and returns its handle. */
  open(resource: string, readOnly: boolean): { handle: number; shared: OpenResource } {
    const handle = ++this.#lastHandle;
    const shared = this.resources.get(resource) ?? { handles: new Set<number>(), size: undefined };
    this.resources.set(resource, shared);
    shared.handles.add(handle);
    shared.size = undefined;
    try {
      this.call("open", handle, resource, readOnly);
    } catch (error) {
      this.#forget(resource, handle);
      throw error;
    }
    return { handle, shared };
  }

  /** The accessor is closed even if this throws. On a broken link there is nothing left to close. */
  close(resource: string, handle: number): void {
    try {
      if (!this.isBroken) this.call("close", handle);
    } finally {
      this.#forget(resource, handle);
    }
  }

  /** Blocks until the call has run. */
  call<M extends Method>(method: M, ...args: Parameters<Calls[M]>): ReturnType<Calls[M]> {
    if (this.#isAnswering) {
      throw new KeelstoreError("INVALID_ARGUMENT", `${this.#settings.name}: onRequest cannot use its own backend`);
    }
    const outcomes: Outcome[] = [];
    this.#send(method, args, (outcome) => outcomes.push(outcome));
    this.#thread.channel.blockUntil(() => outcomes.length > 0, this.#tickMs, this.#checkOnWorker);
    return this.#unwrap(outcomes[0]) as ReturnType<Calls[M]>;
  }

  /** Keeps the process alive until the promise has settled. */
  async syncAsync(handle: number): Promise<void> {
    this.#watchdog ??= setInterval(this.#checkOnWorker, this.#tickMs);
    this.#unwrap(await new Promise<Outcome>((settle) => this.#send("syncAsync", [handle], settle)));
  }

  /** Gives `bytes` away, and waits only if much is queued. The worker keeps a failure for the calls that follow. */
  write(handle: number, position: number, bytes: Uint8Array<ArrayBuffer>): void {
    const queuedBytes = (this.#postedWeight - this.#progress.value) | 0;
    if (this.isBroken || queuedBytes > MAX_QUEUED_BYTES) this.call("write", handle, position, bytes);
    else this.#post(undefined, "write", [handle, position, bytes], [bytes.buffer]);
  }

  answer(id: number, request: unknown): void {
    const { channel } = this.#thread;
    const { onRequest } = this.#settings;
    this.#isAnswering = true;
    try {
      if (onRequest === undefined) throw new Error("the module asked a question, but there is no onRequest option");
      const value = onRequest(request);
      if (typeof Object(value).then === "function") {
        Promise.resolve(value).catch(() => {});
        throw new Error("onRequest returned a promise, which could not settle while its thread is blocked");
      }
      channel.post({ kind: "reply", id, outcome: { value } });
    } catch (error) {
      channel.post({ kind: "reply", id, outcome: { failure: failureOf(error) } });
    } finally {
      this.#isAnswering = false;
    }
  }

  fail(problem: string): void {
    if (this.isBroken) return;
    const advice = this.resources.size > 0 ? "; close the store and open it again" : "";
    const broken = { failure: failureOf(new StoreIOError(`${this.#settings.name}: ${problem}${advice}`)) };
    this.#broken = broken;
    for (const end of this.#waiting.keys()) end(broken);
    this.#thread.detach(this.#number);
    this.#noteUse();
  }

  #send(method: Method, args: readonly unknown[], settle: (outcome: Outcome) => void): void {
    const end = (outcome: Outcome): void => {
      if (!this.#waiting.delete(end)) return;
      settle(outcome);
      this.#noteUse();
    };
    this.#waiting.set(end, method);
    this.#noteUse();
    if (this.#broken !== undefined) end(this.#broken);
    else this.#post(this.#thread.expect(end), method, args);
  }

  #post(id: number | undefined, method: Method, args: readonly unknown[], moved?: ArrayBuffer[]): void {
    this.#postedWeight = (this.#postedWeight + weightOf(method, args)) | 0;
    this.#thread.channel.post({ kind: "call", link: this.#number, id, method, args }, moved);
  }

  #unwrap(outcome: Outcome): unknown {
    if (outcome.failure !== undefined) throw codedErrorOf(this.#settings.name, outcome.failure);
    return outcome.value;
  }

  #forget(resource: string, handle: number): void {
    const handles = this.resources.get(resource)?.handles;
    handles?.delete(handle);
    if (handles?.size === 0) this.resources.delete(resource);
    this.#noteUse();
  }

  #noteUse(): void {
    if (this.#waiting.size === 0) {
      clearInterval(this.#watchdog);
      this.#watchdog = undefined;
    }
    this.#thread.setBusy(this, !this.isBroken && this.#waiting.size + this.resources.size > 0);
  }

  /** Called after each tick of waiting for an answer. */
  readonly #checkOnWorker = (): void => {
    const { timeoutMs } = this.#settings;
    const isUp = this.#pulse.value !== 0;
    const [oldest] = this.#waiting.values();
    // The time that a new thread takes to come up is not the module's.
    if (isUp && this.#progress.afterWaiting(this.#tickMs) >= timeoutMs) {
      const call = oldest === "start" ? "loading and starting the module" : `${oldest}(), or a write before it,`;
      this.#thread.retire();
      this.fail(`the backend hangs: ${call} did not end within ${timeoutMs} ms`);
    } else if (this.#pulse.afterWaiting(this.#tickMs) >= MAX_SILENCE_MS) {
      this.#thread.stop("it does not answer");
    }
  };
}
