import { describe, expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { expectCode } from "../support/stores.js";
import { withForgetfulCache } from "./forgetful-cache.js";
import { attempt, attemptClose } from "./harness/failures.js";
import { assertOneOf } from "./harness/model.js";
import { openOn, Run } from "./harness/run.js";
import { encryptedSetup } from "./harness/secrecy.js";
import { during } from "./harness/seeded.js";
import { stepsOf } from "./harness/workload.js";
import { trial, warningLog } from "./trial.js";

const SCENES = [["small"], ["bulk"], ["spilled"], ["publish", "replay", "flush"], ["shrink", "reopen"]];

/** Runs `action` on a fresh copy of `base` with its first call of `kind` failing, then its second, and so on. */
function inTurn(base, kind, action) {
  for (let nth = 1; ; nth++) {
    const run = base.killed();
    if (!during(`with ${kind} number ${nth} failing`, () => action(run, nth))) return nth - 1;
  }
}

/** The scenes in order, each starting from the closed store that the last one left. Returns the faults tried. */
function throughScenes(seed, base, kind, action) {
  let faults = 0;
  for (const [index, scene] of SCENES.entries()) {
    const steps = stepsOf(scene, seed + index);
    // The first scene's faults strike the creation too.
    const play = (run, nth) => action(index === 0 ? run : run.open(), nth, steps);
    faults += during(scene.join(", "), () => inTurn(base, kind, play));
    base.complete(steps);
  }
  return faults;
}

describe.each(seeds(1))("with seed %i", (seed) => {
  const [next] = stepsOf(["small"], -seed >>> 0);

  it.each([
    ["write", "a durable database", { durability: "full", views: true }],
    ["setSize", "a relaxed database", { durability: "relaxed" }],
    ["write", "an encrypted database", encryptedSetup()],
    ["write", "a buffer manager", { areas: true }],
    ["setSize", "a buffer manager with views", { areas: true, views: true }],
  ])("each failed %s costs %s no more than that commit", (kind, _, setup) => {
    trial(seed, setup, (base, cuts) => {
      const faults = throughScenes(seed, base, kind, (run, nth, steps) => {
        run.disk.failAt(nth, kind);
        for (const step of steps) attempt(run, step, true);
        if (run.disk.faultPending) return false;
        if (nth % 2 === 0) cuts.cut(run);
        expect(attempt(run, next, true)).toBe(true);
        cuts.cut(run);
        return true;
      });
      expect(faults).toBeGreaterThan(10);
    });
  });

  it.each([
    ["a relaxed database", { durability: "relaxed" }],
    ["an encrypted database", { durability: "relaxed", ...encryptedSetup() }],
    ["a buffer manager", { areas: true }],
  ])("after each failed sync %s refuses writes until it is reopened", (_, setup) => {
    trial(seed, setup, (base, cuts) => {
      const faults = throughScenes(seed, base, "sync", (run, nth, steps) => {
        run.disk.failAt(nth, "sync");
        for (const step of steps) if (run.disk.faultPending) attempt(run, step, false);
        if (run.disk.faultPending) return false;
        if (run.session) expectCode(() => run.perform(next), "STORE_IO", /a sync failed.*until it is reopened/);
        cuts.cut(run);
        attemptClose(run);
        run.open().perform(next);
        cuts.cut(run);
        return true;
      });
      expect(faults).toBeGreaterThan(30);
    });
  });

  it("a disk that fills at any write leaves the commits readable, and takes more once it has room", () => {
    trial(seed, { durability: "full" }, (base, cuts) => {
      base.complete(stepsOf(["bulk"], seed));
      const steps = stepsOf(["small", "spilled", "publish"], seed + 1);
      const faults = inTurn(base, "write", (run, nth) => {
        run.open().disk.fillAt(nth, "write");
        for (const step of steps) attempt(run, step, false);
        if (run.disk.faultPending) return false;
        expect(attempt(run, next, false)).toBe(false);
        if (nth % 2 === 0) {
          attemptClose(run);
          const reader = openOn(run.disk, run.setup, { readOnly: true });
          assertOneOf(reader.read(), run.ledger.afterKill);
          reader.close();
        }
        run.disk.full = false;
        expect(attempt(run, next, false)).toBe(true);
        cuts.cut(run);
        return true;
      });
      expect(faults).toBeGreaterThan(10);
    });
  });

  it("any call that fails while opening or closing releases the store and loses nothing", () => {
    trial(seed, { durability: "full", views: true }, (base) => {
      base.open().perform(next);
      const faults = inTurn(base, "call", (run, nth) => {
        run.disk.failAt(nth);
        try {
          openOn(run.disk, run.setup).close();
        } catch (error) {
          expect(error.code).toBe("STORE_IO");
        }
        if (run.disk.faultPending) return false;
        run.open().close();
        // Only a resource that nobody has left open can be deleted.
        for (const path of run.disk.paths()) run.disk.backend().createStoreDataAccessor(path).delete();
        return true;
      });
      expect(faults).toBeGreaterThan(30);
    });
  });
});

/** A backend whose journal takes the next record whole and then reports a failure, and `more` failures after that. */
function failingAfterRecord(backend, plan) {
  const createStoreDataAccessor = (name) => {
    const accessor = backend.createStoreDataAccessor(name);
    const write = accessor.write.bind(accessor);
    accessor.write = (position, bytes) => {
      if (name !== "journal" || !plan.isArmed) return write(position, bytes);
      if (plan.hasStruck) {
        if (plan.more-- <= 0) return write(position, bytes);
      } else {
        write(position, bytes);
        plan.hasStruck = bytes.some((byte) => byte !== 0);
        if (!plan.hasStruck) return undefined;
      }
      throw new Error("no space left");
    };
    return accessor;
  };
  return { name: backend.name, createStoreDataAccessor };
}

describe("a bulk commit whose record lands although its write fails", () => {
  const failBulk = (run, more) => {
    const plan = { more };
    run.complete(stepsOf(["small"], 1));
    run.session = openOn(run.disk, run.setup, { backend: failingAfterRecord(run.disk.backend(), plan) });
    plan.isArmed = true;
    expect(attempt(run, stepsOf(["bulk"], 1)[0], more === 0)).toBe(false);
  };

  it("does not come back after a power cut", () => {
    trial(1, { durability: "relaxed" }, (run, cuts) => {
      failBulk(run, 0);
      expect(run.disk.unsynced("journal")).toBe(0);
      cuts.cutEachWay(run);
    });
  });

  it.each([1, Number.POSITIVE_INFINITY])("keeps its pages while %d more failures keep it in the journal", (more) => {
    trial(1, { durability: "full" }, (run, cuts) => {
      failBulk(run, more);
      run.observe(
        ({ kind }) => kind === "sync" && cuts.cutEachWay(run),
        () => attemptClose(run),
      );
      run.open();
    });
  });
});

it("a commit stands when the write-back after it fails, and the next one tries that again first", () => {
  trial(1, { durability: "full" }, (run, cuts) => {
    const logger = warningLog();
    const [small, spilled] = stepsOf(["small", "spilled"], 2);
    run.complete(stepsOf(["bulk"], 1));
    run.session = openOn(run.disk, run.setup, { logger });
    run.observe(
      ({ kind, path, position }) => {
        if (kind === "write" && path === "data" && position === 0) run.disk.full = true;
      },
      () => run.perform(spilled),
    );
    expect(logger.warnings).toEqual([expect.stringMatching(/write-back will be tried again.*no space/)]);
    expect(attempt(run, small, true)).toBe(false);
    cuts.cutEachWay(run);
    run.disk.full = false;
    run.perform(small);
    cuts.cut(run);
  });
});

it("loses nothing where a failed sync leaves its bytes cached but clean", () => {
  trial(1, { durability: "relaxed" }, (base, cuts) => {
    const steps = stepsOf(["small", "small"], 1);
    base.complete(steps);
    const faults = inTurn(base, "sync", ({ disk, ledger }, nth) => {
      const cached = new Run(disk, { ...base.setup }, ledger);
      const backend = withForgetfulCache(disk);
      const reopen = () => {
        cached.session = openOn(disk, cached.setup, { backend });
      };
      reopen();
      for (const step of stepsOf(["small", "small"], 2)) cached.perform(step);
      disk.failAt(nth, "sync");
      attemptClose(cached);
      if (disk.faultPending) return false;
      cached.observe(({ kind }) => kind === "sync" && cuts.cutEachWay(cached, ["all", "garbage"]), reopen);
      return true;
    });
    expect(faults).toBeGreaterThan(3);
  });
});
