import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { memoryBackend } from "@keelstore/backend-memory";
import { JournalledFileStore, LoggingBufferManager } from "@keelstore/engine";
import { describe, expect, it, onTestFinished } from "vitest";
import { Random, seeds } from "../support/random.js";
import { BACKENDS, expectBytes, expectCode } from "../support/stores.js";

function openHeap(backend = memoryBackend(), options = {}) {
  const manager = new LoggingBufferManager({ backend, maxPages: 16, ...options });
  manager.start();
  onTestFinished(() => manager.stop());
  const store = new JournalledFileStore("heap", manager, options.readOnly ?? false);
  store.open();
  return { manager, store };
}

function areaOf(store, bytes) {
  const writer = store.createArea(bytes.length);
  writer.put(bytes);
  writer.finish();
  return writer.id;
}

function sizeOf(backend) {
  const accessor = backend.createStoreDataAccessor("heap");
  accessor.open(true);
  const size = accessor.getSize();
  accessor.close();
  return size;
}

describe.each(Object.keys(BACKENDS))("the allocator on the %s backend", (name) => {
  it.each(seeds(2))("equals a map of ids to bytes, seed %i", (seed) => {
    const random = new Random(seed);
    const backend = BACKENDS[name]();
    const options = { pageSize: seed % 2 ? 4096 : 16384 };
    let { manager, store } = openHeap(backend, options);
    const model = new Map();
    for (let step = 1; step <= 900; step++) {
      const id = random.pick([...model.keys()]);
      const choice = random.below(100);
      if (id === undefined || choice < (step < 500 ? 55 : 30)) {
        const bytes = random.bytes(random.size(random.pick([600, 40_000])));
        const writer = store.createArea(bytes.length);
        expect([model.has(writer.id), writer.id % 8, writer.capacity]).toEqual([false, 0, bytes.length]);
        const written = random.below(bytes.length + 1);
        writer.put(bytes, 0, written);
        model.set(writer.id, bytes.fill(0, written));
      } else if (choice < 80) {
        store.deleteArea(id);
        model.delete(id);
        expectCode(() => store.deleteArea(id), "NOT_FOUND");
      } else {
        const area = store.getMutableArea(id);
        area.position = random.below(area.capacity + 1);
        const bytes = random.bytes(random.below(area.capacity - area.position + 1));
        model.get(id).set(bytes, area.position);
        area.put(bytes);
        area.checkOut();
      }
      if (step % 50 === 0) manager.setCheckPoint(random.chance(0.5));
      if (step % 300 > 0) continue;
      store.close();
      manager.stop();
      ({ manager, store } = openHeap(backend));
      expect(store.getAllAreas()).toEqual([...model.keys()].sort((a, b) => a - b));
      for (const [each, bytes] of model) expectBytes(store.getArea(each).get(bytes.length), bytes);
      const overhead = store.totalAllocatedSpace - [...model.values()].reduce((sum, bytes) => sum + bytes.length, 0);
      expect(overhead >= 16 * model.size && overhead <= 56 * model.size).toBe(true);
    }
    for (const id of model.keys()) store.deleteArea(id);
    expect([store.getAllAreas(), store.totalAllocatedSpace]).toEqual([[], 0]);
  });
});

describe("the allocator", () => {
  it("coalesces with both neighbours, and splits", () => {
    const { store } = openHeap();
    const [a, b, c] = [0, 1, 2, 3].map(() => store.createArea(1000).id);
    for (const id of [a, c, b]) store.deleteArea(id);
    expect([store.createArea(2016).id, store.createArea(1000).id]).toEqual([a, c]);
  });

  it("picks the closest fit", () => {
    const { store } = openHeap();
    const holes = [3000, 700, 640, 680].map((size) => [store.createArea(size).id, store.createArea(8)][0]);
    for (const id of holes) store.deleteArea(id);
    expect(store.createArea(660).id).toBe(holes[3]);
  });

  it("frees in constant time, however long the bin", () => {
    const { store, manager } = openHeap(memoryBackend(), { maxPages: 256 });
    const ids = Array.from({ length: 4000 }, () => store.createArea(40).id);
    const fetchesToFree = (id) => {
      const { pool } = manager.started();
      const before = pool.fetches;
      store.deleteArea(id);
      return pool.fetches - before;
    };
    for (let index = 0; index < 3990; index += 2) store.deleteArea(ids[index]);
    expect(fetchesToFree(ids[1001])).toBeLessThan(150);
  });

  it("levels off under churn, and gives the wilderness back", () => {
    const backend = memoryBackend();
    const { store, manager } = openHeap(backend, { maxPages: 256 });
    const random = new Random(1);
    const ids = Array.from({ length: 200 }, () => store.createArea(random.size(8000)).id);
    const sizes = [1, 2, 3, 4].map(() => {
      for (let step = 0; step < 1500; step++) {
        const index = random.below(ids.length);
        store.deleteArea(ids[index]);
        ids[index] = store.createArea(random.size(8000)).id;
      }
      manager.setCheckPoint(true);
      return sizeOf(backend);
    });
    expect(sizes[3]).toBeLessThan(sizes[0] * 1.25);
    for (const id of ids) store.deleteArea(id);
    store.close();
    manager.stop();
    expect(sizeOf(backend)).toBe(4096);
  });
});

describe("an area", () => {
  it("gets and puts every kind of number", () => {
    const { store } = openHeap();
    const values = { Int8: -128, Uint8: 255, Int16: -2, Uint16: 65535, Int32: -(2 ** 31), Uint32: 2 ** 32 - 1 };
    Object.assign(values, { BigInt64: -(2n ** 63n), BigUint64: 2n ** 64n - 1n, Float64: Math.PI });
    store.createArea(4040);
    const writer = store.createArea(38);
    for (const [type, value] of Object.entries(values)) writer[`put${type}`](value);
    const area = store.getArea(writer.id);
    expect(Object.keys(values).map((type) => area[`get${type}`]())).toEqual(Object.values(values));

    const mutable = store.getMutableArea(writer.id);
    for (const [type, value] of [
      ["Int8", 128],
      ["Uint16", -1],
      ["Int32", 0.5],
      ["BigInt64", 1],
      ["BigUint64", -1n],
    ]) {
      expectCode(() => mutable[`put${type}`](value), "INVALID_ARGUMENT");
    }
  });

  it("cannot reach outside itself", () => {
    const { store } = openHeap();
    const [id, next] = [areaOf(store, Uint8Array.of(1, 2, 3)), areaOf(store, Uint8Array.of(4))];
    const area = store.getMutableArea(id);
    const calls = [() => area.putInt32(0), () => area.get(4), () => area.copyTo(store.getMutableArea(next), 2)];
    calls.push(
      () => Object.assign(area, { position: 4 }),
      () => Object.assign(area, { position: -1 }),
    );
    for (const call of calls) expectCode(call, "INVALID_ARGUMENT", /area \d+/);
    expect([area.position, area.get(3), store.getArea(next).get(1)]).toEqual([
      0,
      Uint8Array.of(1, 2, 3),
      Uint8Array.of(4),
    ]);
    store.deleteArea(id);
    expectCode(() => area.put(new Uint8Array(0)), "NOT_FOUND");
  });

  it("cannot be changed through a reader or a finished writer", () => {
    const { store } = openHeap();
    const writer = store.createArea(8);
    writer.finish();
    expectCode(() => writer.putInt8(1), "STORE_CLOSED");
    expectCode(() => store.getArea(writer.id).putInt8(1), "STORE_ACCESS");
  });

  it("copies and streams", async () => {
    const { store } = openHeap();
    const bytes = new Random(3).bytes(200_000);
    const [first, second] = [store.createArea(200_000), store.createArea(199_990)];
    await pipeline(Readable.from([bytes]), first.getOutputStream());
    const area = store.getArea(first.id);
    area.position = 10;
    area.copyTo(second, 199_990);
    expectBytes(await buffer(store.getAreaInputStream(second.id)), bytes.subarray(10));
    await expect(pipeline(Readable.from([bytes]), second.getOutputStream())).rejects.toMatchObject({
      code: "INVALID_ARGUMENT",
    });
  });
});

describe("an area store", () => {
  it("keeps a root pointer in the fixed area", () => {
    const backend = memoryBackend();
    const first = openHeap(backend);
    const id = areaOf(first.store, Uint8Array.of(7));
    const leak = areaOf(first.store, Uint8Array.of(8));
    first.store.getMutableArea(-1).putFloat64(id);
    expectCode(() => first.store.deleteArea(-1), "INVALID_ARGUMENT");
    first.manager.stop();
    expectCode(() => first.store.getArea(id), "STORE_CLOSED");

    const { store } = openHeap(backend, { readOnly: true });
    const root = store.getArea(-1);
    expect([root.capacity, store.getArea(root.getFloat64()).getInt8(), store.lastCloseClean()]).toEqual([64, 7, true]);
    expect(store.findAllocatedAreasNotIn([-1, id])).toEqual([leak]);
    expectCode(() => store.createArea(1), "STORE_ACCESS");
  });

  it("refuses every id that is not an area's", () => {
    const { store } = openHeap();
    const id = areaOf(store, new Random(4).bytes(9000));
    for (let bad = -16; bad < 14_000; bad += bad < 4200 ? 4 : 8) {
      if (bad !== id) expect(() => store.deleteArea(bad)).toThrow(/no area with the id/);
    }
    for (const bad of [1.5, "8", Number.NaN]) expectCode(() => store.getArea(bad), "INVALID_ARGUMENT");
    for (const size of [-1, 0.5]) expectCode(() => store.createArea(size), "INVALID_ARGUMENT");
    expectCode(() => store.createArea(2 ** 50), "LIMIT");
    expect(store.getAllAreas()).toEqual([id]);
  });

  it.each([0, 5000])("keeps a deleted area's handles from the next with its id, %i deletions later", (count) => {
    const { store } = openHeap(memoryBackend(), { maxPages: 256 });
    const others = Array.from({ length: count }, () => store.createArea(1).id);
    const [writer, bystander] = [store.createArea(8), store.getMutableArea(store.createArea(8).id)];
    const [reader, editor] = [store.getArea(writer.id), store.getMutableArea(writer.id)];
    store.deleteArea(writer.id);
    const heir = store.createArea(8);
    expect(heir.id).toBe(writer.id);
    for (const id of others) store.deleteArea(id);
    heir.putFloat64(1.5);
    const uses = [() => writer.putInt8(1), () => reader.getInt8(), () => editor.putInt8(1)];
    for (const use of [...uses, ...uses, () => bystander.copyTo(writer, 8)]) expectCode(use, "NOT_FOUND", /deleted/);
    expect([store.getArea(heir.id).getFloat64(), bystander.getFloat64()]).toEqual([1.5, 0]);
  });

  it("exists from open until delete, and opens once at a time", () => {
    const { store, manager } = openHeap();
    const other = new JournalledFileStore("heap", manager, false);
    expectCode(() => other.open(), "STORE_LOCKED");
    store.createArea(1);
    manager.setCheckPoint(true);
    expect(other.exists()).toBe(true);
    store.delete();
    expect(other.exists()).toBe(false);
    expectCode(() => new JournalledFileStore("heap", manager, true).open(), "NOT_FOUND");
    other.open();
    expect(other.getAllAreas()).toEqual([]);
    for (const name of ["journal", "a/b", ".."])
      expectCode(() => new JournalledFileStore(name, manager, false), "INVALID_ARGUMENT");
  });
});
