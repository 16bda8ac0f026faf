import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { KeelstoreError, StoreAccessError, StoreIOError } from "@keelstore/api";
import type { Settings } from "../options.js";
import { type Answer, type Failure, HEARTBEAT_MS, type Method, type Request, type WorkerStart } from "./protocol.js";
import { BUNDLING_ADVICE, findWorkerEntry } from "./worker-entry.js";

/** A blocked thread gets no `error` event, so the worker reports its own failure to load, and its own crash. */
const BOOTSTRAP = `import("node:worker_threads").then(({ workerData: { entry, port, pulse } }) => {
  const stop = (error) => {
    port.postMessage({ kind: "stopped", reason: String(error) });
    Atomics.add(pulse, 0, 1);
    Atomics.notify(pulse, 0);
    process.exit(1);
  };
  process.on("uncaughtException", stop);
  import(entry).catch(stop);
});`;

/** Waits are counted, not timed, so that a process that was suspended does not take its worker for dead. */
const MAX_SILENT_WAITS = 60;
/** An unreachable server must not hold up the end of the process for long. */
const MAX_WAITS_AT_EXIT = 10;

/** A worker thread that this thread calls synchronously. It never keeps the process alive. */
export class RequestThread {
  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #pulse = new Int32Array(new SharedArrayBuffer(4));
  readonly #attached = new Set<number>();
  #lastId = 0;
  #stopReason: string | undefined;

  /** `store` is named if the thread cannot start. */
  constructor(store: string) {
    const entry = findWorkerEntry();
    if (entry === undefined) throw new StoreIOError(`${store}: cannot find the S3 worker's module; ${BUNDLING_ADVICE}`);
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    const workerData: WorkerStart = { entry, port: port2, pulse: this.#pulse };
    try {
      // The program's own flags, such as loaders and `--input-type`, are not meant for this worker.
      this.#worker = new Worker(BOOTSTRAP, { eval: true, execArgv: [], workerData, transferList: [port2] });
    } catch (cause) {
      throw new StoreIOError(`${store}: cannot start the S3 worker thread: ${String(cause)}`, { cause });
    }
    this.#worker.on("error", (error) => this.#stop(String(error)));
    this.#worker.unref();
    process.on("exit", this.#beforeExit);
  }

  /** Once true, every call fails. */
  get isStopped(): boolean {
    return this.#stopReason !== undefined;
  }

  /** Runs a method of the volume with that number, and waits for its result. The buffers in `moved` are given away. */
  call(volume: number, settings: Settings, method: Method, args: unknown[], moved: ArrayBuffer[]): unknown {
    if (!this.#attached.has(volume)) this.#post({ kind: "attach", volume, settings });
    this.#attached.add(volume);
    const id = ++this.#lastId;
    this.#post({ kind: "call", id, volume, method, args }, moved);
    const answer = this.#await(id, Number.POSITIVE_INFINITY);
    if (answer.kind === "result") return answer.value;
    if (answer.kind === "failure") throw errorOf(settings.name, answer.failure);
    throw new StoreIOError(`${settings.name}: the S3 worker thread stopped: ${answer.reason}`);
  }

  /** Frees a volume that nobody can call again. */
  detach(volume: number): void {
    if (this.#attached.delete(volume)) this.#post({ kind: "detach", volume });
  }

  readonly #beforeExit = (): void => {
    const id = ++this.#lastId;
    this.#post({ kind: "exit", id });
    this.#await(id, MAX_WAITS_AT_EXIT);
  };

  #post(request: Request, moved: ArrayBuffer[] = []): void {
    this.#port.postMessage(request, moved);
  }

  #await(id: number, maxWaits: number): Answer {
    for (let waits = 0, silentWaits = 0; this.#stopReason === undefined; ) {
      // Read before looking for the answer: one that comes in between then ends the wait at once.
      const pulse = Atomics.load(this.#pulse, 0);
      const answer: Answer | undefined = receiveMessageOnPort(this.#port)?.message;
      if (answer?.kind === "stopped") this.#stop(answer.reason);
      else if (answer?.id === id) return answer;
      else if (answer === undefined) {
        Atomics.wait(this.#pulse, 0, pulse, HEARTBEAT_MS);
        silentWaits = Atomics.load(this.#pulse, 0) === pulse ? silentWaits + 1 : 0;
        if (silentWaits >= MAX_SILENT_WAITS || ++waits >= maxWaits) this.#stop("it does not answer");
      }
    }
    return { kind: "stopped", reason: this.#stopReason };
  }

  #stop(reason: string): void {
    this.#stopReason ??= reason;
    process.off("exit", this.#beforeExit);
    void this.#worker.terminate();
  }
}

function errorOf(store: string, { code, message, cause }: Failure): KeelstoreError {
  const options = cause && { cause: Object.assign(new Error(cause.message), { code: cause.code }) };
  if (code === undefined) return new StoreIOError(`${store}: ${message}`);
  if (code === "STORE_IO") return new StoreIOError(message, options);
  if (code === "STORE_ACCESS") return new StoreAccessError(message, options);
  return new KeelstoreError(code, message, options);
}
