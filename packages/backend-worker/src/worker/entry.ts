// The worker thread's entry. It passes each message to the backend that it is for, and posts the answers.
import { workerData } from "node:worker_threads";
import { failureOf, originalOf } from "../failure.js";
import { type FromWorker, HEARTBEAT_MS, type Outcome, type ToWorker, type WorkerStart, weightOf } from "../protocol.js";
import { HostedBackend } from "./hosted-backend.js";

const { port, pulse }: WorkerStart = workerData;
const links = new Map<number, { readonly backend: HostedBackend; readonly progress: Int32Array }>();
const questions = new Map<number, (outcome: Outcome) => void>();
let lastQuestion = 0;

Atomics.add(pulse, 0, 1);
setInterval(() => Atomics.add(pulse, 0, 1), HEARTBEAT_MS);
port.on("message", receive);

async function receive(message: ToWorker): Promise<void> {
  if (message.kind === "reply") {
    questions.get(message.id)?.(message.outcome);
    questions.delete(message.id);
  } else if (message.kind === "exit") {
    await Promise.all(Array.from(links.values(), ({ backend }) => backend.beforeExit(message.mayClose)));
    post({ kind: "answer", id: message.id, outcome: { value: undefined } });
  } else if (message.kind === "attach") {
    const { link, progress } = message;
    links.set(link, { backend: new HostedBackend({ ask: (request) => ask(link, request) }), progress });
  } else if (message.kind === "detach") {
    void links.get(message.link)?.backend.closeAll();
    links.delete(message.link);
  } else {
    const { id, method, args } = message;
    const link = links.get(message.link);
    if (link === undefined) return;
    // Weighed first, since the backend may give the bytes away.
    const weight = weightOf(method, args);
    const outcome: Outcome = await link.backend.run(method, args).then(
      (value) => ({ value }),
      (error) => ({ failure: failureOf(error) }),
    );
    Atomics.add(link.progress, 0, weight);
    if (id !== undefined) post({ kind: "answer", id, outcome });
  }
}

async function ask(link: number, request: unknown): Promise<unknown> {
  const id = ++lastQuestion;
  post({ kind: "question", link, id, request });
  const outcome = await new Promise<Outcome>((settle) => questions.set(id, settle));
  if (outcome.failure !== undefined) throw originalOf(outcome.failure);
  return outcome.value;
}

function post(message: FromWorker): void {
  port.postMessage(message);
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}
