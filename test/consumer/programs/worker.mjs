import { once } from "node:events";
import { isMainThread, parentPort, Worker } from "node:worker_threads";
import { memoryBackend, open } from "keelstore";
import { refusalOf, roundTrips } from "./round-trips.cjs";

const HELD = "mapped:./held";

if (isMainThread) {
  const db = open(HELD);
  const [lines] = await once(new Worker(new URL(import.meta.url)), "message");
  console.log(lines.join("\n"));
  db.close();
} else {
  parentPort.postMessage([...roundTrips({ open, memoryBackend }), `held by the main thread: ${refusalOf(open, HELD)}`]);
}
