import { MessageChannel, type MessagePort, receiveMessageOnPort, SHARE_ENV, Worker } from "node:worker_threads";
import { messageOf } from "../failure.js";
import type { FromWorker, ToWorker, WorkerStart } from "../protocol.js";

/** A blocked thread gets no `error` or `exit` event, so the worker reports its own end, even before it has loaded. */
const BOOTSTRAP = `import("node:worker_threads").then(({ workerData: { entry, port, pulse } }) => {
  let reason;
  process.on("exit", (code) => {
    port.postMessage({ kind: "stopped", reason: reason ?? "it exited with code " + code });
    Atomics.add(pulse, 0, 1);
    Atomics.notify(pulse, 0);
  });
  const stop = (error) => {
    try {
      reason = String(error);
    } finally {
      process.exit(1);
    }
  };
  process.on("uncaughtException", stop);
  import(entry).catch(stop);
});`;

/** A worker thread, whose messages arrive whether this thread blocks or not. It never keeps the process alive. */
export class Channel {
  /** Moves for as long as the worker's event loop turns. */
  readonly pulse = new Int32Array(new SharedArrayBuffer(4));
  readonly #worker: Worker;
  readonly #port: MessagePort;
  readonly #receive: (message: FromWorker) => void;

  constructor(entry: string, receive: (message: FromWorker) => void) {
    const { port1, port2 } = new MessageChannel();
    const workerData: WorkerStart = { entry, port: port2, pulse: this.pulse };
    // The program's own flags, such as preloads and `--input-type`, are not meant for this worker.
    this.#worker = new Worker(BOOTSTRAP, {
      eval: true,
      execArgv: [],
      env: SHARE_ENV,
      workerData,
      transferList: [port2],
    });
    this.#port = port1;
    this.#receive = receive;
    // Running out of memory ends the worker without its exit handler.
    this.#worker.on("error", (error) => receive({ kind: "stopped", reason: messageOf(error) })).unref();
    port1.on("message", receive).unref();
  }

  /** The buffers in `moved` are given away. */
  post(message: ToWorker, moved?: ArrayBuffer[]): void {
    this.#port.postMessage(message, moved);
  }

  /** Receives a message if one has come, and says whether it did. */
  poll(): boolean {
    const received = receiveMessageOnPort(this.#port);
    if (received !== undefined) this.#receive(received.message);
    return received !== undefined;
  }

  /** Blocks and receives messages until `isDone`. `onWaited` is called every `tickMs`. */
  blockUntil(isDone: () => boolean, tickMs: number, onWaited: () => void): void {
    for (let leftMs = tickMs; !isDone(); ) {
      // Read before looking for a message: one that comes in between then ends the wait at once.
      const pulse = Atomics.load(this.pulse, 0);
      if (this.poll()) continue;
      const start = performance.now();
      const isOver = Atomics.wait(this.pulse, 0, pulse, leftMs) === "timed-out";
      leftMs -= performance.now() - start;
      if (!isOver && leftMs > 0) continue;
      leftMs = tickMs;
      onWaited();
    }
  }

  /** Ends the worker wherever it is. Its sockets and files are closed, and with them the locks that they held. */
  terminate(): void {
    this.#port.close();
    void this.#worker.terminate();
  }
}
