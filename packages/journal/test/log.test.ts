import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, it } from "vitest";
import { forgeRecords, LOG_START, recordOf, saltOf } from "../../engine/test/fuzz/forge.js";
import { Random, seeds } from "../../engine/test/support/random.js";
import { expectCode } from "../../engine/test/support/stores.js";
import { PlainStore, pageOf, textOf } from "./plain-store.js";

const [PART, COMMIT] = [1, 2];
const reader = (disk) => new PlainStore(disk.clone(), { readOnly: true });

/** The journal writes that `action` makes. */
function writesOf(disk, action) {
  const writes = [];
  disk.observe((call) => call.kind === "write" && call.path === "journal" && writes.push(call));
  action();
  disk.observe(undefined);
  return writes;
}

describe("records", () => {
  it.each(seeds(3))("replay gives back whatever patterns of bytes changed (seed %i)", (seed) => {
    const random = new Random(seed);
    const pageSize = [65536, 4096, 16384][seed % 3];
    const disk = new SimulatedDisk();
    const store = new PlainStore(disk, { pageSize });
    const pages = [];
    for (let round = 0; round < 12; round++) {
      pages.length = Math.min(pages.length, 1 + random.below(8));
      pages.push(pageOf(0, pageSize));
      for (const page of pages) {
        // Strides of 8 to 16 bytes make the most ranges.
        const stride = random.pick([1, 4, 8, 12, 16, 1000]);
        for (let at = 16 + random.size(pageSize - 16); at < pageSize; at += stride) page[at] += 1;
      }
      store.commit({ a: pages });
    }
    const recovered = reader(disk);
    expect(recovered.recovery.replayedCommits).toBe(12);
    expect(recovered.read("a")).toEqual(pages.map(textOf));
  });

  it("a page whose ranges take more than the page itself fits its record, wherever in that it starts", () => {
    const pageSize = 65536;
    // Each pair of zero words falls just where a stride lands, so it ends a range and saves nothing.
    const striped = pageOf(1, pageSize).fill(1, 4, 16);
    for (let at = 36; at + 8 <= pageSize; at += 260) striped.fill(0, at, at + 8);
    for (let filled = 62_000; filled < 64_000; filled += 250) {
      const disk = new SimulatedDisk();
      const pages = [pageOf(1, pageSize).fill(0, filled), striped, striped, striped];
      const store = new PlainStore(disk, { pageSize });
      const written = writesOf(disk, () => store.commit({ a: pages }, false));
      expect(written.reduce((total, { length }) => total + length, 0)).toBeGreaterThan(filled + 3 * (pageSize + 512));
      expect(reader(disk).read("a")).toEqual(pages.map(textOf));
    }
  });

  it("a change of one byte logs under a hundred", () => {
    const disk = new SimulatedDisk();
    const store = new PlainStore(disk);
    const page = pageOf(1);
    store.commit({ a: [page] });
    page[2000] = 2;
    const writes = writesOf(disk, () => store.commit({ a: [page] }));
    expect(writes).toHaveLength(1);
    expect(writes[0].length).toBeLessThan(100);
  });

  it("a commit of several records is dropped whole when its last is torn", () => {
    const disk = new SimulatedDisk();
    const store = new PlainStore(disk);
    store.commit({ a: [pageOf(1)] });
    const writes = writesOf(disk, () => store.commit({ a: Array(200).fill(pageOf(2)) }));
    expect(reader(disk).read("a")).toHaveLength(200);
    disk.flipBit("journal", writes.findLast(({ length }) => length > 30_000).position + 100);
    const recovered = reader(disk);
    expect(recovered.read("a")).toEqual([textOf(pageOf(1))]);
    expect(recovered.recovery.droppedBytes).toBeGreaterThan(200 * 4080);
  });

  it("the first records of a commit that failed do not join a later one", () => {
    const disk = new SimulatedDisk();
    const store = new PlainStore(disk);
    const failing = [...Array(100).fill(pageOf(2)), undefined];
    expect(() => store.commit({ a: failing })).toThrow(TypeError);
    store.commit({ b: [pageOf(3)] });
    const recovered = reader(disk);
    expect([recovered.read("a"), recovered.read("b")]).toEqual([[], [textOf(pageOf(3))]]);
  });

  it("nor does its last record finish a later commit that is cut short at the same place", () => {
    const disk = new SimulatedDisk();
    const commitOf = (byte) => ({ a: Array(100).fill(pageOf(byte)) });
    let records = 0;
    let killed: SimulatedDisk;
    const createStoreDataAccessor = (name) => {
      const accessor = disk.backend().createStoreDataAccessor(name);
      const write = accessor.write.bind(accessor);
      accessor.write = (position, bytes) => {
        write(position, bytes);
        if (bytes.length < 100_000) return;
        if (++records === 2) throw new Error("failed, although it landed");
        if (records === 3) killed = disk.clone();
      };
      return accessor;
    };
    const store = new PlainStore(disk, { journalBackend: { name: "flaky", createStoreDataAccessor } });
    expectCode(() => store.commit(commitOf(1)), "STORE_IO");
    store.commit(commitOf(2));
    expect(records).toBe(4);
    expect(reader(killed).read("a").length).toBe(0);
  });

  it("a record that was dropped after a lost one is not revived by a commit of the same length", () => {
    const disk = new SimulatedDisk();
    const store = new PlainStore(disk);
    store.commit({ a: [pageOf(1)] }, false);
    store.commit({ b: [pageOf(2)] }, false);
    disk.kill();
    disk.flipBit("journal", LOG_START + 100);
    new PlainStore(disk).commit({ a: [pageOf(1)] });
    const recovered = reader(disk);
    expect([recovered.read("a"), recovered.read("b")]).toEqual([[textOf(pageOf(1))], []]);
    expect(recovered.recovery.droppedBytes).toBe(0);
  });
});

describe("forged records", () => {
  const select = [1, 1, 97];
  const onePage = [...select, 2, 1, 0, 0, 0];

  function forged(...records) {
    const disk = new SimulatedDisk();
    new PlainStore(disk).system.close();
    forgeRecords(disk, (list) => list.push(...records));
    return disk;
  }

  it.each([
    ["an unknown type", recordOf(9, [])],
    ["a change to no resource", recordOf(COMMIT, [3])],
    ["an unknown change", recordOf(COMMIT, [...select, 77])],
    ["a bad resource name", recordOf(COMMIT, [1, 4, ...Buffer.from("../x")])],
    ["a bad resource name", recordOf(COMMIT, [1, 6, ...Buffer.from("header")])],
    ["a change that runs past its end", recordOf(COMMIT, [...select, 2, 1])],
    ["page 4294967295, which is out of range", recordOf(COMMIT, [...select, 2, 255, 255, 255, 255])],
    ["page 1, which is out of range", recordOf(COMMIT, [...onePage, 5, 1, 0, 0, 0, 0, 0])],
    ["a range outside its page", recordOf(COMMIT, [...onePage, 5, 0, 0, 0, 0, 1, 0, 0, 4, 1, 0, 1, 2, 3, 4])],
  ])("one with %s is CORRUPT", (problem, record) => {
    const message = new RegExp(`"journal" is damaged: the record at byte ${LOG_START + 40} has ${problem}`);
    expectCode(() => reader(forged(recordOf(PART, []), record, recordOf(COMMIT, []))), "CORRUPT", message);
  });

  it("a journal packed with overlapping record headers is refused after a bounded search", () => {
    const disk = forged();
    const start = Buffer.concat([Buffer.from([0, 0, 0, 0, 0, 0, 4, 0]), saltOf(disk)]);
    disk.setContents("journal", Buffer.concat([disk.contents("journal"), Buffer.alloc(1 << 20, start)]));
    expectCode(() => reader(disk), "CORRUPT", /full of overlapping records/);
  });
});

it("a header of several blocks is old or new after a power cut at any call", () => {
  const disk = new SimulatedDisk();
  const store = new PlainStore(disk);
  const names = Array.from({ length: 60 }, (_, index) => `${index}`.padEnd(200, "-"));
  store.commit(Object.fromEntries(names.map((name) => [name, []])));
  const crashes = [];
  disk.observe(({ path }) => path === "header" && crashes.push(disk.clone(), disk.clone(), disk.clone()));
  store.writeBack();
  expect(disk.contents("header").length).toBeGreaterThan(4 * 4096);

  const replays = crashes.map((crashed) => {
    crashed.cutPower();
    const recovered = new PlainStore(crashed);
    expect([...recovered.system.pageCounts.keys()]).toEqual(names);
    return recovered.recovery.replayedCommits;
  });
  expect(new Set(replays)).toEqual(new Set([0, 1]));
});
