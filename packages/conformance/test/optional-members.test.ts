import { assertBackendAsync, checkBackend, checkBackendAsync, SimulatedDisk } from "@keelstore/conformance";
import { expect, test } from "vitest";
import { altered } from "./plain-backend.js";

/** A shareable backend whose background syncs end by themselves, with the methods that `replace` returns. */
function setUp(replace = () => ({})) {
  const disk = new SimulatedDisk({ asyncSyncs: true, views: true });
  const connect = () => {
    const automatic = altered(disk.process(), (sound) => ({
      syncAsync() {
        setImmediate(() => disk.pendingSyncs > 0 && disk.finishSync());
        return sound.syncAsync();
      },
    }));
    return { ...altered(automatic, replace), shareable: true };
  };
  const crash = () => {
    disk.cutPower("none");
    return connect();
  };
  return { disk, backend: connect(), options: { crash, reconnect: connect } };
}

/** Skips a sync unless this accessor has changed something since `forget` says that it was synced. */
const tracking = (forget) => (sound) => {
  const state = { dirty: true };
  const changing =
    (method) =>
    (...args) => {
      state.dirty = true;
      method(...args);
    };
  return { write: changing(sound.write), setSize: changing(sound.setSize), ...forget(sound, state) };
};

const remembering = (methods) => (sound) => methods(sound, {});
const never = () => new Promise(() => {});

// biome-ignore format: one fault a line
const FAULTS = [
  ["an unlock that does nothing", "unlock", () => ({ unlock() {} })],
  ["an unlock that closes", "unlock", (sound) => ({ unlock: sound.close })],
  ["an unlock that needs a lock", "unlock", remembering((sound, state) => ({ tryLock: (mode) => (state.held = sound.tryLock(mode)), unlock() { if (!state.held) throw new Error("not locked"); sound.unlock(); } }))],
  ["a lock that is remembered past unlock", "unlock", remembering((sound, state) => ({ tryLock: (mode) => (state.held ||= sound.tryLock(mode)) }))],
  ["a cache of reads", "shareable-writes", remembering((sound, state) => ({ read(at, into) { if (state.bytes) return into.set(state.bytes); sound.read(at, into); state.bytes = into.slice(); } }))],
  ["a view that is a copy", "shareable-writes", (sound) => ({ view: (at, length) => sound.view(at, length).slice() })],
  ["a remembered size", "shareable-sizes", remembering((sound, state) => ({ getSize: () => (state.size ??= sound.getSize()) }))],
  ["a resize skipped by the size last seen", "shareable-sizes", remembering((sound, state) => ({ getSize: () => (state.size = sound.getSize()), setSize: (size) => void (size === state.size || sound.setSize(size)) }))],
  ["a lock that lapses", "shareable-locks", (sound) => ({ tryLock(mode) { const granted = sound.tryLock(mode); sound.unlock(); return granted; } })],
  ["a sync of only its own changes", "crash-keeps-shared-sync", tracking((sound, state) => ({ sync() { if (state.dirty) sound.sync(); state.dirty = false; } }))],
  ["a syncAsync that returns nothing", "sync-async-overlap", (sound) => ({ syncAsync: sound.sync })],
  ["a write refused during syncAsync", "sync-async-overlap", remembering((sound, state) => ({ syncAsync: () => (state.sync = sound.syncAsync()), write(at, bytes) { if (state.sync) throw new Error("busy"); sound.write(at, bytes); } }))],
  ["a syncAsync that rejects", "sync-async-resolves", () => ({ syncAsync: () => Promise.reject(new Error("no")) })],
  ["a second syncAsync that hangs", "sync-async-resolves", remembering((sound, state) => ({ syncAsync() { if (state.busy) return never(); state.busy = true; return sound.syncAsync().finally(() => { state.busy = false; }); } }))],
  ["a syncAsync that close() leaves hanging", "sync-async-close", remembering((sound, state) => ({ close() { state.closed = true; sound.close(); }, syncAsync: () => sound.syncAsync().then(() => state.closed && never()) }))],
  ["a close() that is put off", "sync-async-close", remembering((sound, state) => ({ syncAsync: () => (state.sync = sound.syncAsync()), close: () => void (state.sync ? state.sync.then(sound.close) : sound.close()) }))],
  ["a syncAsync that does nothing", "crash-keeps-async-synced", () => ({ async syncAsync() {} })],
  ["a syncAsync that joins an earlier one", "crash-keeps-async-synced", remembering((sound, state) => ({ syncAsync: () => (state.sync ??= sound.syncAsync().finally(() => { state.sync = undefined; })) }))],
  ["a syncAsync credited with later writes", "crash-keeps-async-synced", tracking((sound, state) => ({ async syncAsync() { if (state.dirty) await sound.syncAsync(); state.dirty = false; } }))],
];

test.each(FAULTS)("%s breaks the rule %s", async (_, rule, replace) => {
  const { backend, options } = setUp(replace);
  const report = await checkBackendAsync(backend, { ...options, timeoutMs: 100, filter: (name) => name === rule });
  expect(report.failures.map((failure) => failure.rule)).toEqual([rule]);
});

test("the same backend without a fault keeps all those rules", async () => {
  const { disk, backend, options } = setUp();
  const rules = new Set(FAULTS.map(([, rule]) => rule));
  const report = await assertBackendAsync(backend, { ...options, filter: (name) => rules.has(name) });
  expect([new Set(report.passed), disk.violations, disk.paths()]).toEqual([rules, [], []]);
});

test("the synchronous kit runs the rules that need no waiting, and none for a member that is missing", () => {
  const filter = (name) => /async|unlock|shar(eable|ed-sync)/.test(name);
  expect(checkBackend(setUp().backend, { filter }).passed).toEqual([
    "unlock",
    "shareable-writes",
    "shareable-sizes",
    "shareable-locks",
    "sync-async-overlap",
  ]);
  expect(checkBackend(new SimulatedDisk().backend(), { filter })).toMatchObject({ passed: [], skipped: [] });
});

test("assertBackendAsync rejects with the broken rules", async () => {
  const { backend } = setUp(() => ({ syncAsync: never }));
  const options = { timeoutMs: 1, filter: (name) => name === "sync-async-resolves" };
  await expect(assertBackendAsync(backend, options)).rejects.toThrow(/sync-async-resolves: .*did not settle in 1 ms/);
  await expect(checkBackendAsync(backend, { timeoutMs: 0 })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
});
