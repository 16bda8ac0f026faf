import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { fileBackend, filePlugin } from "@keelstore/backend-file";
import { describe, expect, it } from "vitest";
import { opened } from "../../api/test/accessor-suite.js";
import { built, useSandbox } from "./sandbox.js";

const newPath = useSandbox();

/** A program that tries the lock, passes the answer to `report` and stays alive. */
const holder = (directory, mode, report) => `
  import("${built("backend-file")}").then(({ fileBackend }) => {
    const lock = fileBackend(${JSON.stringify(directory)}).createStoreDataAccessor("lock");
    lock.open(${mode === "shared"});
    (${report})(String(lock.tryLock("${mode}")));
    setTimeout(() => {}, 60_000);
  });`;

async function inProcess(directory, mode) {
  const program = holder(directory, mode, "console.log");
  const child = spawn(process.execPath, ["-e", program], { stdio: ["ignore", "pipe", "inherit"] });
  const [answer] = await once(child.stdout, "data");
  return { granted: JSON.parse(answer), kill: () => child.kill("SIGKILL") && once(child, "exit") };
}

async function inWorker(directory, mode) {
  const report = `(answer) => require("node:worker_threads").parentPort.postMessage(answer)`;
  const worker = new Worker(holder(directory, mode, report), { eval: true, execArgv: [] });
  const [answer] = await once(worker, "message");
  return { granted: JSON.parse(answer), kill: () => worker.terminate() };
}

function canLock(backend, mode) {
  const lock = opened(backend, "lock");
  const granted = lock.tryLock(mode);
  lock.close();
  return granted;
}

describe("file locks", () => {
  it.each([
    ["process", inProcess],
    ["worker", inWorker],
  ])("hold against another %s, and vanish when it is killed", async (_, start) => {
    const backend = fileBackend(newPath());
    const writer = await start(backend.name, "exclusive");
    const refused = await start(backend.name, "shared");
    const besideWriter = [writer.granted, refused.granted, canLock(backend, "exclusive"), canLock(backend, "shared")];
    await Promise.all([writer.kill(), refused.kill()]);
    const reader = await start(backend.name, "shared");
    const besideReader = [reader.granted, canLock(backend, "shared"), canLock(backend, "exclusive")];
    await reader.kill();
    expect(besideWriter).toEqual([true, false, false, false]);
    expect(besideReader).toEqual([true, true, false]);
    expect([canLock(backend, "exclusive"), fs.readdirSync(backend.name)]).toEqual([true, ["lock"]]);
  });

  it("hold through a link to the directory or to the file", () => {
    const [directory, alias, elsewhere] = [newPath(), newPath(), newPath()];
    const lock = opened(fileBackend(directory), "lock");
    fs.symlinkSync(directory, alias);
    fs.mkdirSync(elsewhere);
    fs.symlinkSync(join(directory, "lock"), join(elsewhere, "lock"));
    const rivals = () => [alias, elsewhere].map((path) => canLock(fileBackend(path), "shared"));
    expect([lock.tryLock("exclusive"), ...rivals()]).toEqual([true, false, false]);
    lock.close();
    expect(rivals()).toEqual([true, true]);
  });

  it("are not granted on a file that has been deleted since it was opened", () => {
    const backend = fileBackend(newPath());
    const late = opened(backend, "lock");
    backend.createStoreDataAccessor("lock").delete();
    expect(late.tryLock("exclusive")).toBe(false);
    late.close();
  });

  it("are neither taken nor heeded with locking off", () => {
    const directory = newPath();
    const careless = opened(filePlugin.create(directory, new URLSearchParams("locking=false")), "lock");
    const careful = opened(fileBackend(directory), "lock");
    expect([careless.tryLock("exclusive"), careful.tryLock("exclusive")]).toEqual([true, true]);
    expect(canLock(fileBackend(directory, { locking: false }), "exclusive")).toBe(true);
    careless.close();
    careful.close();
  });
});
