// Opens a store in a process or a worker, says how that went, and then holds it without ever closing it.
import { isMainThread, parentPort, workerData } from "node:worker_threads";
import { openLocal } from "./local-store.js";

const { place, entry, exit } = isMainThread ? JSON.parse(process.argv[2]) : workerData;
const port = isMainThread ? process : parentPort;
let answer = "open";
try {
  globalThis.held = openLocal(place);
  if (entry) globalThis.held.db.map("a", { values: "utf8" }).put(...entry);
} catch (error) {
  answer = error.code ?? error.stack;
}
if (exit === "at once") process.exit(0);
if (exit === undefined) {
  port.on("message", () => {});
  if (isMainThread) process.send(answer);
  else parentPort.postMessage(answer);
}
