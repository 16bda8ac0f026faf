// A worker with one proxy for each life of a client. Raising the shared counter is a crash: the routes of earlier
// lives refuse everything, and the server's clock seems to leap past their leases.
import { parentPort, workerData } from "node:worker_threads";
import { startProxy } from "../../proxy.js";

const { target, lives, crashes, leapMs } = workerData;
const route = (life) =>
  startProxy(target, async (_, forward) => {
    if (life < Atomics.load(crashes, 0)) return { status: 403 };
    const reply = await forward();
    return { ...reply, headers: { ...reply.headers, date: new Date(Date.now() + life * leapMs).toUTCString() } };
  });
const proxies = await Promise.all(Array.from({ length: lives }, (_, life) => route(life)));
parentPort.postMessage(proxies.map((proxy) => proxy.endpoint));
