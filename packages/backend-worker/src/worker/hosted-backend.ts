import { inspect } from "node:util";
import { type LockMode, StoreClosedError, StoreIOError } from "@keelstore/api";
import type { AsyncAccessor, AsyncBackend, WorkerContext } from "../async-backend.js";
import type { Calls, Method } from "../protocol.js";
import { accessorOf, breach, loadBackend } from "./load-backend.js";
import { LostWrites } from "./lost-writes.js";

interface Opened {
  readonly resource: string;
  readonly accessor: AsyncAccessor;
  /** Shared by the open accessors of the resource. */
  readonly lost: LostWrites;
  /** Resolves once every `syncAsync` so far has ended. */
  syncing?: Promise<unknown>;
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;

type AsyncCalls = {
  [M in Exclude<Method, "syncAsync">]: (...args: Parameters<Calls[M]>) => Promise<ReturnType<Calls[M]>>;
};

/** The backend that a module made for one factory. It runs that factory's calls in order, and checks their results. */
export class HostedBackend implements AsyncCalls {
  readonly #context: WorkerContext;
  readonly #opened = new Map<number, Opened>();
  /** Set by `start`, without which the caller sends nothing else. */
  #backend!: AsyncBackend;
  #queue: Promise<unknown> = Promise.resolve();
  #isDropped = false;
  #timeoutMs = Number.POSITIVE_INFINITY;

  constructor(context: WorkerContext) {
    this.#context = context;
  }

  /** Runs a call after those that came before it. */
  run(method: Method, args: readonly unknown[]): Promise<unknown> {
    if (method === "syncAsync") return this.#inTurn(() => this.#beginSync(args[0] as number)).then(({ done }) => done);
    return this.#inTurn(() => Reflect.apply(this[method], this, args));
  }

  /** For a caller that has given up: skips what is queued, and closes the accessors once the running call has ended. */
  async closeAll(): Promise<void> {
    this.#isDropped = true;
    await this.#queue;
    await this.#closeAccessors();
  }

  /** Runs what is queued, and then gives up the locks. It never fails. */
  async beforeExit(mayClose: boolean): Promise<void> {
    await this.#inTurn(async () => {
      if (this.#backend.beforeExit !== undefined) await this.#backend.beforeExit();
      else if (mayClose) await this.#closeAccessors();
    }).catch(() => {});
  }

  async start(module: string, options: unknown, timeoutMs: number): Promise<void> {
    this.#timeoutMs = timeoutMs;
    this.#backend = await loadBackend(module, options, this.#context);
  }

  async exists(resource: string): Promise<boolean> {
    return checkedBoolean("exists", await (await accessorOf(this.#backend, resource)).exists());
  }

  async delete(resource: string): Promise<void> {
    await (await accessorOf(this.#backend, resource)).delete();
  }

  async open(handle: number, resource: string, readOnly: boolean): Promise<void> {
    const accessor = await accessorOf(this.#backend, resource);
    await accessor.open(readOnly);
    const lost = [...this.#opened.values()].find((other) => other.resource === resource)?.lost ?? new LostWrites();
    this.#opened.set(handle, { resource, accessor, lost });
  }

  async close(handle: number): Promise<void> {
    const { accessor, lost, syncing } = this.#at(handle);
    this.#opened.delete(handle);
    await syncing;
    await accessor.close();
    lost.checkReported();
  }

  async tryLock(handle: number, mode: LockMode): Promise<ReturnType<Calls["tryLock"]>> {
    const { accessor } = this.#at(handle);
    const isGranted = checkedBoolean("tryLock", await accessor.tryLock(mode));
    // Failing to name the holder must not hide the refusal.
    const holder = isGranted ? undefined : await (async () => accessor.lockHolder?.())().catch(() => undefined);
    return { isGranted, holder: typeof holder === "string" ? holder : undefined };
  }

  async getSize(handle: number): Promise<number> {
    const size = await this.#at(handle).accessor.getSize();
    if (Number.isSafeInteger(size) && size >= 0) return size;
    throw breach(`the module's getSize() must give a whole number, not ${inspect(size, { depth: 0 })}`);
  }

  async setSize(handle: number, size: number): Promise<void> {
    const { accessor, lost } = this.#at(handle);
    lost.check();
    await accessor.setSize(size);
  }

  async read(handle: number, position: number, length: number): Promise<Uint8Array> {
    const { accessor, lost } = this.#at(handle);
    lost.checkRange(position, length);
    const into = new Uint8Array(length);
    await accessor.read(position, into);
    return into;
  }

  /** Mostly nobody hears how a write ended, so a failure is kept for the calls that depend on it. */
  async write(handle: number, position: number, bytes: Uint8Array): Promise<void> {
    const { accessor, lost } = this.#at(handle);
    const { length } = bytes;
    try {
      if (lost.isEmpty) await accessor.write(position, bytes);
      else lost.add(position, length);
    } catch (error) {
      lost.add(position, length, error);
    }
  }

  async sync(handle: number): Promise<void> {
    const { accessor, lost } = this.#at(handle);
    lost.check();
    await accessor.sync();
  }

  /** `done` is wrapped so that the queue does not wait for it. */
  async #beginSync(handle: number): Promise<{ done: unknown }> {
    const opened = this.#at(handle);
    if (opened.accessor.syncAsync === undefined) return { done: await this.sync(handle) };
    opened.lost.check();
    const done = Promise.resolve(opened.accessor.syncAsync()).then(() => {});
    opened.syncing = Promise.allSettled([opened.syncing, done]).then(() => {});
    return { done: this.#inTime(done) };
  }

  /** The caller notices a hang when no call ends, so it would miss one in a sync that other calls overtake. */
  #inTime(sync: Promise<void>): Promise<void> {
    if (this.#timeoutMs > LONGEST_TIMER_MS) return sync;
    return new Promise((resolve, reject) => {
      const problem = `the backend hangs: syncAsync() did not end within ${this.#timeoutMs} ms`;
      const timer = setTimeout(() => reject(new StoreIOError(problem)), this.#timeoutMs);
      sync.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  /** Newest first, since the first to be opened is the one that holds the store's lock. */
  async #closeAccessors(): Promise<void> {
    for (const handle of [...this.#opened.keys()].reverse()) await this.close(handle).catch(() => {});
  }

  #at(handle: number): Opened {
    const opened = this.#opened.get(handle);
    if (opened === undefined) throw new StoreClosedError("it was closed because the program is exiting");
    return opened;
  }

  #inTurn<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(() => (this.#isDropped ? Promise.reject(new Error("dropped")) : task()));
    this.#queue = result.catch(() => {});
    return result;
  }
}

function checkedBoolean(method: string, result: unknown): boolean {
  if (typeof result === "boolean") return result;
  throw breach(`the module's ${method}() must give true or false, not ${inspect(result, { depth: 0 })}`);
}
