import { memoryBackend } from "@keelstore/backend-memory";
import { checkBackend, SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { expect, test } from "vitest";
import { altered, plainBackend } from "./plain-backend.js";

const isEngineRule = (rule) => rule.startsWith("engine-");
const only = (wanted) => ({ filter: (rule) => rule === wanted });
const failed = (report) => report.failures.map(({ rule }) => rule);

const refuse = () => {
  throw new Error("not supported");
};

// Each fault is confined to the engine's own resources, where no contract rule can see it.
test.each([
  ["lost writes", "data", "engine-maps", () => ({ write() {} })],
  ["lost writes", "data", "engine-transactions", () => ({ write() {} })],
  ["refused writes", "scratch", "engine-tiny-cache", () => ({ write: refuse })],
  ["a lock that always succeeds", "lock and header", "engine-second-opener", () => ({ tryLock: () => true })],
  ["a lock that always succeeds", "lock and header", "engine-read-only", () => ({ tryLock: () => true })],
])("%s on %s: the rule %s is broken", (_, resources, rule, sabotage) => {
  const backend = plainBackend(({ name }) => (resources.split(" and ").includes(name) ? sabotage() : {}));
  expect(failed(checkBackend(backend, only(rule)))).toEqual([rule]);
  expect(backend.files.size).toBe(0);
});

test("a journal that is never synced breaks the rule engine-crash", () => {
  const disk = new SimulatedDisk();
  const crash = () => {
    disk.cutPower("none");
    return altered(disk.backend(), (_, name) => (name === "journal" ? { sync() {} } : {}));
  };
  expect(failed(checkBackend(crash(), { ...only("engine-crash"), crash }))).toEqual(["engine-crash"]);
});

test("the engine is not run on a backend that breaks the contract", () => {
  const report = checkBackend(plainBackend(() => ({ tryLock: () => true })));
  expect([...report.passed, ...failed(report)].filter(isEngineRule)).toEqual([]);
  expect(report.skipped).toContainEqual({ rule: "engine-maps", reason: "the backend breaks the contract" });
});

test("a backend that holds a store is reported and left exactly as it was", () => {
  const disk = new SimulatedDisk();
  const db = open(disk.backend());
  db.map("precious").put("key", "value");
  db.close();
  const state = () => disk.paths().map((path) => [path, Buffer.from(disk.contents(path)).toString("base64")]);
  const before = state();
  const report = checkBackend(disk.backend());
  expect(report.passed.filter(isEngineRule)).toEqual([]);
  expect(report.failures[0]).toMatchObject({ rule: "engine-maps", message: expect.stringContaining("not empty") });
  expect(state()).toEqual(before);
});

test("a function is asked for a fresh backend for each rule", () => {
  let made = 0;
  const report = checkBackend(() => memoryBackend(`backend ${++made}`), { filter: (rule) => rule.startsWith("lock-") });
  expect([made, report.passed.length]).toEqual([4, 4]);
});
