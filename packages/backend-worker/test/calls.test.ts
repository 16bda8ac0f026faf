import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { workerBackend } from "@keelstore/backend-worker";
import { assertBackendAsync } from "@keelstore/conformance";
import { expect, test } from "vitest";
import { apart, backendWith, bytesAt, closedGate, coded, MEDIUM, opened } from "./support.js";

test("passes the conformance kit, on a medium that refuses overlapping calls", async () => {
  const connect = () => backendWith({ place: "conformance" });
  const { passed } = await assertBackendAsync(connect(), { reconnect: connect });
  expect(passed).toEqual(expect.arrayContaining(["engine-tiny-cache", "sync-async-close"]));
  expect(connect().remote).toBe(true);
  expect(connect().shareable).toBeUndefined();
});

test("writes and syncAsync return while the medium is stuck, and take effect in order", async () => {
  const { gate, release } = closedGate();
  const file = opened(backendWith({ gate }));
  const bytes = Uint8Array.of(1, 1);
  file.write(0, bytes);
  file.write(1, bytes.fill(2));
  let isSynced = false;
  const synced = file.syncAsync().then(() => {
    isSynced = true;
  });
  await new Promise(setImmediate);
  expect([file.exists(), isSynced]).toEqual([true, false]);
  release();
  expect(bytesAt(file, 0, 4)).toEqual([1, 2, 2, 0]);
  await synced;
});

test("what the caller knows costs no call: that an open resource exists, a bad range, a size under the lock", () => {
  const { gate, calls } = closedGate();
  const file = opened(backendWith({ gate }));
  file.tryLock("exclusive");
  file.getSize();
  const before = calls();
  expect([file.exists(), file.getSize()]).toEqual([true, 100]);
  expect(() => file.write(99, new Uint8Array(2))).toThrow(coded("INVALID_ARGUMENT", /outside the size of 100/));
  expect(calls()).toBe(before);
});

test("without the exclusive lock, it sees a size that another factory set", () => {
  const [one, other] = [1, 2].map(() => opened(backendWith({ place: "sizes" })));
  other.setSize(200);
  expect(bytesAt(one, 199, 1)).toEqual([0]);
  other.setSize(50);
  expect(one.getSize()).toBe(50);
});

test("a writer waits for a stuck medium instead of queueing without bound", () => {
  const { gate, release } = closedGate();
  const file = opened(backendWith({ gate }, { timeoutMs: 400, module: apart("bound") }));
  const mib = new Uint8Array(1 << 20);
  file.setSize(mib.length);
  let accepted = 0;
  expect(() => {
    for (; accepted < 100; accepted++) file.write(0, mib);
  }).toThrow(coded("STORE_IO", /hangs: write/));
  release();
  expect(accepted).toBe(8);
});

test("a long read or write crosses whole, from a window on a buffer of another realm", () => {
  const file = opened(backendWith());
  const bytes = runInNewContext("new Uint8Array(9_000_010)").subarray(10);
  bytes.set(Buffer.alloc(bytes.length, "seven b"));
  file.setSize(bytes.length + 1);
  file.write(1, bytes);
  const found = Buffer.alloc(bytes.length);
  file.read(1, found);
  expect(found.equals(bytes)).toBe(true);
});

test("calls overtake a module's own syncAsync, but for close", async () => {
  const { gate, release } = closedGate();
  const file = opened(backendWith({ gate, overlaps: true }));
  const syncs = [file.syncAsync(), file.syncAsync()];
  expect(bytesAt(file, 0, 1)).toEqual([0]);
  release();
  file.close();
  await Promise.all(syncs);
  await expect(file.syncAsync()).rejects.toEqual(coded("STORE_CLOSED"));
});

test("names the holder of a lock that it was refused", () => {
  const backend = backendWith();
  const [holder, rival] = [opened(backend), opened(backend)];
  expect([holder.tryLock("exclusive"), holder.lockHolder()]).toEqual([true, undefined]);
  expect([rival.tryLock("shared"), rival.lockHolder()]).toEqual([false, "a rival"]);
});

test("the module can ask the thread that is blocked in its call", () => {
  let onRequest = (request) => request.length;
  const file = opened(backendWith({}, { onRequest: (request) => onRequest(request) }), "asked");
  expect(file.getSize()).toBe("size".length);
  onRequest = async () => 1;
  expect(() => file.getSize()).toThrow(coded("STORE_IO", /onRequest returned a promise/));
  onRequest = () => file.getSize();
  expect(() => file.getSize()).toThrow(coded("INVALID_ARGUMENT", /cannot use its own backend/));
  expect(() => opened(backendWith(), "asked").getSize()).toThrow(coded("STORE_IO", /no onRequest/));
});

test.each([
  ["a path", fileURLToPath(MEDIUM)],
  ["a URL as text", MEDIUM.href],
  [
    "a file in a package",
    { package: "@keelstore/backend-worker", path: "test/modules/medium.js", from: import.meta.url },
  ],
])("takes a module as %s", (_, module) => {
  expect(opened(backendWith({}, { module })).getSize()).toBe(100);
});

test.each([
  [{ name: "" }, /name must/],
  [{ module: "./medium.js" }, /module must/],
  [{ module: undefined }, /module must/],
  [{ timeoutMs: Number.NaN }, /timeoutMs must/],
  [{ onRequest: 1 }, /onRequest must/],
  [{ options: { password: () => "hunter2" } }, /^(?!.*hunter2).*cannot be copied/],
  [{ options: { url: MEDIUM } }, /put its href/],
  [{ timeout: 1 }, /unknown option "timeout"/],
])("refuses the options %j", (options, message) => {
  expect(() => workerBackend({ name: "medium", module: MEDIUM, ...options })).toThrow(
    coded("INVALID_ARGUMENT", message),
  );
});
