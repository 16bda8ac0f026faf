import { expect, test } from "vitest";
import { MockS3 } from "./support/mock-s3.js";
import { client, errorLike, filled, isCommit, isData, isStored, MANIFEST, store } from "./support/volumes.js";

const TAKEN_OVER = errorLike("STORE_LOCKED", /^s3:\/\/bucket\/store: .*took the store over/);
const isListing = ({ key }) => key === "";
const big = (value) => filled(50_000, value);

async function takeOver(mock) {
  mock.aheadMs += 60_000;
  const successor = client(mock);
  return { successor, lock: await successor.lock() };
}

test.each(["one factory", "two factories"])("locks exclude each other per resource, with %s", async (kind) => {
  const mock = await MockS3.start();
  const one = client(mock);
  const two = kind === "one factory" ? one : client(mock);
  const [first, second, other] = [await one.open("a"), await two.open("a"), await two.open("b")];
  expect(await first.tryLock("exclusive")).toBe(true);
  expect([await second.tryLock("exclusive"), await second.tryLock("shared")]).toEqual([false, false]);
  expect(await other.tryLock("exclusive")).toBe(true);
  expect([await first.tryLock("shared"), await second.tryLock("shared")]).toEqual([true, true]);
  expect(await second.tryLock("exclusive")).toBe(false);
  await first.close();
  expect(await second.tryLock("exclusive")).toBe(true);
});

test("of many who race for a new store, one gets it; readers all get in", async () => {
  const mock = await MockS3.start();
  const race = (resource, mode) =>
    Promise.all([1, 2, 3, 4].map(async () => (await client(mock).open(resource)).tryLock(mode)));
  expect((await race("a", "exclusive")).sort()).toEqual([false, false, false, true]);
  expect(await race("b", "shared")).toEqual([true, true, true, true]);
});

test("a writer that was taken over can neither sync, create nor delete any resource, until it has closed", async () => {
  const mock = await MockS3.start();
  const stale = client(mock);
  const lock = await stale.lock();
  const data = await stale.open("data");
  await data.save(big(1));
  await data.write(0, big(2));
  await takeOver(mock).then(({ lock }) => lock.close());
  const contents = () => new Map([...mock.objects].map(([key, bytes]) => [key, bytes.toString("hex")]));
  const before = contents();

  await expect(data.sync()).rejects.toMatchObject(TAKEN_OVER);
  await expect(stale.open("new")).rejects.toMatchObject(TAKEN_OVER);
  await data.close();
  await expect(stale.delete("data")).rejects.toMatchObject(TAKEN_OVER);
  await expect(lock.tryLock("exclusive")).rejects.toMatchObject(TAKEN_OVER);
  await lock.close();
  expect(contents()).toEqual(before);

  await stale.lock();
  expect(await (await stale.open("data")).holds(big(1))).toBe(true);
});

test.each([
  ["a sync", async (stale) => (await stale.open("data")).save(big(2))],
  ["a deletion", (stale) => stale.delete("data")],
  ["a creation", (stale) => stale.open("new")],
])("%s that is on its way during a takeover has no effect", async (_, action) => {
  const mock = await MockS3.start();
  await store(mock, "data", big(1));
  const stale = client(mock);
  const staleLock = await stale.lock();
  const held = mock.hold(isCommit);
  const outcome = action(stale).catch(Object);
  const release = await held;
  const { successor } = await takeOver(mock);
  release();
  expect(await outcome).toMatchObject(TAKEN_OVER);
  await staleLock.close();
  expect(await successor.exists("new")).toBe(false);
  expect(await isStored(mock, "data", big(1))).toBe(true);
});

test("a reader that was taken over gets an error, not a mixture or a report of damage", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", big(1));
  const reader = client(mock);
  await reader.lock("shared");
  const data = await reader.open("data", true);
  await data.read(0, 1);
  const { lock } = await takeOver(mock);
  await lock.close();
  await store(mock, "data", big(2));
  await expect(data.read(40_000, 1)).rejects.toMatchObject(TAKEN_OVER);
});

test("a lease that ran out goes on if nobody took over", async () => {
  const mock = await MockS3.start();
  const writer = client(mock);
  await writer.lock();
  mock.aheadMs += 60_000;
  await (await writer.open("data")).save(big(1));
  expect(await (await client(mock).open("lock")).tryLock("shared")).toBe(false);
});

test("a factory that could not give up its lease is not locked out by it", async () => {
  const mock = await MockS3.start();
  const writer = client(mock, { maxAttempts: 1 });
  const lock = await writer.lock();
  mock.once(isCommit, () => undefined);
  await lock.close();
  expect(await (await client(mock).open("lock")).tryLock("shared")).toBe(false);
  await writer.lock();
});

test("a takeover sweeps up a dead writer's objects, and nothing else", async () => {
  const mock = await MockS3.start();
  mock.pageSize = 2;
  await store(mock, "data", big(1));
  mock.objects.set("store/keelstore.objects/notes.txt", filled(1, 1));
  const bystander = await client(mock, { writeBufferSize: 65536, leaseMs: 600_000 }).open("other");
  const spill = async (file) => {
    await file.setSize(70_001);
    await file.write(0, filled(70_000, 7));
    await file.write(70_000, filled(1, 7));
  };
  await spill(bystander);
  const kept = mock.dataKeys();
  const dead = client(mock, { writeBufferSize: 65536 });
  await dead.lock();
  await spill(await dead.open("data"));
  expect(mock.dataKeys().length).toBeGreaterThan(kept.length);

  await takeOver(mock).then(({ lock }) => lock.close());
  expect(mock.dataKeys()).toEqual(kept);
  await bystander.sync();
  expect(await isStored(mock, "other", filled(70_001, 7))).toBe(true);
  const again = await mock.during(async () => (await client(mock).lock()).close());
  expect(again.filter(isListing)).toEqual([]);
});

test.each(["took over", "made a new store in its place"])("a paused sweep spares a writer that %s", async (kind) => {
  const mock = await MockS3.start();
  await client(mock).lock();
  const listing = mock.hold(isListing);
  const sweeper = await takeOver(mock);
  const release = await listing;
  if (kind !== "took over") mock.objects.delete(MANIFEST);
  const { successor } = await takeOver(mock);
  await (await successor.open("data")).save(big(1));
  release();
  await sweeper.lock.close();
  expect(await isStored(mock, "data", big(1))).toBe(true);
});

test("a sweep spares what another session uploads and commits while it runs", async () => {
  const mock = await MockS3.start();
  await client(mock).lock();
  const listing = mock.hold(isListing);
  const sweeper = await takeOver(mock);
  const release = await listing;
  await store(mock, "data", big(1));
  release();
  await sweeper.lock.close();
  expect(await isStored(mock, "data", big(1))).toBe(true);
});

test("objects that could not be deleted are swept by the next writer", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", big(1));
  mock.once(isData("DELETE"), () => undefined);
  await client(mock, { maxAttempts: 1 }).delete("data");
  expect(mock.dataKeys()).not.toEqual([]);
  await (await client(mock).lock()).close();
  expect(mock.dataKeys()).toEqual([]);
});

test("without exclusive locks, openers see each other's syncs, and crossing changes conflict", async () => {
  const mock = await MockS3.start();
  await store(mock, "data", big(1));
  const [first, second] = [await client(mock).open("data"), await client(mock).open("data")];
  await second.read(0, 1);
  await store(mock, "data", big(2));
  expect(await second.read(40_000, 1)).toEqual(filled(1, 2));
  await first.write(0, filled(1, 3));
  await first.sync();
  await second.write(1, filled(1, 4));
  await first.write(2, filled(1, 5));
  await second.sync();
  await expect(first.sync()).rejects.toMatchObject(errorLike("CONFLICT", /resource "data"/));
  expect([...(await second.read(0, 3))]).toEqual([3, 4, 2]);
});
