import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, it } from "vitest";
import { opened, readBytes } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";

const BLOCK = 4096;
const FAILED = { code: "STORE_IO" };

function sized(backend, size, resource = "data") {
  const accessor = opened(backend, resource);
  accessor.setSize(size);
  accessor.sync();
  return accessor;
}

it("offers none of the optional members unless asked", () => {
  const backend = new SimulatedDisk().backend();
  const accessor = opened(backend);
  expect(["shareable" in backend, "syncAsync" in accessor, "unlock" in accessor]).toEqual([false, false, false]);
});

describe("background syncs", () => {
  it.each([
    [0, [1, 0, 0]],
    [1, [1, 1, 0]],
  ])("number %i covers only the changes before its call", async (index, kept) => {
    const disk = new SimulatedDisk({ asyncSyncs: true });
    const accessor = sized(disk.backend(), 3);
    const syncs = [0, 1].map((position) => {
      accessor.write(position, Uint8Array.of(1));
      return accessor.syncAsync();
    });
    accessor.write(2, Uint8Array.of(1));
    accessor.close();
    expect([disk.pendingSyncs, disk.count("syncAsync")]).toEqual([2, 2]);
    disk.finishSync(index);
    disk.cutPower("none");
    const outcomes = (await Promise.allSettled(syncs)).map(({ status }) => status === "fulfilled");
    expect([outcomes, [...disk.contents("data")], disk.pendingSyncs]).toEqual([[index === 0, index === 1], kept, 0]);
  });

  it.each([
    ["finishSync", () => {}, (disk) => disk.finishSync(0, "fail")],
    ["failAt", (disk) => disk.failAt(1, "syncAsync"), () => {}],
    ["a kill", () => {}, (disk) => disk.kill()],
  ])("one failed by %s rejects, and syncs nothing", async (_, before, after) => {
    const disk = new SimulatedDisk({ asyncSyncs: true });
    const accessor = sized(disk.backend(), 1);
    accessor.write(0, Uint8Array.of(1));
    before(disk);
    const sync = accessor.syncAsync();
    after(disk);
    await expect(sync).rejects.toMatchObject(FAILED);
    expect(disk.unsynced()).toBe(1);
    expectFailure(() => disk.finishSync(), "INVALID_ARGUMENT", "0 are pending");
  });
});

describe("capacity", () => {
  it("charges a block at its first write, and frees it with truncation or deletion", () => {
    const disk = new SimulatedDisk();
    disk.capacity = 3 * BLOCK;
    const [data, other] = [sized(disk.backend(), 100 * BLOCK), sized(disk.backend(), BLOCK, "other")];
    other.write(5, Uint8Array.of(1));
    expectFailure(() => data.write(10, Buffer.alloc(3 * BLOCK, 1)), "STORE_IO", "no space");
    expect([disk.usedBytes, disk.contents("data").lastIndexOf(1)]).toEqual([3 * BLOCK, 2 * BLOCK - 1]);
    data.write(0, Buffer.alloc(2 * BLOCK, 2));
    data.setSize(1);
    other.close();
    other.delete();
    expect([disk.usedBytes, disk.clone().usedBytes, disk.clone().capacity]).toEqual([BLOCK, BLOCK, 3 * BLOCK]);
    disk.cutPower("none");
    expect(disk.usedBytes).toBe(0);
  });
});

describe("processes", () => {
  it.each([
    ["kill", (_, victim) => victim.kill()],
    [
      "killAt",
      (disk, _, accessor) => {
        disk.killAt(1);
        expectFailure(() => accessor.getSize(), "STORE_IO", "killed");
      },
    ],
  ])("%s ends one's handles, locks and syncs, and no other's", async (_, kill) => {
    const disk = new SimulatedDisk({ asyncSyncs: true });
    const [a, b] = [disk.process(), disk.process()];
    const [first, second] = [sized(a, 1), opened(b)];
    expect([a.shareable, first.tryLock("exclusive"), second.tryLock("shared")]).toEqual([true, true, false]);
    const syncs = [first.syncAsync(), second.syncAsync()];
    kill(disk, a, first);
    expect([a.alive, b.alive, second.tryLock("exclusive"), disk.pendingSyncs]).toEqual([false, true, true, 1]);
    expectFailure(() => first.getSize(), "STORE_IO", "killed");
    disk.finishSync();
    await expect(syncs[0]).rejects.toMatchObject(FAILED);
    await syncs[1];
    disk.cutPower();
    expect(b.alive).toBe(false);
  });

  it.each(["read", "write"])("the observer can stop one before and in the middle of a %s", (kind) => {
    const disk = new SimulatedDisk({ tornReads: true });
    const [stopped, running] = [sized(disk.process("stopped"), 100), opened(disk.process("running"))];
    const [calls, seen] = [[], []];
    disk.observe(({ process, midway = false, number }) => {
      if (process !== "stopped") return;
      calls.push([number, midway]);
      if (!midway) return;
      if (kind === "read") running.write(0, Buffer.alloc(100, 1));
      else seen.push(readBytes(running, 0, 100));
    });
    const number = disk.count() + 1;
    if (kind === "read") seen.push(readBytes(stopped, 0, 100));
    else stopped.write(0, Buffer.alloc(100, 1));
    expect(calls).toEqual([
      [number, false],
      [number, true],
    ]);
    expect(seen[0].join("")).toMatch(kind === "read" ? /^0+1+$/ : /^1+0+$/);
    expect(disk.contents("data")).toEqual(new Uint8Array(100).fill(1));
  });

  it("a view shows another's writes, outlives its growth, and loses what it cuts off", () => {
    const disk = new SimulatedDisk({ views: true });
    const [viewer, writer] = [sized(disk.process(), 2), opened(disk.process())];
    const view = viewer.view(0, 2);
    writer.setSize(4);
    writer.write(1, Uint8Array.of(1, 2, 3));
    expect([[...view], [...viewer.view(0, 4)]]).toEqual([
      [0, 1],
      [0, 1, 2, 3],
    ]);
    writer.setSize(1);
    expect([...view]).toEqual([0, 0xdb]);
    expectFailure(() => readBytes(viewer, 0, 2), "STORE_IO", "cut to 1");
    expect(disk.violations).toEqual([]);
  });

  it("one may delete what another has open, as with a file", () => {
    const disk = new SimulatedDisk();
    const [late, remover] = [opened(disk.process()), disk.process().createStoreDataAccessor("data")];
    remover.delete();
    expect([late.exists(), late.tryLock("exclusive"), disk.violations]).toEqual([false, false, []]);
    remover.open(false);
    expectFailure(() => late.exists(), "STORE_IO", "replaced");
  });
});
