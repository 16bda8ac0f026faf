// A worker that relays to the gateway and counts, in shared memory, the requests and the bytes that they send.
import { parentPort, workerData } from "node:worker_threads";
import { startProxy } from "./proxy.js";

const { target, counts } = workerData;
const { endpoint } = await startProxy(target, ({ body }, forward) => {
  counts[0]++;
  counts[1] += body.length;
  return forward();
});
parentPort.postMessage(endpoint);
