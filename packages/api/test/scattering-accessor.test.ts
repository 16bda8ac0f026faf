import { ScatteringStoreDataAccessor } from "@keelstore/api";
import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, it } from "vitest";
import { accessorSuite, opened, pattern, readBytes, resized } from "./accessor-suite.js";
import { expectFailure } from "./failure.js";

const sliced = (backend, maxSliceSize = 10) => ({
  name: backend.name,
  createStoreDataAccessor: (resource) => new ScatteringStoreDataAccessor(backend, resource, maxSliceSize),
});
const layout = (disk) => Object.fromEntries(disk.paths().map((path) => [path, disk.contents(path).length]));

function filled(disk, size) {
  const accessor = opened(sliced(disk.backend()));
  accessor.setSize(size);
  accessor.write(0, pattern(size));
  accessor.sync();
  return accessor;
}

function diskWith(sizes) {
  const disk = new SimulatedDisk();
  for (const [path, size] of Object.entries(sizes)) disk.setContents(path, pattern(size));
  return disk;
}

function syncedBy(disk, action) {
  const paths = [];
  disk.observe((call) => call.kind === "sync" && paths.push(call.path));
  action();
  disk.observe(undefined);
  return paths.sort();
}

describe("ScatteringStoreDataAccessor", () => {
  accessorSuite(() => sliced(memoryBackend(), 100), 100);

  it("keeps exactly the slices that its size needs", () => {
    const disk = new SimulatedDisk();
    const accessor = filled(disk, 25);
    expect(layout(disk)).toEqual({ data: 10, "data.001": 10, "data.002": 5 });
    expect([...disk.contents("data.001")]).toEqual([...pattern(25).subarray(10, 20)]);
    accessor.setSize(20);
    expect(layout(disk)).toEqual({ data: 10, "data.001": 10 });
    accessor.setSize(0);
    expect(layout(disk)).toEqual({ data: 0 });
    accessor.setSize(35);
    accessor.close();
    accessor.delete();
    expect([disk.paths(), disk.violations]).toEqual([[], []]);
  });

  it("syncs every slice on the first sync after opening, and then only the changed ones", () => {
    const disk = new SimulatedDisk();
    filled(disk, 35).close();
    const accessor = opened(sliced(disk.backend()));
    expect(syncedBy(disk, () => accessor.sync())).toEqual(disk.paths());
    accessor.write(19, pattern(2));
    readBytes(accessor);
    expect(syncedBy(disk, () => accessor.sync())).toEqual(["data.001", "data.002"]);
    expect(syncedBy(disk, () => accessor.sync())).toEqual([]);
  });

  it("keeps at most 64 of over a thousand slices open, with its lock and its views intact", () => {
    const disk = new SimulatedDisk({ views: true });
    let open = 0;
    let peak = 0;
    disk.observe(({ kind }) => {
      open += Number(kind === "open") - Number(kind === "close");
      peak = Math.max(peak, open);
    });
    const accessor = filled(disk, 10_015);
    expect(accessor.tryLock("exclusive")).toBe(true);
    const views = Array.from({ length: 100 }, (_, index) => accessor.view(10 * index, 10)).filter(Boolean);
    accessor.write(0, pattern(10_015, 5));
    accessor.sync();
    expect([peak, disk.unsynced(), disk.paths().includes("data.1001")]).toEqual([64, 0, true]);
    expect(Buffer.concat(views)).toEqual(pattern(480, 5));
    expect(readBytes(accessor).equals(pattern(10_015, 5))).toBe(true);
    const rival = opened(disk.backend());
    expect(rival.tryLock("shared")).toBe(false);
    rival.close();
    accessor.close();
    expect([open, disk.violations]).toEqual([0, []]);
  });

  it("offers no view across slices, or of a backend without views", () => {
    expect(filled(new SimulatedDisk({ views: true }), 20).view(9, 2)).toBeUndefined();
    expect(filled(new SimulatedDisk(), 20).view(0, 2)).toBeUndefined();
  });

  it.each([
    [{ data: 8, "data.001": 3 }, "INVALID_ARGUMENT", "slices of 8 bytes, but maxSliceSize is 10"],
    [{ data: 20, "data.001": 20 }, "INVALID_ARGUMENT", "slices of 20 bytes, but maxSliceSize is 10"],
    [{ data: 11 }, "INVALID_ARGUMENT", "one piece of 11 bytes"],
    [{ data: 4, "data.001": 10 }, "CORRUPT", "data holds 4 bytes"],
    [{ data: 10, "data.001": 9, "data.002": 1 }, "CORRUPT", "data.001 holds 9 bytes"],
    [{ data: 10, "data.001": 11 }, "CORRUPT", "data.001 holds 11 bytes"],
    [{ data: 10, "data.002": 1 }, "CORRUPT", "data.001 is missing"],
    [{ "data.001": 1 }, "CORRUPT", "data is missing"],
  ])("refuses to open %j, leaves it alone, and can delete it", (sizes, code, words) => {
    const disk = diskWith(sizes);
    const accessor = sliced(disk.backend()).createStoreDataAccessor("data");
    expect(accessor.exists()).toBe(true);
    for (const readOnly of [true, false]) expectFailure(() => accessor.open(readOnly), code, words);
    expect(layout(disk)).toEqual(sizes);
    accessor.delete();
    expect(disk.paths()).toEqual([]);
  });

  it("never grows into a stray slice", () => {
    const disk = diskWith({ data: 10, "data.003": 10, "data.004": 10, "data.006": 10 });
    const accessor = opened(sliced(disk.backend()));
    for (const size of [15, 45, 70]) {
      accessor.setSize(size);
      accessor.close();
      accessor.open(false);
      expect(readBytes(accessor)).toEqual(resized(pattern(10), size));
    }
  });

  it("does not bring back a slice that another holder has deleted", () => {
    const backend = sliced(memoryBackend());
    const stale = opened(backend);
    stale.setSize(1000);
    const other = opened(backend);
    other.setSize(5);
    expectFailure(() => stale.write(10, pattern(1)), "STORE_IO", "data.001");
    expect(opened(backend).getSize()).toBe(5);
  });

  it("refuses a bad backend or slice size, and the name of a slice", () => {
    for (const size of [0, -1, 1.5, "10", null]) {
      expectFailure(() => opened(sliced(memoryBackend(), size)), "INVALID_ARGUMENT", "maxSliceSize");
    }
    expectFailure(() => opened(sliced(memoryBackend()), "data.001"), "INVALID_ARGUMENT", "reserved");
    expectFailure(() => new ScatteringStoreDataAccessor("./data", "data", 10), "INVALID_ARGUMENT", "backend");
  });

  it.each([
    ["setSize", 1],
    ["setSize", 3],
    ["open", 2],
  ])("returns to its old size when a growth fails at %s number %i", (kind, nth) => {
    for (let seed = 1; seed <= 5; seed++) {
      const disk = new SimulatedDisk({ seed });
      const accessor = filled(disk, 15);
      disk.failAt(nth, kind);
      expectFailure(() => accessor.setSize(55), "STORE_IO");
      expect(layout(disk), `seed ${seed}`).toEqual({ data: 10, "data.001": 5 });
      expect(readBytes(accessor)).toEqual(pattern(15));
    }
  });

  it("reports a sync that failed inside a resize at every later sync, until it is reopened", () => {
    const disk = new SimulatedDisk();
    const accessor = filled(disk, 5);
    disk.failAt(1, "sync");
    expectFailure(() => accessor.setSize(15), "STORE_IO");
    expectFailure(() => accessor.sync(), "STORE_IO", "earlier sync");
    accessor.close();
    accessor.open(false);
    accessor.sync();
    expect(disk.unsynced()).toBe(0);
  });
});

describe("slices after a power cut at any call", () => {
  const SYNCED = 25;

  /** Resizes a synced resource of 25 bytes through `sizes`. Bytes that were never cut off must survive. */
  function expectSurvival(disk, sizes, acknowledged, where) {
    const accessor = opened(sliced(disk.backend()));
    const kept = Math.min(SYNCED, ...sizes);
    const bytes = readBytes(accessor);
    expect(bytes.subarray(0, kept), where).toEqual(pattern(kept));
    expect(bytes.length, where).toBeLessThanOrEqual(Math.max(SYNCED, ...sizes));
    if (acknowledged) expect(bytes, where).toEqual(resized(pattern(kept), sizes.at(-1)));
    accessor.setSize(70);
    expect(readBytes(accessor), where).toEqual(resized(bytes, 70));
    expect(disk.violations, where).toEqual([]);
  }

  it.each([[[58]], [[3]], [[10]], [[12, 41]], [[47, 21, 30]]])("resizing to %j", (sizes) => {
    const disk = new SimulatedDisk();
    const accessor = filled(disk, SYNCED);
    const moments = [];
    disk.observe(({ number }) => moments.push([number, disk.clone()]));
    for (const size of sizes) accessor.setSize(size);
    accessor.sync();
    expectSurvival(cut(disk, 1, "none"), sizes, true, "after the sync");
    for (const [call, moment] of moments) {
      for (let seed = 1; seed <= 6; seed++) {
        const where = `call ${call}, seed ${seed}`;
        expectSurvival(cut(moment, seed, [undefined, "none", "last"][seed % 3]), sizes, false, where);
      }
      // The process is only killed, and the next one grows the resource further before the power goes.
      opened(sliced(moment.backend())).setSize(62);
      expectSurvival(cut(moment, call, "last"), [...sizes, 62], false, `killed at call ${call}`);
    }
  });

  it("deleting leaves a prefix or nothing", () => {
    const disk = new SimulatedDisk();
    const accessor = filled(disk, 35);
    accessor.close();
    const found = new Set();
    disk.observe(() => {
      const bytes = readBytes(opened(sliced(cut(disk, 1).backend())));
      expect(bytes).toEqual(pattern(bytes.length));
      found.add(bytes.length);
    });
    accessor.delete();
    expect([...found]).toEqual([35, 30, 20, 10]);
  });

  it("settles a deletion that a killed process may have left unsynced before it cuts or deletes a slice", () => {
    const shrink = (accessor) => {
      accessor.open(false);
      accessor.setSize(15);
    };
    for (const action of [shrink, (accessor) => accessor.delete()]) {
      const disk = diskWith({ data: 10, "data.001": 10 });
      const changes = [];
      disk.observe(({ kind, path }) => ["delete", "setSize"].includes(kind) && changes.push(`${kind} ${path}`));
      action(sliced(disk.backend()).createStoreDataAccessor("data"));
      expect(changes[0]).toBe("delete data.002");
    }
  });

  function cut(disk, seed, outcome) {
    const copy = disk.clone(seed);
    copy.cutPower(outcome);
    return copy;
  }
});
