// The worker thread's entry. All requests and renewals run here, so they go on while the calling thread is blocked.
import { workerData } from "node:worker_threads";
import { isKeelstoreError } from "@keelstore/api";
import { Volume } from "../store/volume.js";
import { type Answer, type Failure, HEARTBEAT_MS, type Request, type WorkerStart } from "./protocol.js";

const { port, pulse }: WorkerStart = workerData;
const volumes = new Map<number, Volume>();
let queue = Promise.resolve();

port.on("message", (request: Request) => {
  queue = queue.then(() => handle(request));
});

async function handle(request: Request): Promise<void> {
  switch (request.kind) {
    case "attach":
      volumes.set(request.volume, new Volume(request.settings));
      return;
    case "detach":
      volumes.delete(request.volume);
      return;
    case "exit":
      return answer(request.id, async () => void (await Promise.all([...volumes.values()].map((v) => v.beforeExit()))));
    case "call":
      return answer(request.id, () =>
        Reflect.apply(Volume.prototype[request.method], volumes.get(request.volume), request.args),
      );
  }
}

async function answer(id: number, task: () => Promise<unknown>): Promise<void> {
  const heartbeat = setInterval(() => Atomics.add(pulse, 0, 1), HEARTBEAT_MS);
  try {
    const value = await task();
    const moved = value instanceof Uint8Array && value.buffer instanceof ArrayBuffer ? [value.buffer] : [];
    port.postMessage({ kind: "result", id, value } satisfies Answer, moved);
  } catch (error) {
    port.postMessage({ kind: "failure", id, failure: failureOf(error) } satisfies Answer);
  }
  clearInterval(heartbeat);
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}

function failureOf(error: unknown): Failure {
  if (!isKeelstoreError(error)) return { code: undefined, message: String(error), cause: undefined };
  const { code, message, cause } = error;
  if (!(cause instanceof Error)) return { code, message, cause: undefined };
  return { code, message, cause: { message: cause.message, code: "code" in cause ? cause.code : undefined } };
}
