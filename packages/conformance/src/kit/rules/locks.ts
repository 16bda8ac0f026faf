import type { LockMode, StoreDataAccessor } from "@keelstore/api";
import { expectSame } from "../expectations.js";
import { offers, type Rule } from "../rule.js";
import type { Trial } from "../trial.js";

/** An accessor that holds the lock of a new, empty resource, as the engine's is. */
export function lockNew(trial: Trial, mode: LockMode, suffix = ""): StoreDataAccessor {
  const holder = trial.create(undefined, suffix);
  holder.sync();
  expectSame(`tryLock("${mode}") on a resource that nobody holds`, holder.tryLock(mode), true);
  return holder;
}

/** Tries the lock from a newly opened accessor, read-only for a shared lock, and leaves that open. */
export function expectLock(trial: Trial, mode: LockMode, granted: boolean, when: string): StoreDataAccessor {
  const rival = trial.openAnother(mode === "shared");
  expectSame(`tryLock("${mode}") ${when}`, rival.tryLock(mode), granted);
  return rival;
}

/** Who may hold a lock, and when it ends. */
export const LOCK_RULES: readonly Rule[] = [
  {
    name: "lock-exclusive",
    demand: "An exclusive lock makes every other tryLock() on that resource return false, in the same process too.",
    run(trial) {
      const holder = lockNew(trial, "exclusive");
      expectLock(trial, "exclusive", false, "beside an exclusive holder");
      expectLock(trial, "shared", false, "beside an exclusive holder");
      holder.setSize(10);
      holder.sync();
      expectLock(trial, "exclusive", false, "after the exclusive holder resized and synced");
    },
  },
  {
    name: "lock-shared",
    demand: "Any number of accessors, read-only ones too, share a lock, and each keeps an exclusive holder out.",
    run(trial) {
      const first = lockNew(trial, "shared");
      const second = expectLock(trial, "shared", true, "beside a shared holder");
      expectLock(trial, "exclusive", false, "beside two shared holders").close();
      first.close();
      expectLock(trial, "exclusive", false, "after one of two shared holders closed").close();
      second.close();
      expectLock(trial, "exclusive", true, "after both shared holders closed");
    },
  },
  {
    name: "lock-release",
    demand: "close() releases that accessor's lock and no other, and a refused tryLock() holds nothing.",
    run(trial) {
      const holder = lockNew(trial, "exclusive");
      expectLock(trial, "exclusive", false, "beside an exclusive holder").close();
      const waiting = expectLock(trial, "exclusive", false, "after a refused accessor closed");
      expectLock(trial, "shared", false, "beside an exclusive holder");
      holder.close();
      expectSame('tryLock("exclusive") again, after the holder closed', waiting.tryLock("exclusive"), true);
      holder.open(false);
      expectSame('tryLock("exclusive") by the former holder, reopened', holder.tryLock("exclusive"), false);
    },
  },
  {
    name: "lock-per-resource",
    demand: "Each resource has a lock of its own.",
    run(trial) {
      lockNew(trial, "exclusive");
      lockNew(trial, "exclusive", "-other").close();
      expectLock(trial, "exclusive", false, "after the holder of another resource closed");
    },
  },
  {
    name: "unlock",
    demand: "unlock() releases that accessor's lock, if it has one, and no other. The accessor stays open.",
    isFor: offers("unlock"),
    run(trial) {
      const first = lockNew(trial, "exclusive");
      const second = trial.openAnother(false);
      second.unlock?.();
      expectLock(trial, "shared", false, "after unlock() by an accessor that held nothing");
      first.unlock?.();
      expectSame("getSize() after unlock()", first.getSize(), 0);
      expectSame('tryLock("exclusive") after the holder unlocked', second.tryLock("exclusive"), true);
      expectSame('tryLock("exclusive") by the former holder', first.tryLock("exclusive"), false);
      second.unlock?.();
      for (const sharer of [first, second])
        expectSame('tryLock("shared") after unlock()', sharer.tryLock("shared"), true);
      first.unlock?.();
      expectLock(trial, "exclusive", false, "after one of two shared holders unlocked");
      second.unlock?.();
      expectLock(trial, "exclusive", true, "after both shared holders unlocked");
    },
  },
];
