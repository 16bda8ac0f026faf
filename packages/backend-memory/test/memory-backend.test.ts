import { MemoryStore, memoryBackend, memoryPlugin } from "@keelstore/backend-memory";
import { describe, expect, it } from "vitest";
import { accessorSuite, opened, pattern, readBytes } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { storeSuite } from "../../api/test/store-suite.js";

describe("memoryBackend", () => {
  accessorSuite(() => memoryBackend(), 64 * 1024);

  it("grows to a terabyte without copying or allocating", () => {
    const accessor = opened(memoryBackend());
    const before = process.memoryUsage().arrayBuffers;
    accessor.setSize(2 ** 40);
    for (const position of [2 ** 32 - 2, 2 ** 40 - 4]) {
      accessor.write(position, pattern(4));
      expect(readBytes(accessor, position, 4)).toEqual(pattern(4));
    }
    expect(readBytes(accessor, 0, 4)).toEqual(Buffer.alloc(4));
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 20);
  });

  it("gives every opening of a URL its own data, and knows no parameters", () => {
    const create = (query) => memoryPlugin.create("cache", new URLSearchParams(query));
    opened(create());
    expect(create().createStoreDataAccessor("data").exists()).toBe(false);
    expect([memoryPlugin.scheme, create().name]).toEqual(["memory", "memory:cache"]);
    expectFailure(() => create("size=1"), "INVALID_ARGUMENT", "memory:cache", "size");
    expectFailure(() => memoryBackend({}), "INVALID_ARGUMENT", "name");
  });
});

describe("MemoryStore", () => {
  let count = 0;
  storeSuite((...rest) => new MemoryStore(`any name / ${count++}`, ...rest));

  it("always exists", () => {
    const store = new MemoryStore("scratch pad");
    expect([store.exists(), store.open("read-only")]).toEqual([true, "read-only"]);
    store.delete();
    expect([store.exists(), store.open("read-only")]).toEqual([true, "read-only"]);
  });
});
