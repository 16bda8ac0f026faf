import { assertBackend, checkBackend, SimulatedDisk } from "@keelstore/conformance";
import { expect, test } from "vitest";
import { altered, plainBackend } from "./plain-backend.js";

/** Holds writes back until something needs them, keeping whatever `keep` makes of each buffer. */
const deferring =
  (keep) =>
  ({ sound, range }) => {
    const queue = [];
    const drained =
      (method) =>
      (...args) => {
        for (const [position, bytes] of queue.splice(0)) sound.write(position, bytes);
        return method(...args);
      };
    return {
      write: (position, bytes) => void (range(position, bytes.length) && queue.push([position, keep(bytes)])),
      read: drained(sound.read),
      setSize: drained(sound.setSize),
      sync: drained(sound.sync),
      close: drained(sound.close),
    };
  };

const staleAfterGrowth = ({ sound, name, files }) => ({
  setSize(size) {
    const { buffer } = files.get(name);
    if (size <= buffer.byteLength) files.set(name, new Uint8Array(buffer, 0, size));
    else sound.setSize(size);
  },
});

// biome-ignore format: one fault a line
const FAULTS = [
  ["a short read", "whole-transfers", ({ sound }) => ({ read: (at, into) => sound.read(at, into.subarray(0, 1 << 20)) })],
  ["a read that misses its last byte", "read-write", ({ sound }) => ({ read: (at, into) => sound.read(at, into.subarray(0, -1)) })],
  ["a read cut short at the end", "range-checks", ({ files, name }) => ({ read: (at, into) => into.set(files.get(name).subarray(at, at + into.length)) })],
  ["a short write", "whole-transfers", ({ sound }) => ({ write: (at, bytes) => sound.write(at, bytes.subarray(0, 1 << 18)) })],
  ["a write that grows the resource", "range-checks", ({ sound }) => ({ write(at, bytes) { sound.setSize(Math.max(sound.getSize(), at + bytes.length)); sound.write(at, bytes); } })],
  ["stale bytes after growth", "growth-reads-zero", staleAfterGrowth],
  ["stale bytes after growth", "random-calls", staleAfterGrowth],
  ["a read that skips holes", "growth-reads-zero", ({ sound, range }) => ({ read(at, into) { if (range(at, into.length).some(Boolean)) sound.read(at, into); } })],
  ["a size rounded up", "resize", ({ sound }) => ({ setSize: (size) => sound.setSize(Math.ceil(size / 512) * 512) })],
  ["a size that never shrinks", "resize", ({ sound }) => ({ setSize: (size) => sound.setSize(Math.max(size, sound.getSize())) })],
  ["a size that is a bigint", "open-creates", ({ sound }) => ({ getSize: () => BigInt(sound.getSize()) })],
  ["a kept buffer", "buffers-not-kept", deferring((bytes) => bytes)],
  ["a buffer kept by slice()", "buffers-not-kept", deferring((bytes) => bytes.slice())],
  ["a buffer changed by write()", "buffers-not-kept", ({ sound }) => ({ write(at, bytes) { sound.write(at, bytes); bytes.reverse(); } })],
  ["an ignored byteOffset", "buffer-windows", ({ sound }) => ({ write: (at, bytes) => sound.write(at, new Uint8Array(bytes.buffer, 0, bytes.length)) })],
  ["a read that overruns its window", "buffer-windows", ({ sound }) => ({ read(at, into) { new Uint8Array(into.buffer).fill(0); sound.read(at, into); } })],
  ["a view that is a copy", "view", ({ range }) => ({ view: (at, length) => range(at, length).slice() })],
  ["a view that is too long", "view", ({ files, name }) => ({ view: (at) => files.get(name).subarray(at) })],
  ["a lock that always succeeds", "lock-exclusive", () => ({ tryLock: () => true })],
  ["a lock that never succeeds", "lock-exclusive", () => ({ tryLock: () => false })],
  ["a lock that is always exclusive", "lock-shared", ({ sound }) => ({ tryLock: () => sound.tryLock("exclusive") })],
  ["a shared lock that holds nothing", "lock-shared", ({ sound }) => ({ tryLock: (mode) => mode === "shared" || sound.tryLock(mode) })],
  ["a lock that outlives close()", "lock-release", () => ({ close() {} })],
  ["a close() that ends others' locks", "lock-release", ({ holders }) => ({ close: () => holders.clear() })],
  ["a lock that needs the only resource", "lock-per-resource", ({ sound, files }) => ({ tryLock: (mode) => files.size === 1 && sound.tryLock(mode) })],
  ["an open that truncates", "reopen", ({ sound }) => ({ open(readOnly) { sound.open(readOnly); sound.setSize(0); } })],
  ["a read-only open that creates", "open-read-only", ({ sound }) => ({ open: () => sound.open(false) })],
  ["an empty resource that does not exist", "open-creates", ({ files, name }) => ({ exists: () => files.get(name)?.length > 0 })],
  ["an accessor that creates its resource", "factory", ({ sound }) => sound.open(false)],
  ["a missing method", "factory", () => ({ sync: undefined })],
  ["an asynchronous sync", "open-creates", () => ({ sync: () => Promise.reject(new Error("late")) })],
  ["a delete that does nothing", "delete", () => ({ delete() {} })],
  ["a delete by prefix", "resources-apart", ({ files, name }) => ({ delete() { for (const key of files.keys()) if (key.startsWith(name)) files.delete(key); } })],
];

const only = (wanted) => ({ filter: (rule) => rule === wanted });
const failed = (report) => report.failures.map(({ rule }) => rule);

test.each(FAULTS)("%s breaks the rule %s", (_, rule, sabotage) => {
  const report = checkBackend(plainBackend(sabotage), only(rule));
  expect([report.ok, ...failed(report)]).toEqual([false, rule]);
});

test("a backend that defers writes but copies them is sound", () => {
  const backend = plainBackend(deferring((bytes) => new Uint8Array(bytes)));
  expect(checkBackend(backend, only("buffers-not-kept")).passed).toEqual(["buffers-not-kept"]);
});

test("32-bit positions break the rule huge", () => {
  const backend = altered(new SimulatedDisk().backend(), (sound) => ({
    read: (at, into) => sound.read(at >>> 0, into),
    write: (at, bytes) => sound.write(at >>> 0, bytes),
  }));
  expect(failed(checkBackend(backend, { ...only("huge"), huge: true }))).toEqual(["huge"]);
});

test("locks that live in one factory are found by reconnecting", () => {
  const reconnect = (factory) => plainBackend(undefined, factory.files);
  expect(failed(checkBackend(plainBackend(), { ...only("lock-exclusive"), reconnect }))).toEqual(["lock-exclusive"]);
});

test.each([
  ["a sync that does nothing", "crash-keeps-synced", () => ({ sync() {} })],
  [
    "rewriting a whole block in place",
    "crash-spares-neighbours",
    (sound) => ({
      write(position, bytes) {
        const block = new Uint8Array(sound.getSize());
        sound.read(0, block);
        block.set(bytes, position);
        sound.write(0, block);
      },
    }),
  ],
  ["a deletion that is put off", "crash-keeps-deletion", () => ({ delete() {} })],
])("%s breaks the rule %s", (_, rule, replace) => {
  const disk = new SimulatedDisk();
  const crash = () => {
    disk.cutPower(rule === "crash-spares-neighbours" ? "garbage" : "none");
    return altered(disk.backend(), replace);
  };
  expect(failed(checkBackend(crash(), { ...only(rule), crash }))).toEqual([rule]);
});

test("a lock that outlives its holder breaks the rule crash-ends-lock", () => {
  const report = checkBackend(plainBackend(), { ...only("crash-ends-lock"), crash: (factory) => factory });
  expect(failed(report)).toEqual(["crash-ends-lock"]);
});

test("assertBackend names each broken rule, what happened and what is required", () => {
  const backend = plainBackend((parts) => ({ ...staleAfterGrowth(parts), tryLock: () => true }));
  expect(() => assertBackend(backend, { seed: 9 })).toThrow(
    /seed 9.*\n- growth-reads-zero: .* at byte 149999, not 0x00\. Bytes added by .*\n[\s\S]*- lock-exclusive: .* gave true/,
  );
});

test("an error from the backend is reported with the call that threw it", () => {
  const cause = new Error("quota exceeded");
  const setSize = () => {
    throw cause;
  };
  const [failure] = checkBackend(
    plainBackend(() => ({ setSize })),
    only("resize"),
  ).failures;
  expect(failure.message).toContain('setSize(70000) on "conformance-resize" threw: quota exceeded');
  expect(failure.cause).toBe(cause);
});

test("a call that would test nothing is refused", () => {
  const refusal = expect.objectContaining({ code: "INVALID_ARGUMENT" });
  expect(() => checkBackend("./data")).toThrow(refusal);
  expect(() => checkBackend(async () => plainBackend())).toThrow(refusal);
  expect(() => checkBackend(plainBackend(), only("no-such-rule"))).toThrow(refusal);
  expect(() => checkBackend(plainBackend(), { seed: Number.NaN })).toThrow(refusal);
});
