import { once } from "node:events";
import fs from "node:fs";
import { Worker } from "node:worker_threads";
import { FileStore } from "@keelstore/backend-file";
import { expect, it } from "vitest";
import { built, useSandbox } from "../../backend-file/test/sandbox.js";

const newPath = useSandbox();

const PROGRAM = `
  const { parentPort, workerData: path } = require("node:worker_threads");
  import("${built("backend-mapped")}").then(async ({ MappedStore }) => {
    globalThis.store = new MappedStore(path, "exclusive", 100_000);
    store.put(99_999, Uint8Array.of(7));
    store.get(0, 1);
    gc();
    await new Promise((resolve) => setTimeout(resolve, 1));
    gc();
    parentPort.once("message", (ending) => eval(ending));
    parentPort.postMessage(store.get(99_999, 1)[0]);
  });`;

it.runIf(process.platform === "linux").each([
  ["is terminated", (worker) => worker.terminate()],
  ["runs out of work", (worker) => worker.postMessage("")],
  ["throws", (worker) => worker.on("error", () => {}).postMessage("throw 1")],
])("a worker that %s with a store open keeps neither its lock nor its mapping", async (_, end) => {
  const path = newPath();
  const state = () => {
    using rival = new FileStore(path);
    return [rival.open("exclusive"), fs.readFileSync("/proc/self/maps", "utf8").includes(path)];
  };
  const worker = new Worker(PROGRAM, { eval: true, workerData: path, execArgv: [] });
  expect(await once(worker, "message")).toEqual([7]);
  expect(state()).toEqual([null, true]);
  end(worker);
  await new Promise((resolve) => worker.once("exit", resolve));
  expect(state()).toEqual(["exclusive", false]);
});
