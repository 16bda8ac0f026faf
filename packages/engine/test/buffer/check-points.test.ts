import { SimulatedDisk } from "@keelstore/conformance";
import { LoggingBufferManager } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { warningLog } from "../crash/trial.js";
import { expectCode } from "../support/stores.js";
import { add, afterPowerCut, callsOf, opened, started, textsIn } from "./managers.js";

describe("check points", () => {
  it("a crash recovers every resource to the last one", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const [left, right] = [opened(manager, "left"), opened(manager, "right")];
    add(left, "one");
    add(right, "two");
    expect(textsIn(afterPowerCut(disk), "left")).toBeUndefined();
    manager.setCheckPoint(false);
    add(left, "x".repeat(200_000));
    add(opened(manager, "late"), "three");

    disk.cutPower("all");
    const recovered = started(disk);
    expect(["left", "right", "late"].map((name) => textsIn(recovered, name))).toEqual([["one"], ["two"], undefined]);
    expect(opened(recovered, "left").lastCloseClean()).toBe(false);
  });

  it("a small one costs one write and one sync, however many resources it spans", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const stores = ["a", "b", "c"].map((name) => opened(manager, name));
    manager.setCheckPoint(false);
    for (const store of stores) add(store, "text");
    expect(callsOf(disk, () => manager.setCheckPoint(false))).toEqual(["write journal", "sync journal"]);
    expect(callsOf(disk, () => manager.setCheckPoint(false))).toEqual([]);
  });

  it("one that flushes leaves nothing for the journal to hold", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    add(opened(manager, "a"), "one");
    manager.setCheckPoint(true);
    disk.cutPower("none");
    disk.setContents("journal", disk.contents("journal").fill(0, 8192));
    expect(textsIn(started(disk), "a")).toEqual(["one"]);
  });

  it("resizes and deletions wait for one, and then reach the files", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const [shrinking, doomed] = [opened(manager, "shrinking"), opened(manager, "doomed")];
    const large = add(shrinking, "x".repeat(100_000));
    add(doomed, "one");
    manager.setCheckPoint(true);
    shrinking.deleteArea(large);
    shrinking.close();
    doomed.delete();
    const sizes = (each) => ["shrinking", "doomed"].map((name) => textsIn(each, name)?.map((text) => text.length));
    expect(sizes(afterPowerCut(disk))).toEqual([[100_000], [3]]);
    manager.setCheckPoint(false);
    expect(sizes(afterPowerCut(disk))).toEqual([[], undefined]);

    manager.stop();
    expect(disk.paths()).toEqual(["header", "journal", "lock", "shrinking"]);
    expect(disk.contents("shrinking")).toHaveLength(4096);
  });

  it.each([false, true])(
    "a resource that is deleted and made anew starts empty (check point between: %s)",
    (between) => {
      const disk = new SimulatedDisk();
      const manager = started(disk);
      const store = opened(manager, "a");
      add(store, "old".repeat(10_000));
      manager.setCheckPoint(true);
      store.delete();
      if (between) manager.setCheckPoint(false);
      add(opened(manager, "a"), "new");
      manager.setCheckPoint(false);
      expect(textsIn(afterPowerCut(disk), "a")).toEqual(["new"]);
    },
  );

  it("hundreds of resources share one small cache", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const names = Array.from({ length: 200 }, (_, index) => `a-resource-with-a-long-name-${index}`);
    for (const name of names) add(opened(manager, name), name);
    manager.setCheckPoint(true);
    const recovered = afterPowerCut(disk);
    expect(names.flatMap((name) => textsIn(recovered, name))).toEqual(names);
  });

  it("stop sets a final one, writes back and releases everything", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const store = opened(manager, "a");
    add(store, "one");
    manager.stop();
    manager.stop();
    expectCode(() => store.createArea(1), "STORE_CLOSED");
    expectCode(() => manager.setCheckPoint(false), "STORE_CLOSED");
    disk.backend().createStoreDataAccessor("journal").delete();
    expect(textsIn(afterPowerCut(disk), "a")).toEqual(["one"]);

    manager.start();
    expect(opened(manager, "a").lastCloseClean()).toBe(true);
    expectCode(() => manager.start(), "INVALID_ARGUMENT", /already started/);
    expect(disk.violations).toEqual([]);
  });

  it("the journal stays bounded under steady load, and gives back what one large commit took", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const store = opened(manager, "a");
    const area = store.getMutableArea(add(store, "x".repeat(1_000_000)));
    manager.setCheckPoint(false);
    let peak = 0;
    disk.observe(({ kind, path, length }) => {
      if (kind === "setSize" && path === "journal") peak = Math.max(peak, length);
    });
    for (let round = 0; round < 1000; round++) {
      area.position = 0;
      area.put(Buffer.alloc(2000, round));
      manager.setCheckPoint(false);
    }
    expect(Math.max(peak, disk.contents("journal").length)).toBeLessThan(256 << 10);
  });
});

describe("write locks", () => {
  it("nest, and hold a check point back until the last unlock", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const store = opened(manager, "a");
    manager.lockForWrite();
    store.lockForWrite();
    add(store, "one");
    manager.setCheckPoint(false);
    store.unlockForWrite();
    add(store, "two");
    expect(textsIn(afterPowerCut(disk), "a")).toBeUndefined();
    manager.unlockForWrite();
    expect(textsIn(afterPowerCut(disk), "a")).toEqual(["one", "two"]);
  });

  it("remember a flush among the check points held back, and set none that was not asked for", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    const store = opened(manager, "a");
    manager.lockForWrite();
    manager.setCheckPoint(true);
    manager.setCheckPoint(false);
    expect(callsOf(disk, () => manager.unlockForWrite())).toContain("sync a");
    manager.lockForWrite();
    add(store, "one");
    expect(callsOf(disk, () => manager.unlockForWrite())).toEqual([]);
  });

  it("refuse an unlock too many, and a stop in the middle of a change", () => {
    const manager = started();
    expectCode(() => manager.unlockForWrite(), "INVALID_ARGUMENT", /no matching lock/);
    manager.lockForWrite();
    expectCode(() => manager.stop(), "INVALID_ARGUMENT", /write lock/);
    manager.unlockForWrite();
    manager.stop();
  });
});

describe("page sizes", () => {
  it.each([4096, 8192, 16384, 32768, 65536])("%i works, and the store remembers it", (pageSize) => {
    const disk = new SimulatedDisk({ views: true });
    const manager = started(disk, { pageSize });
    const store = opened(manager, "a");
    const texts = ["small", "0123456789".repeat(pageSize / 4)];
    add(store, texts[0]);
    manager.setCheckPoint(true);
    add(store, texts[1]);
    manager.setCheckPoint(false);
    const recovered = afterPowerCut(disk, { pageSize: pageSize === 4096 ? 8192 : 4096 });
    expect(recovered.pageSize).toBe(pageSize);
    expect(textsIn(recovered, "a")).toEqual(texts);
  });

  it.each([0, 2048, 5000, 131072, "4096"])("%j is refused", (pageSize) => {
    const backend = new SimulatedDisk().backend();
    expectCode(() => new LoggingBufferManager({ backend, pageSize }), "INVALID_ARGUMENT", /pageSize/);
  });
});

describe("without logging", () => {
  const unlogged = { enableLogging: false };

  it("there is no journal, and a closed store opens either way", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk, unlogged);
    add(opened(manager, "a"), "one");
    manager.stop();
    expect(disk.paths()).toEqual(["a", "header", "lock"]);
    for (const enableLogging of [false, true]) {
      const logger = warningLog();
      expect(opened(afterPowerCut(disk, { enableLogging, logger }), "a").lastCloseClean()).toBe(true);
      expect(logger.warnings).toEqual([]);
    }
  });

  it("a store that was not closed says so, and after a power cut is whole or refuses to open", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk, unlogged);
    const store = opened(manager, "a");
    add(store, "one");
    manager.setCheckPoint(false);
    add(store, "two");
    const crashes = [];
    disk.observe(() => crashes.push(disk.clone(), disk.clone()));
    manager.setCheckPoint(false);
    crashes.push(disk.clone());

    const outcomes = crashes.map((crashed) => {
      crashed.cutPower();
      const logger = warningLog();
      try {
        const recovered = started(crashed, { ...unlogged, logger });
        const texts = textsIn(recovered, "a");
        expect(opened(recovered, "a").lastCloseClean()).toBe(false);
        expect(logger.warnings).toEqual([expect.stringMatching(/without a journal and was not closed cleanly/)]);
        return texts.join();
      } catch (error) {
        expect(error.message).toMatch(/"header" shows that the store ran without a journal and was not closed cleanly/);
        return error.code;
      }
    });
    expect([...new Set(outcomes)]).toEqual(["one", "CORRUPT", "one,two"]);
    expect(outcomes.at(-1)).toBe("one,two");
  });

  it("a journal that an earlier writer left is still replayed", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    add(opened(manager, "a"), "one");
    manager.setCheckPoint(false);
    expect(textsIn(afterPowerCut(disk, unlogged), "a")).toEqual(["one"]);
  });

  it("a journal can be added later, whenever the power is cut meanwhile", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk, unlogged);
    add(opened(manager, "a"), "one");
    manager.stop();
    const crashes = [];
    disk.observe(({ kind }) => kind === "sync" && crashes.push(disk.clone()));
    started(disk);
    for (const outcome of ["garbage", "last", "none"]) {
      for (const crashed of crashes.map((each) => each.clone())) {
        crashed.cutPower(outcome);
        expect(textsIn(started(crashed), "a")).toEqual(["one"]);
      }
    }
  });
});

it("the journal can live on another backend, without which an unclosed store does not open", () => {
  const disk = new SimulatedDisk();
  const manager = started(disk, { journalBackend: disk.backend("log") });
  add(opened(manager, "a"), "one");
  manager.setCheckPoint(false);
  disk.cutPower("none");
  expect(disk.paths()).toEqual(["header", "lock", "log/journal"]);
  expectCode(() => started(disk), "CORRUPT", /"journal" is missing/);
  expectCode(
    () => started(disk, { backend: disk.backend("other"), journalBackend: disk.backend("log") }),
    "CORRUPT",
    /"journal" belongs to a store that is not here/,
  );
  expect(textsIn(started(disk, { journalBackend: disk.backend("log") }), "a")).toEqual(["one"]);
});
