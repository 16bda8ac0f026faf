import { StoreAccessError, StoreClosedError } from "@keelstore/api";
import { expect, it } from "vitest";
import { expectFailure } from "./failure.js";

const contents = (store) => [...store.get(0, store.capacity())];

/** What every `Store` does. `newStore(access?, capacity?)` makes one with a fresh name. */
export function storeSuite(newStore) {
  it("starts closed, and is created by a constructor that is given an access and a capacity", () => {
    const idle = newStore();
    expect(idle).toMatchObject({ isOpen: false, isClosed: true, access: "read-write" });
    expect(idle).toMatchObject({ autoOpen: true, autoFlush: false, autoLoad: false });
    using store = newStore("exclusive", 3);
    expect(store).toMatchObject({ isOpen: true, isClosed: false, access: "exclusive" });
    expect([store.exists(), contents(store)]).toEqual([true, [0, 0, 0]]);
  });

  it.each(["exclusive", "read-write"])("puts and gets any view by byte offsets, as %s", (access) => {
    using store = newStore(access, 10);
    const source = Uint8Array.of(9, 9, 1, 2, 3, 4, 5, 6);
    store.put(0, new Uint16Array(source.buffer, 2, 2));
    store.put(4, new DataView(source.buffer, 2), 4);
    store.put(7, Buffer.from(source), 3, 2);
    store.put(10, new Uint8Array(0));
    source.fill(0);
    store.get(0, 10).fill(0);
    expect(contents(store)).toEqual([1, 2, 3, 4, 5, 6, 0, 2, 3, 0]);
    const into = new Uint32Array(source.buffer, 4, 1);
    expect(store.get(2, into, 1, 2)).toBe(into);
    expect([...source]).toEqual([0, 0, 0, 0, 0, 3, 4, 0]);
    expect([...store.get(1, source)]).toEqual([2, 3, 4, 5, 6, 0, 2, 3]);
    expect(store.get(10, 0)).toHaveLength(0);
  });

  it("refuses bad arguments and access outside the capacity, and changes nothing", () => {
    using store = newStore("read-write", 4);
    const bytes = Uint8Array.of(7, 7);
    const calls = [
      ...[3, -1, 0.5, Number.NaN, "0", 1n].flatMap((at) => [() => store.put(at, bytes), () => store.get(at, bytes)]),
      ...[5, -1, 2 ** 50, "1", null].map((size) => () => store.get(0, size)),
      ...[[3], [-1], [1, 2], [0, -1], [0.5, 1]].map((range) => () => store.put(0, bytes, ...range)),
      ...["text", [1], new ArrayBuffer(1), undefined].map((value) => () => store.put(0, value)),
      ...[-1, 0.5, null].flatMap((size) => [() => store.capacity(size), () => store.create("exclusive", size)]),
      () => store.get(0, bytes, 1, 2),
      () => store.open("rw"),
      () => store.setAccess(undefined),
    ];
    for (const call of calls) expectFailure(call, "INVALID_ARGUMENT", store.name);
    expect([store.access, contents(store), [...bytes]]).toEqual(["read-write", [0, 0, 0, 0], [7, 7]]);
  });

  it("drops the tail when it shrinks and adds zeros when it grows", () => {
    using store = newStore("exclusive", 4);
    store.put(0, Uint8Array.of(1, 2, 3, 4));
    expect(store.capacity(2)).toBe(2);
    expect(contents(store)).toEqual([1, 2]);
    store.capacity(5);
    expect(contents(store)).toEqual([1, 2, 0, 0, 0]);
  });

  it("keeps its bytes across close and create", () => {
    using store = newStore("read-write", 2);
    store.put(0, Uint8Array.of(1, 2));
    store.close();
    store.close();
    expect(store.create("exclusive", 3)).toBe("exclusive");
    expect(store.create("read-write", 1)).toBe("read-write");
    expect(store.create("read-only", 9)).toBe("read-only");
    expect(contents(store)).toEqual([1, 2, 0]);
  });

  it("reopens for setAccess when open, and only records the level when closed", () => {
    using store = newStore("read-write", 1);
    expect(store.setAccess("read-only")).toBe("read-only");
    for (const call of [() => store.put(0, Uint8Array.of(1)), () => store.capacity(0)]) {
      expect(expectFailure(call, "STORE_ACCESS", store.name)).toBeInstanceOf(StoreAccessError);
    }
    store.close();
    expect([store.setAccess("exclusive"), store.isOpen]).toEqual(["exclusive", false]);
    expect([store.open(), contents(store)]).toEqual(["exclusive", [0]]);
  });

  it("opens on use unless autoOpen is off", () => {
    using store = newStore("read-write", 1);
    const uses = [() => store.get(0, 1), () => store.put(0, Buffer.of(1)), () => store.capacity(), () => store.load()];
    for (const use of uses) {
      store.close();
      use();
      expect(store.isOpen).toBe(true);
    }
    store.close();
    store.autoOpen = false;
    for (const use of [...uses, () => store.flush()]) {
      expect(expectFailure(use, "STORE_CLOSED", store.name)).toBeInstanceOf(StoreClosedError);
    }
  });

  it("closes when it is deleted, and comes back empty", () => {
    using store = newStore("exclusive", 4);
    store.delete();
    store.delete();
    expect(store.isClosed).toBe(true);
    expect(store.capacity()).toBe(0);
  });

  it("goes by its name", () => {
    const store = newStore();
    expect(store.equals(new store.constructor(store.name))).toBe(true);
    for (const other of [newStore(), { name: store.name }, store.name, null]) expect(store.equals(other)).toBe(false);
    expect(String(store)).toBe(`${store.constructor.name}(${store.name})`);
  });
}

/** What stores do that several can hold. `newPlace()` returns a function that makes stores of one fresh name. */
export function sharedStoreSuite(newPlace) {
  it("falls back from exclusive to shared access, and gets none beside an exclusive holder", () => {
    const at = newPlace();
    using first = at("read-write", 1);
    using second = at();
    expect(second.open("exclusive")).toBe("read-write");
    expect(first.setAccess("read-only")).toBe("read-only");
    expect(second.create("exclusive", 1)).toBe("read-write");
    second.close();
    expect(first.setAccess("exclusive")).toBe("exclusive");
    expect([second.open("read-only"), second.create("exclusive", 9), second.isOpen]).toEqual([null, null, false]);
    for (const call of [() => second.get(0, 1), () => second.delete(), () => at("read-write", 9)]) {
      expectFailure(call, "STORE_LOCKED", first.name);
    }
    expect([first.exists(), first.capacity()]).toEqual([true, 1]);
    first.close();
    expect(second.open("exclusive")).toBe("exclusive");
  });

  it("creates nothing when it is opened read-only", () => {
    const at = newPlace();
    const store = at();
    expect([store.open("read-only"), store.create("read-only", 4)]).toEqual([null, null]);
    expectFailure(() => at("read-only"), "NOT_FOUND", store.name);
    expect(store.exists()).toBe(false);
    store.open();
    expect(store.exists()).toBe(true);
    store.delete();
    expect(store.exists()).toBe(false);
  });

  it("picks up another holder's size on load, or by itself with autoLoad", () => {
    const at = newPlace();
    using writer = at("read-write", 1);
    using reader = at("read-only");
    writer.capacity(9);
    writer.put(8, Uint8Array.of(5));
    expectFailure(() => reader.get(8, 1), "INVALID_ARGUMENT");
    reader.load();
    expect([...reader.get(8, 1)]).toEqual([5]);
    reader.autoLoad = true;
    writer.capacity(0);
    writer.capacity(9);
    expect([...reader.get(8, 1)]).toEqual([0]);
    writer.capacity(2);
    expectFailure(() => reader.get(8, 1), "INVALID_ARGUMENT");
    expect(reader.capacity()).toBe(2);
  });
}
