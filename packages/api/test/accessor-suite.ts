import fc from "fast-check";
import { expect, it } from "vitest";
import { expectFailure } from "./failure.js";

export function opened(backend, resource = "data", readOnly = false) {
  const accessor = backend.createStoreDataAccessor(resource);
  accessor.open(readOnly);
  return accessor;
}

export function readBytes(accessor, position = 0, length = accessor.getSize() - position) {
  const bytes = Buffer.alloc(length, 0xee);
  accessor.read(position, bytes);
  return bytes;
}

/** Bytes that are never zero and do not repeat at any power of two. */
export function pattern(length, salt = 0) {
  const period = Uint8Array.from({ length: 251 }, (_, i) => 1 + ((i + salt) % 251));
  return Buffer.alloc(length, period);
}

export function resized(bytes, size) {
  return Buffer.concat([bytes], size);
}

/** What every backend does. The model test picks sizes at and around multiples of `unit`, the backend's own seams. */
export function accessorSuite(newBackend, unit) {
  it("agrees with a byte array through writes, resizes and reopening", () => {
    const offset = fc.tuple(fc.nat(4), fc.constantFrom(0, 1, 77, unit - 1)).map(([units, rest]) => units * unit + rest);
    const step = fc.tuple(fc.constantFrom("resize", "write", "write", "read", "reopen"), offset, offset, fc.nat(250));
    const property = fc.property(fc.array(step, { minLength: 20, maxLength: 30 }), (steps) => {
      const backend = newBackend();
      let accessor = opened(backend);
      let model = Buffer.alloc(0);
      for (const [kind, a, b, salt] of steps) {
        const start = Math.min(a, b, model.length);
        const length = Math.min(Math.max(a, b), model.length) - start;
        if (kind === "resize") {
          accessor.setSize(a);
          model = resized(model, a);
        } else if (kind === "write") {
          const bytes = pattern(length + 3, salt).subarray(3);
          accessor.write(start, bytes);
          model.set(bytes, start);
          bytes.fill(0);
        } else if (kind === "read") {
          const expected = model.subarray(start, start + length);
          expect(readBytes(accessor, start, length).equals(expected)).toBe(true);
          expect(expected.equals(accessor.view?.(start, length) ?? expected)).toBe(true);
        } else {
          accessor.close();
          accessor = opened(backend);
        }
        expect(readBytes(accessor).equals(model)).toBe(true);
      }
      accessor.close();
    });
    fc.assert(property, { seed: 1, numRuns: 8 });
  });

  it("exists from a writable open until it is deleted, and comes back empty", () => {
    const accessor = newBackend().createStoreDataAccessor("data");
    accessor.delete();
    expectFailure(() => accessor.open(true), "NOT_FOUND", "data");
    expect(accessor.exists()).toBe(false);
    accessor.open(false);
    accessor.setSize(2 * unit + 1);
    expect(accessor.exists()).toBe(true);
    accessor.close();
    accessor.delete();
    expect(accessor.exists()).toBe(false);
    accessor.open(false);
    expect(accessor.getSize()).toBe(0);
    accessor.close();
  });

  it("refuses ranges outside the size and changes nothing", () => {
    const accessor = opened(newBackend());
    accessor.setSize(unit + 4);
    for (const position of [unit + 1, 2 ** 32, -1, 0.5, Number.NaN, "0", undefined]) {
      const bytes = pattern(4);
      expectFailure(() => accessor.write(position, bytes), "INVALID_ARGUMENT", "data");
      expectFailure(() => accessor.read(position, bytes), "INVALID_ARGUMENT", "data");
      if (accessor.view) expectFailure(() => accessor.view(position, 4), "INVALID_ARGUMENT", "data");
      expect(bytes).toEqual(pattern(4));
    }
    for (const size of [-1, 1.5, 2 ** 53, 1n]) expectFailure(() => accessor.setSize(size), "INVALID_ARGUMENT");
    expect(readBytes(accessor).equals(Buffer.alloc(unit + 4))).toBe(true);
    accessor.close();
  });

  it("refuses calls that do not fit its state", () => {
    const accessor = opened(newBackend());
    accessor.setSize(1);
    expectFailure(() => accessor.open(false), "INVALID_ARGUMENT", "is open");
    expectFailure(() => accessor.delete(), "INVALID_ARGUMENT", "is open");
    expectFailure(() => accessor.tryLock("write"), "INVALID_ARGUMENT", "lock mode");
    accessor.close();
    accessor.close();
    const writes = [
      () => accessor.setSize(0),
      () => accessor.write(0, pattern(1)),
      () => accessor.tryLock("exclusive"),
    ];
    const reads = [() => accessor.getSize(), () => readBytes(accessor, 0, 1), () => accessor.tryLock("shared")];
    for (const call of [...writes, ...reads, () => accessor.sync()]) expectFailure(call, "STORE_CLOSED", "data");
    accessor.open(true);
    for (const call of writes) expectFailure(call, "STORE_ACCESS", "read-only");
    expect(reads.map((call) => call())).toEqual([1, Buffer.of(0), true]);
    accessor.close();
  });

  it("refuses resource names that could leave the store", () => {
    const backend = newBackend();
    for (const name of ["", ".", "..", "../x", "a/b", "a\\b", "a\0", "a\n", "é", 7, undefined]) {
      expectFailure(() => backend.createStoreDataAccessor(name), "INVALID_ARGUMENT", backend.name, "resource name");
    }
  });

  it("sees another holder grow and shrink the resource", () => {
    const backend = newBackend();
    const writer = opened(backend);
    const reader = opened(backend, "data", true);
    for (const size of [unit, 3 * unit + 1, unit + 1, 2 * unit, 0]) {
      writer.setSize(size);
      writer.write(0, pattern(size, size));
      expect(readBytes(reader).equals(pattern(size, size))).toBe(true);
    }
    writer.setSize(unit + 1);
    expect(readBytes(reader, unit, 1)).toEqual(Buffer.of(0));
    writer.close();
    reader.close();
  });

  it("lets one holder lock exclusively or many share, until they close", () => {
    const backend = newBackend();
    const [first, second, unrelated] = [opened(backend, "lock"), opened(backend, "lock"), opened(backend, "other")];
    const reader = opened(backend, "lock", true);
    expect(first.tryLock("exclusive")).toBe(true);
    expect(unrelated.tryLock("exclusive")).toBe(true);
    opened(backend, "lock").close();
    expect([second.tryLock("exclusive"), reader.tryLock("shared")]).toEqual([false, false]);
    expect([first.tryLock("shared"), reader.tryLock("shared")]).toEqual([true, true]);
    expect(first.tryLock("exclusive")).toBe(false);
    reader.close();
    expect(second.tryLock("exclusive"), "a refused upgrade keeps the shared lock").toBe(false);
    expect(first.tryLock("exclusive")).toBe(true);
    first.close();
    expect(second.tryLock("exclusive")).toBe(true);
    second.close();
    unrelated.close();
  });
}
