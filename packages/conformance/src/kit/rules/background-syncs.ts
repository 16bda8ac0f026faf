import type { StoreDataAccessor } from "@keelstore/api";
import { Breach, expectThat, isPromiseLike } from "../expectations.js";
import { offers, type Rule, type WaitingRule } from "../rule.js";
import { expectContents, expectRange, resized, type Trial } from "../trial.js";
import { expectLock } from "./locks.js";

const DEFAULT_TIMEOUT_MS = 30_000;
const isFor = offers("syncAsync");

/** All that can be seen of `syncAsync` without waiting. */
export const BACKGROUND_SYNC_RULES: readonly Rule[] = [
  {
    name: "sync-async-overlap",
    demand: "syncAsync() returns a promise, and any call may come before that settles.",
    isFor,
    run(trial) {
      const bytes = trial.random.bytes(9000);
      const accessor = trial.create(bytes.subarray(0, 5000));
      start(accessor);
      accessor.setSize(9000);
      accessor.write(5000, bytes.slice(5000));
      expectContents("while syncAsync() is under way", accessor, bytes);
      expectContents("after sync() and close() while syncAsync() was under way", trial.reopen(accessor), bytes);
    },
  },
];

/** How `syncAsync` ends. */
export const WAITING_RULES: readonly WaitingRule[] = [
  {
    name: "sync-async-resolves",
    demand: "Every syncAsync() resolves, alone or among others, and undoes nothing that was done meanwhile.",
    isFor,
    async run(trial) {
      const accessor = trial.create();
      await within(trial, "syncAsync() of a new resource", start(accessor));
      await within(trial, "syncAsync() with nothing to sync", start(accessor));
      let bytes: Uint8Array = new Uint8Array(0);
      const syncs = [70_000, 3000, 9000].map((size) => {
        bytes = fill(trial, accessor, size);
        return start(accessor);
      });
      accessor.setSize(8000);
      await within(trial, "one of three syncAsync() calls at once", Promise.all(syncs));
      expectContents("after syncAsync() resolved", accessor, resized(bytes, 8000));
      await within(trial, "syncAsync()", start(accessor));
      accessor.close();
      expectContents("after syncAsync() and reopening", trial.openAnother(true), resized(bytes, 8000));
    },
  },
  {
    name: "sync-async-close",
    demand: "close() releases the lock while syncAsync() is under way, and the promise still settles, truthfully.",
    isFor,
    async run(trial) {
      const accessor = trial.create();
      accessor.sync();
      accessor.tryLock("exclusive");
      const bytes = fill(trial, accessor, 9000);
      const sync = start(accessor);
      accessor.close();
      expectLock(trial, "exclusive", true, "after the holder closed during syncAsync()").close();
      const [{ status }] = await within(trial, "syncAsync() followed by close()", Promise.allSettled([sync]));
      if (status === "fulfilled") expectContents("after syncAsync() resolved", trial.openAnother(true), bytes);
    },
  },
  {
    name: "crash-keeps-async-synced",
    demand: "All that was written before syncAsync() is durable when it resolves, even if another was under way.",
    isFor,
    async run(trial) {
      trial.needCrash();
      for (const size of [70_000, 5000, 5000]) {
        const accessor = trial.openAnother(false);
        const bytes = fill(trial, accessor, size);
        await within(trial, "syncAsync()", start(accessor));
        trial.crash();
        expectThat(trial.accessor().exists(), "the resource is gone after syncAsync() and a crash");
        expectContents("after syncAsync() and a crash", trial.openAnother(true), bytes);
      }
      for (const ending of ["at once", "after the first", "by sync()"]) {
        const accessor = trial.openAnother(false);
        accessor.write(0, trial.random.bytes(100));
        const first = start(accessor);
        const bytes = trial.random.bytes(100);
        accessor.write(4500, bytes.slice());
        if (ending !== "at once") await within(trial, "syncAsync()", first);
        if (ending === "by sync()") accessor.sync();
        else await within(trial, "a second syncAsync()", start(accessor));
        trial.crash();
        expectRange(`of a write during syncAsync(), synced ${ending}`, trial.openAnother(true), 4500, bytes);
      }
    },
  },
];

function fill(trial: Trial, accessor: StoreDataAccessor, size: number): Uint8Array {
  const bytes = trial.random.bytes(size);
  accessor.setSize(size);
  accessor.write(0, bytes.slice());
  return bytes;
}

function start(accessor: StoreDataAccessor): Promise<void> {
  const sync = accessor.syncAsync?.();
  expectThat(isPromiseLike(sync), "syncAsync() did not return a promise");
  const promise = Promise.resolve(sync);
  // A rule may end without waiting for it, and a rejection must not then end the process.
  promise.catch(() => {});
  return promise;
}

function within<T>(trial: Trial, what: string, promise: Promise<T>): Promise<T> {
  const { timeoutMs = DEFAULT_TIMEOUT_MS } = trial.options;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Breach(`${what} did not settle in ${timeoutMs} ms`)), timeoutMs);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
