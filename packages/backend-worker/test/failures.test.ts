import { isKeelstoreError } from "@keelstore/api";
import { open } from "@keelstore/engine";
import { expect, test, vi } from "vitest";
import { apart, backendWith, bytesAt, closedGate, coded, MEDIUM, opened } from "./support.js";

const source = (code) => `data:text/javascript,${encodeURIComponent(code)}`;

test.each([
  ["is missing", new URL("absent.js", MEDIUM), "STORE_IO", /cannot load the module .*absent\.js/],
  ["is in no package", { package: "absent", path: "x.js", from: import.meta.url }, "STORE_IO", /bundled.*external/],
  ["throws as it loads", source('throw new Error("half installed")'), "STORE_IO", /cannot load .*half installed/],
  ["exports no function", source("export const x = 1"), "INVALID_ARGUMENT", /default export .* must be a function/],
  ["returns nothing", source("export default () => {}"), "INVALID_ARGUMENT", /with createStoreDataAccessor/],
  ["rejects", source('export default async () => { throw new Error("no server") }'), "STORE_IO", /no server/],
  [
    "lacks methods",
    source("export default () => ({ createStoreDataAccessor: () => ({ exists() {} }) })"),
    "INVALID_ARGUMENT",
    /lacks delete\(\), open\(\)/,
  ],
])("names a module that %s", (_, module, code, message) => {
  expect(() => open(backendWith({}, { module }))).toThrow(coded(code, message));
});

test("names a module that never finishes loading", () => {
  const backend = backendWith({}, { module: source("await new Promise(() => {})"), timeoutMs: 100 });
  expect(() => open(backend)).toThrow(coded("STORE_IO", /^medium: .*hangs: loading/));
});

test("a module that failed to start is started again by the next call", () => {
  const module = source(`import medium from "${MEDIUM}"; let starts = 0;
    export default (...args) => starts++ ? medium(...args) : Promise.reject(new Error("not yet"))`);
  const file = backendWith({}, { module }).createStoreDataAccessor("data");
  expect(() => file.exists()).toThrow(coded("STORE_IO", /not yet/));
  expect(file.exists()).toBe(false);
});

test.each([
  ["throw", { code: "STORE_IO", message: "medium: disk on fire", cause: { code: "EFIRE", stack: /medium\.js/ } }],
  ["coded", { code: "LIMIT", message: "medium: over quota", cause: { message: "the plan is full" } }],
  ["unbranded", { code: "STORE_ACCESS", name: "StoreAccessError" }],
  ["null", { code: "STORE_IO", message: "medium: null" }],
])("an error crosses with its code and cause: %s", async (fault, expected) => {
  const file = opened(backendWith({ faults: { sync: fault } }), "faulty");
  const error = await file.syncAsync().catch(Object);
  expect(isKeelstoreError(error)).toBe(true);
  if (expected.cause?.stack) expected.cause.stack = expect.stringMatching(expected.cause.stack);
  expect(error).toMatchObject(expected);
  expect(() => file.sync()).toThrow(coded(expected.code));
  expect(file.getSize()).toBe(100);
});

test("refuses results of the wrong type", () => {
  const file = opened(backendWith({ faults: { getSize: "text", tryLock: "text" } }), "faulty");
  expect(() => file.getSize()).toThrow(coded("INVALID_ARGUMENT", /getSize\(\) must give a whole number, not '12'/));
  expect(() => file.tryLock("shared")).toThrow(coded("INVALID_ARGUMENT", /tryLock\(\) must give true or false/));
});

test.each([false, true])("a failed write fails all that depends on it (own syncAsync: %s)", async (overlaps) => {
  const backend = backendWith({ faults: { write: "coded" }, overlaps });
  const [file, twin, other] = [opened(backend, "faulty"), opened(backend, "faulty"), opened(backend)];
  file.write(10, Uint8Array.of(1));
  file.write(20, Uint8Array.of(1));
  for (const call of [() => file.sync(), () => twin.sync(), () => file.setSize(1), () => bytesAt(twin, 20, 1)]) {
    expect(call).toThrow(coded("LIMIT"));
  }
  await expect(file.syncAsync()).rejects.toEqual(coded("LIMIT"));
  expect([bytesAt(file, 9, 1), bytesAt(file, 21, 1)]).toEqual([[0], [0]]);
  other.sync();
  file.close();
  twin.close();
  opened(backend, "faulty").sync();
});

test("close reports a failed write that nothing else has, and closes all the same", () => {
  const backend = backendWith({ faults: { write: "throw" } });
  const file = opened(backend, "faulty");
  file.tryLock("exclusive");
  file.write(0, Uint8Array.of(1));
  expect(() => file.close()).toThrow(coded("STORE_IO", /disk on fire/));
  expect(opened(backend, "faulty").tryLock("exclusive")).toBe(true);
});

const DEATHS = [
  ["exit", /thread stopped: it exited with code 3/],
  ["crash", /thread stopped: Error: nobody caught this/],
  ["hang", /hangs: sync/],
  ["spin", /hangs: sync/],
];

test.each(DEATHS)("after a module's %s, every call fails until all is closed", async (fault, message) => {
  const backend = backendWith({ faults: { sync: fault } }, { module: apart(fault), timeoutMs: 500 });
  const [file, other] = [opened(backend, "faulty"), opened(backend)];
  const failed = coded("STORE_IO", message);
  // First nobody blocks, and then a call blocks beside a promise.
  const settled = await Promise.allSettled([file.syncAsync(), other.syncAsync()]);
  expect(settled.map(({ reason }) => reason)).toEqual([failed, failed]);
  expect(() => other.write(0, Uint8Array.of(1))).toThrow(failed);
  file.close();
  expect(() => file.open(false)).toThrow(failed);
  other.close();

  apart(fault);
  file.open(false);
  const pending = file.syncAsync();
  expect(() => file.getSize()).toThrow(failed);
  await expect(pending).rejects.toEqual(failed);
});

test("awaited transactions are rejected when the worker dies, and the store can be closed", async () => {
  const module = source(`import medium from "${MEDIUM}";
    export default async ({ doom }, context) => {
      const backend = await medium({}, context);
      return { createStoreDataAccessor: (name) => ({
        ...backend.createStoreDataAccessor(name), sync: () => Atomics.load(doom, 0) && process.exit(3) }) };
    }`);
  const doom = new Int32Array(new SharedArrayBuffer(4));
  const db = open(backendWith({ doom }, { module }));
  const commit = (key) => db.transactionAsync(() => db.map("m").put(key, key));
  await commit(0);
  Atomics.store(doom, 0, 1);
  const settled = await Promise.allSettled([1, 2, 3].map(commit));
  expect(settled.map(({ reason }) => reason)).toEqual(Array(3).fill(coded("STORE_IO", /exited with code 3/)));
  await Promise.allSettled([db.closeAsync()]);
  expect(() => db.map("m").get(0)).toThrow(coded("STORE_CLOSED"));
});

test("a syncAsync that hangs is rejected, although other calls go on", async () => {
  const options = { faults: { syncAsync: "hang" }, overlaps: true };
  const file = opened(backendWith(options, { module: apart("overtaken"), timeoutMs: 500 }));
  const reads = setInterval(() => file.getSize(), 20);
  await expect(file.syncAsync().finally(() => clearInterval(reads))).rejects.toEqual(coded("STORE_IO", /hangs/));
  expect(() => file.close()).toThrow(coded("STORE_IO", /hangs: close/));
});

test("a hung store spares its neighbour, and keeps its lock for as long as its call may still land", async () => {
  const { gate, release } = closedGate();
  const module = apart("neighbours");
  const neighbour = opened(backendWith({ place: "shared" }, { module }));
  const file = opened(backendWith({ place: "shared", gate }, { module, timeoutMs: 500 }));
  file.tryLock("exclusive");
  file.write(0, Uint8Array.of(1));
  file.write(1, Uint8Array.of(2));
  expect(() => file.sync()).toThrow(coded("STORE_IO", /hangs/));
  file.close();
  expect(neighbour.tryLock("exclusive")).toBe(false);
  release();
  await vi.waitFor(() => expect(neighbour.tryLock("exclusive")).toBe(true), { timeout: 10_000 });
  expect(bytesAt(neighbour, 0, 2)).toEqual([1, 0]);
});
