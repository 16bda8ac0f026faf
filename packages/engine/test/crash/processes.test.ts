import { fork } from "node:child_process";
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { describe, expect, it, onTestFinished } from "vitest";
import { seeds } from "../support/random.js";
import { expectCode, temporaryDirectory } from "../support/stores.js";
import { killWriters } from "./harness/kills.js";
import { openLocal } from "./harness/local-store.js";

const HOLDER = new URL("./harness/holder.js", import.meta.url);

/** Each starts a holder, and returns it with the means to end it abruptly. */
const HOLDERS = {
  process(task) {
    const holder = fork(HOLDER, [JSON.stringify(task)], { execArgv: [] });
    const exited = once(holder, "exit");
    return { holder, exited, end: () => holder.kill("SIGKILL") };
  },
  worker(task) {
    const holder = new Worker(HOLDER, { workerData: task, execArgv: [] });
    return { holder, exited: once(holder, "exit"), end: () => holder.terminate() };
  },
};

async function hold(kind, task) {
  const { holder, exited, end } = HOLDERS[kind](task);
  const kill = () => Promise.all([end(), exited]);
  onTestFinished(kill);
  const [answer] = await once(holder, "message");
  return { answer, kill };
}

function contents(place) {
  const session = openLocal(place);
  onTestFinished(() => session.close());
  return Object.fromEntries(session.read());
}

describe.each([
  ["file", "full", "at once"],
  ["mapped", "relaxed", "when idle"],
])("on the %s backend", (backend, durability, exit) => {
  const newPlace = () => ({ backend, directory: temporaryDirectory(), durability: "relaxed" });

  it.each(seeds(1))(`SIGKILL loses no acknowledged ${durability} commit (seed %i)`, async (seed) => {
    expect(await killWriters({ ...newPlace(), durability }, seed, 1)).toBeGreaterThan(0);
  });

  it.each(["process", "worker"])("a writer in another %s keeps everyone out until it dies", async (kind) => {
    const place = newPlace();
    const writer = await hold(kind, { place, entry: [1, "kept"] });
    expect(writer.answer).toBe("open");
    expectCode(() => openLocal(place), "STORE_LOCKED", /open elsewhere/);
    expectCode(() => openLocal(place, { readOnly: true }), "STORE_LOCKED", /a writer has it open/);
    await writer.kill();
    expect(contents(place)).toEqual({ "a/1": "kept" });
  });

  it("readers in two processes share a store, and keep a writer out", async () => {
    const place = newPlace();
    openLocal(place).close();
    const near = openLocal(place, { readOnly: true });
    const far = await hold("process", { place: { ...place, readOnly: true } });
    near.close();
    expect(far.answer).toBe("open");
    expectCode(() => openLocal(place), "STORE_LOCKED");
    await far.kill();
    expect(contents(place)).toEqual({});
  });

  it(`a process that exits ${exit} without close() loses nothing`, async () => {
    const place = newPlace();
    expect(await HOLDERS.process({ place, entry: [1, "kept"], exit }).exited).toEqual([0, null]);
    expect(contents(place)).toEqual({ "a/1": "kept" });
  });
});
