import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { buildSync } from "esbuild";
import { onTestFinished } from "vitest";
import { pathOf } from "./programs.js";

const [{ text: MOCK }] = buildSync({
  entryPoints: [pathOf("mock-s3.ts", import.meta.url)],
  bundle: true,
  write: false,
  platform: "node",
  globalName: "support",
  format: "iife",
  external: ["vitest"],
}).outputFiles;

const PROGRAM = `const support = ((require) => { ${MOCK}; return support; })(
    (name) => name === "vitest" ? { onTestFinished() {} } : require(name));
  const { parentPort } = require("node:worker_threads");
  support.MockS3.start().then((mock) => {
    parentPort.on("message", async ([code, args]) => parentPort.postMessage(await (0, eval)(code)(mock, ...args)));
    parentPort.postMessage(mock.endpoint);
  });`;

/** A mock in a thread of its own, for tests that block theirs. `run` calls a function there, with the mock first. */
export async function startServerThread() {
  const worker = new Worker(PROGRAM, { eval: true, execArgv: [] });
  onTestFinished(() => worker.terminate());
  const [endpoint] = await once(worker, "message");
  const run = async (action, ...args) => {
    worker.postMessage([String(action), args]);
    return (await once(worker, "message"))[0];
  };
  return { endpoint, run };
}
