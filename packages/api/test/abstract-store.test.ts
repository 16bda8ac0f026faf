import { AbstractStore, StoreAccessError, StoreIOError } from "@keelstore/api";
import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { describe, expect, it } from "vitest";
import { expectFailure } from "./failure.js";
import { sharedStoreSuite } from "./store-suite.js";

class OwnStore extends AbstractStore {}

const over = (backend, ...rest) => new OwnStore("own", backend.createStoreDataAccessor("data"), ...rest);

describe("AbstractStore over any accessor", () => {
  sharedStoreSuite(() => over.bind(undefined, memoryBackend()));

  it("is durable after flush or close, and after every change with autoFlush", () => {
    const disk = new SimulatedDisk();
    const store = over(disk.backend(), "read-write", 2);
    for (const settle of [() => store.flush(), () => store.close()]) {
      store.put(0, Uint8Array.of(1));
      expect(disk.unsynced()).toBeGreaterThan(0);
      settle();
      expect(disk.unsynced()).toBe(0);
    }
    store.autoFlush = true;
    for (const change of [() => store.put(1, Uint8Array.of(2)), () => store.capacity(3)]) {
      change();
      expect(disk.unsynced()).toBe(0);
    }
    expect(disk.violations).toEqual([]);
  });

  it("releases its lock even when the last flush, or the growth in its constructor, fails", () => {
    const disk = new SimulatedDisk();
    const store = over(disk.backend(), "exclusive", 1);
    disk.failAt(1, "sync");
    expectFailure(() => store.close(), "STORE_IO");
    expect(store.isClosed).toBe(true);
    disk.failAt(1, "setSize");
    expectFailure(() => over(disk.backend(), "exclusive", 9), "STORE_IO");
    expect(store.open("exclusive")).toBe("exclusive");
  });

  it("falls back to read-only where writing is not allowed", () => {
    const backend = memoryBackend();
    const accessor = backend.createStoreDataAccessor("data");
    const open = accessor.open.bind(accessor);
    accessor.open = (readOnly) => {
      if (!readOnly) throw new StoreAccessError("the medium is write-protected");
      open(true);
    };
    expectFailure(() => new OwnStore("own", accessor, "exclusive"), "STORE_ACCESS", "write-protected");
    over(backend, "read-write", 1).close();
    expect(new OwnStore("own", accessor).open("exclusive")).toBe("read-only");
  });

  it("gives a backend's plain errors a code, the store's name and a cause, and does not fall back", () => {
    const cause = new Error("the cable is out");
    const accessor = memoryBackend().createStoreDataAccessor("data");
    accessor.open = () => {
      throw cause;
    };
    const error = expectFailure(() => new OwnStore("own", accessor).open(), "STORE_IO", "own", "the cable is out");
    expect(error).toBeInstanceOf(StoreIOError);
    expect(error.cause).toBe(cause);
  });

  it("reads through a view only while no other holder can shrink the bytes", () => {
    const disk = new SimulatedDisk({ views: true });
    const store = over(disk.backend(), "read-write", 1);
    store.get(0, 1);
    expect([disk.count("view"), disk.count("read")]).toEqual([0, 1]);
    store.setAccess("exclusive");
    store.get(0, 1);
    expect([disk.count("view"), disk.count("read")]).toEqual([1, 1]);
  });

  it("needs a name", () => {
    for (const name of ["", undefined, 7]) expectFailure(() => new OwnStore(name, {}), "INVALID_ARGUMENT", "name");
  });
});
