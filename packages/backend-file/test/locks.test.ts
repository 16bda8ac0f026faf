import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { basename, join } from "node:path";
import { Worker } from "node:worker_threads";
import { FileStore, fileBackend, filePlugin } from "@keelstore/backend-file";
import { describe, expect, it, vi } from "vitest";
import { opened } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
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

  it("are neither taken nor heeded with locking off", async () => {
    const directory = newPath();
    const careless = opened(filePlugin.create(directory, new URLSearchParams("locking=false")), "lock");
    expect(careless.tryLock("exclusive")).toBe(true);
    const careful = await inWorker(directory, "exclusive");
    careless.close();
    expect([careful.granted, canLock(fileBackend(directory, { locking: false }), "exclusive")]).toEqual([true, true]);
    await careful.kill();
  });

  it.each([
    [false, false],
    [false, true],
    [true, false],
  ])("keep out a second writer in this thread, with locking %s and then %s", async (first, second) => {
    const [directory, alias] = [newPath(), newPath()];
    const lock = opened(fileBackend(directory, { locking: first }), "lock");
    fs.symlinkSync(directory, alias);
    // Another copy of the package, as after a hot reload.
    const rival = (await import(built("backend-file"))).fileBackend(alias, { locking: second });
    expect([lock.tryLock("exclusive"), canLock(rival, "exclusive"), canLock(rival, "shared")]).toEqual([
      true,
      false,
      true,
    ]);
    lock.close();
    expect(canLock(rival, "exclusive")).toBe(true);
  });

  it("are taken again and released with no other system call", () => {
    const lock = opened(fileBackend(newPath()), "lock");
    lock.tryLock("exclusive");
    const looks = [vi.spyOn(fs, "fstatSync"), vi.spyOn(fs, "statSync"), vi.spyOn(fs, "openSync")];
    lock.unlock();
    expect([lock.tryLock("exclusive"), ...looks.flatMap((spy) => spy.mock.calls)]).toEqual([true]);
    lock.close();
  });

  it("end with close, even while a child has a copy of the descriptor", async () => {
    const backend = fileBackend(newPath());
    const lock = opened(backend, "lock");
    lock.tryLock("exclusive");
    const child = spawn(process.execPath, ["-e", "process.stdin.resume()"], {
      stdio: ["pipe", "ignore", "ignore", lock.descriptor],
    });
    lock.close();
    const granted = canLock(backend, "exclusive");
    child.kill();
    await once(child, "exit");
    expect(granted).toBe(true);
  });

  it.runIf(process.platform === "linux")("name their holder, without its arguments", async () => {
    const [directory, scripts] = [newPath(), newPath()];
    fs.mkdirSync(scripts);
    fs.writeFileSync(join(scripts, "server.cjs"), holder(directory, "exclusive", "console.log"));
    const child = spawn(process.execPath, [join(scripts, "server.cjs"), "--password=secret"]);
    await once(child.stdout, "data");
    const [lock, other] = [opened(fileBackend(directory), "lock"), opened(fileBackend(directory), "lock")];
    const holders = [lock.lockHolder()];
    const storeError = expectFailure(() => new FileStore(lock.path, "exclusive"), "STORE_LOCKED");
    child.kill();
    await once(child, "exit");
    lock.tryLock("shared");
    holders.push(lock.lockHolder(), other.lockHolder());
    const name = `process ${child.pid} (${basename(process.execPath)} server.cjs)`;
    expect(holders).toEqual([name, undefined, "this process"]);
    expect(storeError.message).toContain(name);
    for (const accessor of [lock, other]) accessor.close();
  });
});
