import fc from "fast-check";
import { expect, test } from "vitest";
import { MockS3 } from "./support/mock-s3.js";
import { BLOCK, client, errorLike, filled, isCommit, isData, isStored, MIB, store } from "./support/volumes.js";

const SEED = Number(process.env.SEED ?? 1);
const SCALE = Number(process.env.SCALE ?? 1);
const total = (values) => values.reduce((sum, value) => sum + value, 0);

test(`behaves like an array of bytes, through failures and takeovers (seed ${SEED})`, async () => {
  // The span in use straddles two subtrees of a tall index.
  const base = 2 ** 38 - 100_000;
  const mock = await MockS3.start();
  const SPAN = 240_000;
  const step = fc.record({
    kind: fc.constantFrom(
      ...Array(7).fill("write"),
      "zeros",
      "resize",
      "read",
      "read",
      "sync",
      "sync",
      "sync",
      "crash",
      "reopen",
    ),
    at: fc.nat(SPAN),
    length: fc.oneof(fc.nat(5000), fc.nat(60_000)),
    failingRequest: fc.nat(24),
  });
  let [model, synced] = [Buffer.alloc(SPAN), Buffer.alloc(SPAN)];
  const open = async () => {
    const writer = client(mock, { writeBufferSize: 65536, readCacheSize: 16 * BLOCK, maxAttempts: 1 });
    const lock = await writer.open("lock");
    // The writer before is only abandoned, not dead, and may renew its lease after a leap of the clock.
    while (!(await lock.tryLock("exclusive"))) mock.aheadMs += 20_000;
    return [lock, await writer.open("data")];
  };
  let [lock, file] = await open();
  await file.setSize(base + SPAN);
  await file.sync();

  const steps = fc.sample(fc.noBias(step), { seed: SEED, numRuns: 50 * SCALE });
  for (const [index, { kind, at, length, failingRequest }] of steps.entries()) {
    const start = Math.min(at, model.length);
    const end = Math.min(start + length, model.length);
    // A call that fails must leave the content as it was, and work when it is made again.
    const despiteFailure = async (call) => {
      let requests = 0;
      mock.intercept = (request, serve) => {
        if (requests++ !== failingRequest || request.method === "DELETE") return serve();
        if (index % 2) serve();
        return undefined;
      };
      const error = await call().then(() => undefined, Object);
      mock.intercept = (_, serve) => serve();
      if (error === undefined) return;
      expect(error.code).toBe("STORE_IO");
      expect((await file.read(base, model.length)).equals(model), `step ${index}`).toBe(true);
      await call();
    };
    if (kind === "write" || kind === "zeros") {
      const bytes = filled(end - start, kind === "zeros" ? 0 : `step ${index};`);
      await despiteFailure(() => file.write(base + start, bytes));
      model.set(bytes, start);
    } else if (kind === "resize") {
      await despiteFailure(() => file.setSize(base + at));
      await file.setSize(base + SPAN - (length % 5000));
      model = Buffer.concat([model.subarray(0, at)], SPAN - (length % 5000));
    } else if (kind === "read") {
      expect((await file.read(base + start, end - start)).equals(model.subarray(start, end)), `step ${index}`).toBe(
        true,
      );
    } else {
      if (kind === "crash") model = Buffer.from(synced);
      else await despiteFailure(file.sync);
      synced = Buffer.from(model);
      if (kind === "sync") continue;
      const old = [file, lock];
      if (kind === "crash") [lock, file] = await open();
      for (const accessor of old) await accessor.close();
      if (kind === "reopen") [lock, file] = await open();
      expect(await file.getSize()).toBe(base + model.length);
      expect((await file.read(base, model.length)).equals(model), `step ${index}`).toBe(true);
    }
  }
  await file.close();
  await lock.close();
  await client(mock).delete("data");
  await (await client(mock).lock()).close();
  expect(mock.dataKeys()).toEqual([]);
});

test("a small sync is one request, of a size that does not depend on the store's", async () => {
  const costs = [];
  for (const chunks of [2, 20]) {
    const mock = await MockS3.start();
    const writer = client(mock);
    await writer.lock();
    const [data, journal] = [await writer.open("data"), await writer.open("journal")];
    await data.setSize(2 ** 40);
    for (let chunk = 0; chunk < chunks; chunk++) await data.write(chunk * 3 * MIB, filled(chunk ? 1 : 9 * BLOCK, 1));
    await data.sync();
    await journal.save(filled(MIB, 0));
    const requests = await mock.during(async () => {
      await journal.write(100, filled(100, 1));
      await journal.sync();
    });
    expect(requests.map(isCommit)).toEqual([true]);
    costs.push(requests[0].body.length);
  }
  expect(costs[0]).toBeLessThan(1000);
  expect(costs[1] - costs[0]).toBeLessThan(4);
});

test("the manifest stays small however many resources have small changes", async () => {
  const mock = await MockS3.start();
  const writer = client(mock);
  for (const name of "abcde") await (await writer.open(name)).save(filled(8 * BLOCK, name));
  expect(mock.requests.findLast(isCommit).body.length).toBeLessThan(25 * BLOCK);
  expect(await isStored(mock, "e", filled(8 * BLOCK, "e"))).toBe(true);
});

test("zeros take no objects, whether grown or written over data", async () => {
  const mock = await MockS3.start();
  const file = await client(mock).open("data");
  await file.setSize(Number.MAX_SAFE_INTEGER);
  await file.write(0, filled(2 * MIB, 0));
  await file.sync();
  expect(mock.dataKeys()).toEqual([]);
  const last = Number.MAX_SAFE_INTEGER - 50_000;
  await file.write(last, filled(50_000, 1));
  await file.sync();
  expect([...(await (await client(mock).open("data")).read(last - 1, 2))]).toEqual([0, 1]);
  await file.write(last, filled(50_000, 0));
  await file.sync();
  await file.close();
  expect(mock.dataKeys()).toEqual([]);
});

test("a random read fetches one block, once, and a scan reads ahead", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", filled(2 * MIB, "content"));
  const file = await client(mock).open("data", true);
  await file.read(400 * BLOCK, BLOCK);
  const twice = await mock.during(async () => [await file.read(300 * BLOCK, BLOCK), await file.read(300 * BLOCK, 1)]);
  expect(twice.map((request) => request.replyBytes)).toEqual([BLOCK + 4]);
  const scan = await mock.during(async () => {
    for (let block = 0; block < 512; block++) await file.read(block * BLOCK, BLOCK);
  });
  expect(scan.length).toBeLessThan(10);
});

test("scattered writes upload only their blocks, and replaced ones do not pile up", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", filled(MIB, 1));
  const model = filled(MIB, 1);
  const file = await client(mock, { readCacheSize: 0 }).open("data");
  const scatter = async (round) => {
    for (let i = 0; i < 12; i++) {
      const position = ((round * 12 + i) * 37 * BLOCK) % MIB;
      await file.write(position, model.subarray(position, position + BLOCK).fill(round + 2));
    }
    await file.sync();
  };
  const first = await mock.during(() => scatter(0));
  expect(first.filter((request) => request.headers.range)).toEqual([]);
  expect(total(first.map((request) => request.body.length))).toBeLessThan(13 * BLOCK);
  for (let round = 1; round < 16; round++) await scatter(round);
  await file.close();
  expect(mock.dataKeys().length).toBeLessThanOrEqual(7);
  expect(total(mock.dataKeys().map((key) => mock.objects.get(key).length))).toBeLessThan(2 * MIB);
  expect(await isStored(mock, "data", model)).toBe(true);
});

test("writes beyond the buffer are uploaded in parallel, can be read back, and count only at the sync", async () => {
  const mock = await MockS3.start();
  const file = await client(mock, { writeBufferSize: 2 * MIB, readCacheSize: 0 }).open("data");
  await file.setSize(2 * MIB + 1);
  await file.write(0, filled(2 * MIB, 1));
  const uploads = [mock.hold(isData("PUT")), mock.hold(isData("PUT"))];
  const writing = file.write(2 * MIB, filled(1, 1));
  for (const release of await Promise.all(uploads)) release();
  await writing;
  expect(await file.read(MIB - 1, 2)).toEqual(filled(2, 1));
  expect(await isStored(mock, "data", filled(0, 0))).toBe(true);
  await file.sync();
  expect(await isStored(mock, "data", filled(2 * MIB + 1, 1))).toBe(true);
});

test("looking and reading write nothing", async () => {
  const mock = await MockS3.start();
  expect(await client(mock).exists("__proto__")).toBe(false);
  await client(mock).delete("data");
  await expect(client(mock).open("data", true)).rejects.toMatchObject(errorLike("NOT_FOUND"));
  expect(mock.objects.size).toBe(0);
  await store(mock, "__proto__", filled(50_000, 1));
  const requests = await mock.during(() => isStored(mock, "__proto__", filled(50_000, 1)));
  expect(new Set(requests.map((request) => request.method))).toEqual(new Set(["GET"]));
});
