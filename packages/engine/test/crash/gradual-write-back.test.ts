import { SimulatedDisk } from "@keelstore/conformance";
import { JournalledFileStore, LoggingBufferManager, open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { Random, seeds } from "../support/random.js";
import { expectCode } from "../support/stores.js";
import { attempt } from "./harness/failures.js";
import { changesStore } from "./harness/power-cuts.js";
import { openOn } from "./harness/run.js";
import { ROOMY_CACHE_PAGES, stepsOf } from "./harness/workload.js";
import { trial } from "./trial.js";

const is = (call, kind, path) => call.kind === kind && call.path === path;
const isLabel = (call) => is(call, "write", "journal") && call.position === 4096;

/** A store whose next few steps take it through a write-back in several parts. */
function nearWriteBack(seed, setup, action) {
  trial(seed, { ...setup, cachePages: ROOMY_CACHE_PAGES }, (run, cuts) => {
    const steps = stepsOf(Array(4).fill("scattered"), seed);
    run.complete(steps).open();
    action(run, cuts, stepsOf(Array(4).fill("scattered"), seed + 1000));
  });
}

describe.each(seeds(1))("with seed %i", (seed) => {
  it.each([
    ["a relaxed database", { durability: "relaxed", views: seed % 2 === 0 }],
    ["a buffer manager", { areas: true }],
  ])("%s keeps its promises through a power cut in or between the steps of a write-back", (_, setup) => {
    nearWriteBack(seed, setup, (run, cuts, steps) => {
      let labels = 0;
      let headerWrites = 0;
      const observer = (call) => {
        if (isLabel(call) && headerWrites === 0) labels++;
        if (is(call, "write", "header")) headerWrites++;
        if (labels === 0 || headerWrites > 2) return;
        if (call.kind === "sync" && headerWrites < 2) cuts.cutEachWay(run, ["last", "garbage", "lose-one"]);
        else if (changesStore(call) && call.number % 4 === 0) cuts.cut(run);
      };
      run.observe(observer, () => {
        for (const step of steps) if (headerWrites === 0) run.perform(step);
      });
      expect(labels).toBeGreaterThan(1);
      expect(headerWrites).toBe(2);
    });
  });

  it("damage to the journal's tail is CORRUPT from before a step overwrites pages", () => {
    nearWriteBack(seed, { durability: "relaxed" }, (run, _, steps) => {
      let logEnd = 0;
      let interrupted: typeof run;
      const observer = (call) => {
        if (interrupted) return;
        if (is(call, "write", "journal") && !isLabel(call)) logEnd = call.position + call.length;
        if (is(call, "sync", "data")) interrupted = run.cut("none");
      };
      run.observe(observer, () => {
        for (const step of steps) run.perform(step);
      });
      interrupted.disk.flipBit("journal", logEnd - 1);
      expectCode(() => openOn(interrupted.disk, run.setup), "CORRUPT", /was synced and is lost/);
    });
  });

  it("an earlier copy of the journal is CORRUPT once a step has overwritten the pages that it patches", () => {
    nearWriteBack(seed, { durability: "full" }, (run, _, [first, ...steps]) => {
      run.perform(first);
      const earlier = run.disk.contents("journal");
      let interrupted: typeof run;
      const observer = (call) => {
        if (is(call, "sync", "data")) interrupted ??= run.cut("all");
      };
      run.observe(observer, () => {
        for (const step of steps) run.perform(step);
      });
      interrupted.disk.setContents("journal", earlier);
      expectCode(() => openOn(interrupted.disk, run.setup), "CORRUPT", /a commit that the journal has lost/);
    });
  });

  it("a write that fails in a step costs no commit", () => {
    nearWriteBack(seed, { durability: "full" }, (run, cuts, steps) => {
      let failures = 0;
      const failOnce = (call) => isLabel(call) && failures++ === 0 && run.disk.failAt(3, "write");
      run.observe(failOnce, () => {
        for (const step of steps) expect(attempt(run, step, true)).toBe(true);
      });
      expect(failures).toBeGreaterThan(0);
      expect(run.disk.faultPending).toBe(false);
      cuts.cutEachWay(run);
    });
  });
});

it("no small commit writes or syncs more than a small share of the cache, and the journal is still emptied", () => {
  const disk = new SimulatedDisk();
  const random = new Random(1);
  const cacheSize = 4 << 20;
  const db = open(disk.backend(), { cacheSize, durability: "relaxed" });
  const map = db.map("entries");
  db.transaction(() => {
    for (let key = 0; key < 6000; key++) map.put(key, "x".repeat(1000));
  });
  let [bytes, unsyncedBytes, mostBytes, headerWrites] = [0, 0, 0, 0];
  disk.observe((call) => {
    if (is(call, "write", "data")) {
      bytes += call.length;
      unsyncedBytes += call.length;
    }
    if (is(call, "sync", "data")) [mostBytes, unsyncedBytes] = [Math.max(mostBytes, unsyncedBytes), 0];
    if (is(call, "write", "header")) headerWrites++;
  });
  for (let commit = 0; headerWrites < 4 && commit < 10_000; commit++) {
    bytes = 0;
    map.put(random.below(6000), "y".padEnd(1000, "x"));
    mostBytes = Math.max(mostBytes, bytes);
  }
  expect(headerWrites).toBe(4);
  expect(mostBytes).toBeGreaterThan(0);
  expect(mostBytes).toBeLessThan(cacheSize / 12);
  expect(db.check().problems).toEqual([]);
});

it("a step syncs the journal no more often for many resources than for one", () => {
  const disk = new SimulatedDisk();
  const manager = new LoggingBufferManager({ backend: disk.backend(), maxPages: 256 });
  manager.start();
  const stores = Array.from({ length: 115 }, (_, index) => new JournalledFileStore(`r${index}`, manager, false));
  for (const store of stores) {
    store.open();
    store.createArea(500).put(new Uint8Array(500).fill(1));
  }
  manager.setCheckPoint(true);
  const syncs = [];
  disk.observe((call) => is(call, "sync", "journal") && syncs[0]++);
  for (const store of stores) {
    syncs.unshift(0);
    store.createArea(3000).put(new Uint8Array(3000).fill(1));
    manager.setCheckPoint(false);
  }
  expect(Math.max(...syncs)).toBe(3);
  manager.stop();
});
