import { memoryBackend, open } from "@keelstore/node";
import fc from "fast-check";
import { expect, test } from "vitest";
import { level } from "./support.js";

const BINARY = { keyEncoding: "buffer", valueEncoding: "utf8" };

/** A run that ends near a segment's end or near the longest short key, and then a few bytes that decide the order. */
const key = fc
  .tuple(
    fc.constantFrom(0x00, 0x61, 0xff),
    fc.constantFrom(0, 959, 1001, 1919, 2002, 2003, 2879, 3000),
    fc.array(fc.constantFrom(0x00, 0x61, 0x7f, 0x80, 0xff), { maxLength: 3 }),
  )
  .map(([fill, length, tail]) => Buffer.concat([Buffer.alloc(length, fill), Buffer.from(tail)]));
const range = fc.record(
  { gt: key, gte: key, lt: key, lte: key, reverse: fc.boolean(), limit: fc.nat(9) },
  { requiredKeys: [] },
);
const step = fc.oneof(
  { weight: 8, arbitrary: fc.record({ put: key, sync: fc.boolean() }) },
  { weight: 2, arbitrary: fc.record({ del: key }) },
  { weight: 4, arbitrary: fc.record({ scan: range, seek: key }) },
  { weight: 1, arbitrary: fc.record({ clear: range }) },
);

/** The model's entries in a range. Its keys are hexadecimal, which sorts as the bytes do. */
function within(model, options) {
  const { gt, gte, lt, lte } = Object.fromEntries(Object.entries(options).map(([name, at]) => [name, hex(at)]));
  const isInside = (at) =>
    (gte === undefined ? gt === undefined || at > gt : at >= gte) &&
    (lte === undefined ? lt === undefined || at < lt : at <= lte);
  const keys = [...model.keys()].sort().filter(isInside);
  return { isInside, entries: (options.reverse ? keys.reverse() : keys).map((at) => [at, model.get(at)]) };
}

const hex = (bytes) => (Buffer.isBuffer(bytes) ? bytes.toString("hex") : bytes);
const shown = (entries) => entries.map(([at, value]) => [hex(at), value]);

test("keys of every length agree with a sorted array, and leave nothing behind", async () => {
  const property = fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 80 }), async (steps) => {
    const backend = memoryBackend();
    const db = level(backend, BINARY);
    const model = new Map();
    for (const [index, { put, sync, del, scan, seek, clear }] of steps.entries()) {
      if (put) {
        await db.put(put, String(index), { sync });
        model.set(hex(put), String(index));
      } else if (del) {
        await db.del(del);
        model.delete(hex(del));
      } else if (clear) {
        await db.clear(clear);
        for (const [at] of within(model, clear).entries.slice(0, clear.limit)) model.delete(at);
      } else {
        const { entries, isInside } = within(model, scan);
        expect(shown(await db.iterator(scan).all())).toEqual(entries.slice(0, scan.limit));
        const values = db.values(scan);
        await db.open();
        values.seek(seek);
        const rest = entries.filter(
          ([at]) => isInside(hex(seek)) && (scan.reverse ? at <= hex(seek) : at >= hex(seek)),
        );
        expect(await values.all()).toEqual(rest.slice(0, scan.limit).map(([, value]) => value));
        expect([await db.get(seek), await db.has(seek)]).toEqual([model.get(hex(seek)), model.has(hex(seek))]);
      }
    }
    expect(shown(await db.iterator().all())).toEqual(within(model, {}).entries);
    await db.clear();
    await db.close();
    using store = open(backend);
    expect([store.map("level").count(), store.map("level-long-keys").count(), store.check().ok]).toEqual([0, 0, true]);
  });
  await fc.assert(property, { seed: 18, numRuns: 40 * Number(process.env.KEELSTORE_TEST_SCALE ?? 1) });
});

test("keys of 1 MiB that differ in their last byte are kept in order, under a snapshot too", async () => {
  const db = level("memory:");
  const [a, b] = ["a", "b"].map((last) => "k".repeat(2 ** 20 - 1) + last);
  await db.batch([b, "l", a, "k"].map((at) => ({ type: "put", key: at, value: at.at(-1) })));
  const snapshot = db.snapshot();
  await db.del(a);
  expect((await db.values({ snapshot }).all()).join("")).toBe("kabl");
  expect((await db.keys({ reverse: true, gte: a }).all()).map((at) => at === b || at)).toEqual(["l", true]);
  expect([await db.get(a), await db.get(a, { snapshot })]).toEqual([undefined, "a"]);
  await expect(db.put(`${a}!`, "")).rejects.toMatchObject({ code: "LIMIT" });
});

test("a long key is stored as the manual says, and a store without one has no second map", async () => {
  const backend = memoryBackend();
  const stored = async (at) => {
    const db = level(backend);
    await db.put(at, "value");
    await db.close();
    using store = open(backend);
    return { maps: store.listMaps().map(({ name }) => name), trie: [...store.map("level-long-keys")] };
  };
  expect(await stored("k".repeat(2004))).toEqual({ maps: ["level"], trie: [] });
  const segment = "k".repeat(960);
  expect(new Map((await stored("k".repeat(2005))).trie)).toEqual(
    new Map([
      [`${"-".repeat(44)}${segment}\u0100`, ""],
      [`eWoBRn9PJf/jM0i+DU+kCM2BjT0ggS+e40wdWakwA+A=${segment}\u0100`, ""],
      [`NDEBr3YhO67lMFHFDTBrsji3MY4oxypDYmbq3Hgqiw4=${"k".repeat(85)}`, "value"],
    ]),
  );
});

test("scans find the first long key when another opener has written it, at the same time or before", async () => {
  const backend = memoryBackend();
  const [writer, reader] = [level(backend, { shared: true }), level(backend, { multithreading: true })];
  expect(await reader.values().all()).toEqual([]);
  await writer.put("k".repeat(3000), "long");
  expect(await reader.values().all()).toEqual(["long"]);
  await Promise.all([writer.close(), reader.close()]);
  expect(await level(backend).values().all()).toEqual(["long"]);
});
