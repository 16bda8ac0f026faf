import fs from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { FileStore, fileBackend } from "@keelstore/backend-file";
import { MappedStore, mappedBackend, mappedPlugin } from "@keelstore/backend-mapped";
import { describe, expect, it, vi } from "vitest";
import { accessorSuite, opened, pattern, readBytes } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { sharedStoreSuite, storeSuite } from "../../api/test/store-suite.js";
import { failOnce, useSandbox } from "../../backend-file/test/sandbox.js";
import { memoryMap } from "../src/memory-map.js";

const WINDOW = 16 * 2 ** 20;
const newPath = useSandbox();

function filled(backend, size) {
  const accessor = opened(backend);
  accessor.setSize(size);
  accessor.write(0, pattern(size));
  return accessor;
}

function refuseMapping() {
  return vi.spyOn(memoryMap(), "mapFile").mockImplementationOnce(() => {
    throw new Error("mmap failed with ENODEV");
  });
}

describe("mappedBackend", () => {
  accessorSuite(() => mappedBackend(newPath()), 4096);

  it.each([{}, { maxSliceSize: 100, fileExtension: "db" }])(
    "shares files and locks with fileBackend, %j",
    (options) => {
      const directory = newPath();
      const file = filled(fileBackend(directory, options), 250);
      const mapped = opened(mappedPlugin.create(directory, new URLSearchParams(options)));
      expect(Buffer.from(mapped.view(200, 50))).toEqual(pattern(250).subarray(200));
      mapped.write(0, pattern(250, 9));
      expect(readBytes(file)).toEqual(pattern(250, 9));
      expect([mappedPlugin.scheme, mapped.tryLock("exclusive"), file.tryLock("shared")]).toEqual([
        "mapped",
        true,
        false,
      ]);
      file.close();
      mapped.close();
    },
  );

  it.each([{}, { maxSliceSize: 2 ** 30 }])("views every window of a file past 4 GiB, live, with %j", (options) => {
    const size = 2 ** 32 + WINDOW + 5000;
    const accessor = opened(mappedBackend(newPath(), options));
    accessor.setSize(size);
    const windows = [];
    for (let start = 0; start < size; start += WINDOW)
      windows.push(accessor.view(start, Math.min(WINDOW, size - start)));
    expect(windows.map((window) => window.length)).toEqual([...Array(257).fill(WINDOW), 5000]);
    for (const position of [0, 2 ** 31, 2 ** 32 - 4, 2 ** 32, size - 4]) {
      accessor.write(position, pattern(4, position));
      const seen = windows[Math.floor(position / WINDOW)].subarray(position % WINDOW).subarray(0, 4);
      expect(Buffer.from(seen)).toEqual(pattern(4, position));
    }
    expect(accessor.view(2 ** 32 - 1, 2)).toBeUndefined();
    accessor.close();
  });

  it("views each size of a file that grows and shrinks within a page and across pages", () => {
    const accessor = opened(mappedBackend(newPath()));
    for (const size of [1, 100, 70_000, 65_536, 3, 200_000, 0, 5]) {
      accessor.setSize(size);
      const view = accessor.view(0, size);
      accessor.write(0, pattern(size, size));
      expect(pattern(size, size).equals(view), `size ${size}`).toBe(true);
    }
    accessor.close();
  });

  it.each([
    ["a shrink", (accessor) => accessor.setSize(1)],
    ["close", (accessor) => accessor.close()],
    ["a shrink by another holder that it has seen", (accessor, path) => [fs.truncateSync(path), accessor.getSize()]],
  ])("shows zeros, and does not crash, in a view kept past %s", (_, invalidate) => {
    const backend = mappedBackend(newPath());
    const accessor = filled(backend, 200_000);
    const view = accessor.view(0, 200_000);
    expect(view[199_999]).not.toBe(0);
    invalidate(accessor, join(backend.name, "data"));
    expect(Buffer.alloc(199_999).equals(view.subarray(1))).toBe(true);
    accessor.close();
  });

  it("gives its addresses back once no view can reach them, and no sooner", async () => {
    const map = vi.spyOn(memoryMap(), "mapZeros");
    const accessor = filled(mappedBackend(newPath()), 10);
    const kept = [accessor.view(0, 10)];
    const address = map.mock.results[0].value;
    accessor.close();
    const unmap = vi.spyOn(memoryMap(), "unmap");
    const isReleased = () => {
      gc();
      return unmap.mock.calls.some(([released]) => released === address);
    };
    isReleased();
    await setTimeout(5);
    expect([isReleased(), kept.pop().length]).toEqual([false, 10]);
    await vi.waitUntil(isReleased, { interval: 5, timeout: 10_000 });
  });

  it("reports a full disk from a write", () => {
    const accessor = filled(mappedBackend(newPath()), 10);
    const view = accessor.view(0, 10);
    failOnce("writeSync", "ENOSPC");
    expectFailure(() => accessor.write(0, Buffer.alloc(10)), "STORE_IO", "ENOSPC");
    expect(Buffer.from(view)).toEqual(pattern(10));
    accessor.close();
  });

  it("says so on opening where a file cannot be mapped, and refuses a view when mappings run out later", () => {
    const backend = mappedBackend(newPath());
    const accessor = backend.createStoreDataAccessor("data");
    refuseMapping();
    expectFailure(() => accessor.open(false), "STORE_IO", backend.name, "ENODEV", "file backend");
    accessor.open(false);
    accessor.setSize(1);
    refuseMapping();
    expect([accessor.view(0, 1), accessor.view(0, 1)]).toEqual([undefined, Uint8Array.of(0)]);
    accessor.close();
  });

  it("names the reason why the system refuses a mapping", () => {
    expect(() => memoryMap().mapFile(0n, memoryMap().pageBytes, -1, 0)).toThrow("EBADF");
  });
});

describe("MappedStore", () => {
  const newPlace = () => {
    const path = newPath();
    return (...rest) => new MappedStore(path, ...rest);
  };
  storeSuite((...rest) => newPlace()(...rest));
  sharedStoreSuite(newPlace);

  it("copies out of the mapping, so that results outlive it", () => {
    const store = new MappedStore(newPath(), "exclusive", 10);
    store.put(0, pattern(10));
    const reads = vi.spyOn(fs, "readSync");
    const bytes = store.get(0, 10);
    store.delete();
    expect([Buffer.from(bytes), bytes.buffer.byteLength, reads.mock.calls]).toEqual([pattern(10), 10, []]);
  });

  it("reports a file that another holder has cut short", () => {
    using store = new MappedStore(newPath(), "read-write", 200_000);
    store.get(199_999, 1);
    using other = new FileStore(store.name);
    other.capacity(0);
    expectFailure(() => store.get(199_999, 1), "STORE_IO", store.name);
  });
});
