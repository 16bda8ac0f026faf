import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, test } from "vitest";
import { Random } from "../src/random.js";

const filled = (length, value) => new Uint8Array(length).fill(value);
const same = (a, b) => Buffer.compare(a, b) === 0;
const code = (expected) => expect.objectContaining({ code: expected });
const seeds = (count) => Array.from({ length: count }, (_, index) => index + 1);

function opened(disk, resource = "data", backend = undefined) {
  const accessor = disk.backend(backend).createStoreDataAccessor(resource);
  accessor.open(false);
  return accessor;
}

/** A disk whose `data` holds `size` synced ones. */
function prepared(size, options = {}) {
  const disk = new SimulatedDisk(options);
  disk.setContents("data", filled(size, 1));
  return { disk, data: opened(disk) };
}

function afterCut(disk, seed, outcome = undefined) {
  const copy = disk.clone(seed);
  copy.cutPower(outcome);
  return copy;
}

/** What became of a write of twos over ones. */
function fateOf(bytes) {
  if (bytes.every((byte) => byte === 2)) return "landed";
  if (bytes.every((byte) => byte === 1)) return "vanished";
  return bytes.every((byte) => byte === 1 || byte === 2) ? "torn" : "garbage";
}

describe("a power cut", () => {
  test("gives two writes every pair of fates and touches nothing else", () => {
    const { disk, data } = prepared(3000);
    data.write(100, filled(1000, 2));
    data.write(1500, filled(1000, 2));
    const pairs = new Set();
    for (const seed of seeds(600)) {
      const bytes = afterCut(disk, seed, "random").contents("data");
      pairs.add(`${fateOf(bytes.subarray(100, 1100))} ${fateOf(bytes.subarray(1500, 2500))}`);
      expect(same(bytes.fill(1, 100, 1100).fill(1, 1500, 2500), filled(3000, 1)), `seed ${seed}`).toBe(true);
    }
    expect(pairs.size).toBe(16);
  });

  test.each([
    ["growth", 3000],
    ["shrinking", 1000],
  ])("lets %s land, vanish, stop half way or leave garbage in its own range", (_, size) => {
    const { disk, data } = prepared(2000);
    data.setSize(size);
    const low = Math.min(size, 2000);
    const seen = new Set();
    for (const seed of seeds(200)) {
      const bytes = afterCut(disk, seed).contents("data");
      expect(same(bytes.subarray(0, low), filled(low, 1)), `seed ${seed}`).toBe(true);
      expect(bytes.length).toBeLessThanOrEqual(low + 1000);
      if (bytes.some((byte) => byte > 1)) seen.add("garbage");
      else seen.add({ [size]: "landed", 2000: "vanished" }[bytes.length] ?? "part");
    }
    expect([...seen].sort()).toEqual(["garbage", "landed", "part", "vanished"]);
  });

  test("can show old bytes where a lost shrink was followed by growth", () => {
    const { disk, data } = prepared(100);
    data.setSize(0);
    data.setSize(50);
    expect(afterCut(disk, 1, "last").contents("data")).toEqual(filled(50, 1));
  });

  test("may remove a resource that was never synced, but not a synced one, and revives no deleted one", () => {
    const { disk, data } = prepared(10);
    data.close();
    data.delete();
    opened(disk, "fresh").close();
    opened(disk, "kept").sync();
    const seen = new Set(seeds(50).map((seed) => afterCut(disk, seed).paths().join()));
    expect([...seen].sort()).toEqual(["fresh,kept", "kept"]);
  });

  test("has extreme outcomes that span the backends of a disk, and mixes them in by itself", () => {
    const disk = new SimulatedDisk();
    disk.setContents("data", filled(6, 0));
    disk.setContents("log/data", filled(6, 0));
    const accessors = [opened(disk), opened(disk, "data", "log")];
    for (let i = 0; i < 12; i++) accessors[i % 2].write(i >> 1, filled(1, 1));
    const states = (outcome) => {
      const cuts = seeds(300).map((seed) => afterCut(disk, seed, outcome));
      return [...new Set(cuts.map((cut) => [...cut.contents("data"), ...cut.contents("log/data")].join("")))].sort();
    };
    const oneLost = seeds(12).map((n) => `${"1".repeat(n - 1)}0${"1".repeat(12 - n)}`);
    expect(states("all")).toEqual(["111111111111"]);
    expect(states("none")).toEqual(["000000000000"]);
    expect(states("last")).toEqual(["000000000001"]);
    expect(states("lose-one")).toEqual(oneLost);
    expect(states("by-resource")).toEqual(["000000000000", "000000111111", "111111000000", "111111111111"]);
    expect(states(undefined)).toEqual(expect.arrayContaining(["111111111111", "000000000001", oneLost[3]]));
  });

  test("damages exactly one write, or garbles them all, when asked to", () => {
    const { disk, data } = prepared(300);
    for (const position of [0, 100, 200]) data.write(position, filled(100, 2));
    const spoiled = (seed, outcome) => {
      const bytes = afterCut(disk, seed, outcome).contents("data");
      return [0, 100, 200].filter((at) => fateOf(bytes.subarray(at, at + 100)) !== "landed").length;
    };
    expect(Math.max(...seeds(50).map((seed) => spoiled(seed, "damage-one")))).toBe(1);
    expect(spoiled(1, "garbage")).toBe(3);
  });

  test("keeps every byte that no unsynced change covers, through kills, clones and earlier cuts", () => {
    for (const seed of seeds(5)) {
      const random = new Random(seed);
      let disk = new SimulatedDisk({ seed });
      let data = opened(disk);
      data.sync();
      const model = new Uint8Array(40_000);
      const atRisk = new Uint8Array(40_000);
      let size = 0;
      for (let step = 0; step < 150; step++) {
        const action = random.below(10);
        if (action < 4) {
          const position = random.below(size);
          const bytes = random.bytes(random.below(size - position));
          data.write(position, bytes);
          model.set(bytes, position);
          atRisk.fill(1, position, position + bytes.length);
        } else if (action < 6) {
          const next = random.below(40_000);
          data.setSize(next);
          model.fill(0, next);
          atRisk.fill(1, Math.min(size, next), Math.max(size, next));
          size = next;
        } else if (action < 8) {
          data.sync();
          atRisk.fill(0);
        } else if (action < 9) {
          disk = disk.clone();
          data.setSize(0);
          data.sync();
          data = opened(disk);
        } else {
          disk.cutPower();
          const bytes = disk.contents("data");
          let wrong = -1;
          for (let at = 0; at < model.length; at++) {
            if (!atRisk[at] && (at < size ? bytes[at] !== model[at] : at < bytes.length)) wrong = at;
          }
          expect(wrong, `seed ${seed}, step ${step}`).toBe(-1);
          model.fill(0).set(bytes);
          atRisk.fill(0);
          size = bytes.length;
          data = opened(disk);
        }
        expect(same(disk.contents("data"), model.subarray(0, size)), `seed ${seed}, step ${step}`).toBe(true);
      }
    }
  });

  test("is replayed by its seed, while unseeded clones differ", () => {
    const { disk, data } = prepared(1000);
    data.write(0, filled(1000, 2));
    const garbled = (seed) => afterCut(disk, seed, "garbage").contents("data").join();
    expect(garbled(7)).toBe(garbled(7));
    expect(new Set(seeds(20).map(() => garbled(undefined))).size).toBeGreaterThan(10);
  });
});

describe("a killed process", () => {
  test("loses its handles, factory and locks, and leaves its bytes visible but unsynced", () => {
    const { disk, data } = prepared(4);
    const factory = disk.backend();
    data.tryLock("exclusive");
    data.write(0, filled(4, 2));
    disk.kill();
    for (const call of ["exists", "getSize", "sync", "close"]) expect(() => data[call]()).toThrow(/killed/);
    expect(() => factory.createStoreDataAccessor("data").delete()).toThrow(code("STORE_IO"));
    const next = opened(disk);
    expect(next.tryLock("exclusive")).toBe(true);
    expect(disk.contents("data")).toEqual(filled(4, 2));
    expect(afterCut(disk, 1, "none").contents("data")).toEqual(filled(4, 1));
    next.sync();
    expect(afterCut(disk, 1, "none").contents("data")).toEqual(filled(4, 2));
    expect(disk.violations).toEqual([]);
  });
});

describe("scheduled faults", () => {
  test("a cut strikes the Nth call, and a struck sync does not finish", () => {
    const { disk, data } = prepared(4, { seed: 42 });
    disk.cutPowerAt(2, "none");
    data.write(0, filled(4, 2));
    expect(disk.faultPending).toBe(true);
    expect(() => data.sync()).toThrow(/seed 42.*power was cut/);
    expect(disk.faultPending).toBe(false);
    expect(() => data.getSize()).toThrow(/power was cut/);
    expect(disk.contents("data")).toEqual(filled(4, 1));
  });

  test.each([
    ["a failed write", (disk) => disk.failAt(1, "write"), ["landed", "torn", "vanished"]],
    ["a killed write", (disk) => disk.killAt(2), ["landed", "torn", "vanished"]],
    ["a write to a full disk", (disk) => disk.fillAt(1), ["landed", "torn", "vanished"]],
    ["a write under a cut", (disk) => disk.cutPowerAt(2), ["garbage", "landed", "torn", "vanished"]],
  ])("%s throws whatever became of it", (_, schedule, fates) => {
    const seen = new Set();
    for (const seed of seeds(80)) {
      const { disk, data } = prepared(100, { seed });
      schedule(disk);
      data.getSize();
      expect(() => data.write(0, filled(100, 2))).toThrow(code("STORE_IO"));
      seen.add(fateOf(disk.contents("data")));
    }
    expect([...seen].sort()).toEqual(fates);
  });

  test("a failed sync leaves the changes unsynced, and only that call fails", () => {
    const { disk, data } = prepared(4);
    disk.failAt(2, "sync");
    data.sync();
    data.write(0, filled(4, 2));
    expect(() => data.sync()).toThrow(/injected failure/);
    expect(disk.unsynced()).toBe(1);
    data.sync();
    expect(disk.unsynced("data")).toBe(0);
  });

  test("a full disk refuses writes and growth until told otherwise, and allows shrinking", () => {
    const { disk, data } = prepared(8);
    disk.full = true;
    expect(() => data.setSize(16)).toThrow(/no space/);
    data.setSize(4);
    data.sync();
    disk.cutPower();
    const next = opened(disk);
    expect(() => next.write(0, filled(4, 2))).toThrow(/no space/);
    disk.full = false;
    next.write(0, filled(4, 3));
    expect(disk.contents("data")).toEqual(filled(4, 3));
  });

  test("a crash by hand cancels them", () => {
    const disk = new SimulatedDisk();
    disk.killAt(1);
    disk.cutPower();
    expect(opened(disk).getSize()).toBe(0);
  });
});

test("damage at rest is exact and durable", () => {
  const { disk } = prepared(4);
  disk.flipBit("data", 2, 7);
  disk.truncate("data", 3);
  disk.cutPower("none");
  expect([...disk.contents("data")]).toEqual([1, 1, 129]);
  const position = disk.flipBit("data");
  expect(disk.contents("data")[position]).not.toBe([1, 1, 129][position]);
  expect(disk.truncate("data")).toBeLessThan(3);
});

test("calls are counted, and observed before they take effect", () => {
  const { disk, data } = prepared(4);
  const seen = [];
  disk.observe((call) => seen.push({ ...call, first: disk.clone().contents("data")[1] }));
  data.write(1, filled(2, 9));
  data.sync();
  expect(seen).toEqual([
    { number: 2, kind: "write", path: "data", position: 1, length: 2, first: 1 },
    { number: 3, kind: "sync", path: "data", position: 0, length: 0, first: 9 },
  ]);
  expect([disk.count(), disk.count("sync"), disk.count("read")]).toEqual([3, 1, 0]);
});

test.each([
  ["setSize", (_, data) => data.setSize(8)],
  ["close", (_, data) => data.close()],
  ["a kill", (disk) => disk.kill()],
])("a view shows later writes and is poisoned by %s", (_, end) => {
  const { disk, data } = prepared(4, { views: true });
  const view = data.view(1, 2);
  data.write(2, filled(1, 5));
  expect([...view]).toEqual([1, 5]);
  end(disk, data);
  expect([...view]).toEqual([0xdb, 0xdb]);
  expect([...disk.contents("data").subarray(0, 4)]).toEqual([1, 1, 5, 1]);
  expect(prepared(4).data.view).toBeUndefined();
});

test("a caller that breaks the contract is refused and recorded", () => {
  const { disk, data } = prepared(4);
  const closed = disk.backend().createStoreDataAccessor("data");
  const reader = disk.backend().createStoreDataAccessor("data");
  reader.open(true);
  const breaches = [
    [() => data.read(1, filled(4, 0)), "INVALID_ARGUMENT"],
    [() => data.write(-1, filled(1, 0)), "INVALID_ARGUMENT"],
    [() => data.write(0.5, filled(1, 0)), "INVALID_ARGUMENT"],
    [() => data.setSize(Number.NaN), "INVALID_ARGUMENT"],
    [() => disk.backend().createStoreDataAccessor("a/b"), "INVALID_ARGUMENT"],
    [() => data.delete(), "STORE_ACCESS"],
    [() => closed.delete(), "STORE_ACCESS"],
    [() => data.open(false), "STORE_ACCESS"],
    [() => reader.write(0, filled(1, 0)), "STORE_ACCESS"],
    [() => reader.setSize(0), "STORE_ACCESS"],
    [() => reader.tryLock("exclusive"), "STORE_ACCESS"],
    [() => closed.getSize(), "STORE_CLOSED"],
    [() => closed.sync(), "STORE_CLOSED"],
  ];
  for (const [breach, expected] of breaches) expect(breach).toThrow(code(expected));
  expect(disk.violations).toHaveLength(breaches.length);
  expect(disk.contents("data")).toEqual(filled(4, 1));
});

test("bad arguments to the disk itself are refused", () => {
  const { disk } = prepared(4);
  for (const call of [
    () => new SimulatedDisk({ seed: 0.5 }),
    () => disk.cutPowerAt(0),
    () => disk.cutPower("some"),
    () => disk.failAt(1, "resize"),
    () => disk.flipBit("data", 4),
    () => disk.truncate("data", 5),
    () => disk.backend("a/b"),
  ]) {
    expect(call).toThrow(code("INVALID_ARGUMENT"));
  }
  expect(() => disk.contents("missing")).toThrow(code("NOT_FOUND"));
});

test("a resource past 4 GiB takes memory only where it is written", () => {
  const disk = new SimulatedDisk();
  const data = opened(disk);
  data.setSize(2 ** 33);
  data.write(2 ** 32 - 1, filled(2, 7));
  data.sync();
  const bytes = filled(4, 9);
  opened(afterCut(disk, 1)).read(2 ** 32 - 2, bytes);
  expect([...bytes]).toEqual([0, 7, 7, 0]);
});
