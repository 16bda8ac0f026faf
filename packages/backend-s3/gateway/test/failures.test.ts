import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../../conformance/src/random.js";
import { decodeManifest } from "../../src/format/manifest.js";
import { bucketFor } from "../../src/store/bucket.js";
import { ChunkIndex } from "../../src/store/chunk-index.js";
import { environmentFor, pathOf } from "../../test/support/programs.js";
import { gateway } from "../environment.js";
import { startProxy } from "../proxy.js";
import { entryOf } from "./programs/ledger.js";
import { clientFor, objectsUnder, openStore, settingsFor, takeOver } from "./support/stores.js";

const SEED = Number(process.env.SEED ?? 1);
const LOCKED = expect.objectContaining({ code: "STORE_LOCKED" });

function startWriter(options) {
  const args = [pathOf("programs/writer.js", import.meta.url), JSON.stringify(options)];
  const env = environmentFor(gateway.endpoint, gateway.credentials);
  const child = spawn(process.execPath, args, { env, stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  const writer = {
    acknowledged: 0,
    failure: undefined,
    signal: (name) => child.kill(name),
    ended: once(child, "close"),
    reaches: (n) =>
      vi.waitFor(() => expect(writer.acknowledged, writer.failure).toBeGreaterThanOrEqual(n), {
        timeout: 60_000,
        interval: 7,
      }),
  };
  createInterface(child.stdout).on("line", (line) => {
    if (/^\d+$/.test(line)) writer.acknowledged = Number(line);
    else writer.failure = line;
  });
  return writer;
}

/** Checks for every acknowledged commit, and at most the one in flight besides, whole. Returns how many there are. */
function expectLedger(db, acknowledged) {
  const entries = [...db.map("entries", { values: "utf8" }).entries()];
  expect([acknowledged, acknowledged + 1]).toContain(entries.length);
  expect(db.map("totals").get("count") ?? 0).toBe(entries.length);
  expect(entries.filter(([n, text], index) => n !== index + 1 || text !== entryOf(n)).map(([n]) => n)).toEqual([]);
  expect(db.check()).toMatchObject({ ok: true });
  return entries.length;
}

async function expectNoStrayObjects(prefix) {
  const { resources } = decodeManifest(prefix, (await clientFor(prefix).get("keelstore.manifest")).body);
  const bucket = bucketFor(settingsFor(prefix));
  const used = await Promise.all(
    [...resources.values()].map(({ index }) => new ChunkIndex(bucket, prefix, index).objects()),
  );
  expect((await objectsUnder(prefix)).sort()).toEqual(used.flat().sort());
}

test("one writer or many readers: others get STORE_LOCKED", () => {
  const writer = openStore("exclusion");
  writer.map("m").put("key", "value");
  expect(() => openStore("exclusion")).toThrow(LOCKED);
  expect(() => openStore("exclusion", { readOnly: true })).toThrow(LOCKED);
  writer.close();
  const readers = [1, 2].map(() => openStore("exclusion", { readOnly: true }));
  for (const reader of readers) {
    expect(() => openStore("exclusion")).toThrow(LOCKED);
    expect(reader.map("m").get("key")).toBe("value");
    reader.close();
  }
  openStore("exclusion").close();
});

test("a writer that never yields its thread keeps the store for longer than a lease", () => {
  const db = open(s3Backend({ ...gateway, prefix: "blocked", leaseMs: 3000 }));
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4500);
  expect(() => openStore("blocked")).toThrow(LOCKED);
  db.close();
});

test(`after a writer is killed, another process finds every acknowledged commit (seed ${SEED})`, async () => {
  const random = new Random(SEED);
  let count = 0;
  for (let round = 0; round < 4; round++) {
    const writer = startWriter({ prefix: "killed", leaseMs: 1000 });
    // Every other round ends near a compaction, which rewrites and deletes objects.
    await writer.reaches(round % 2 ? count + 25 - (count % 25) : count + random.between(5, 40));
    await sleep(random.below(40));
    writer.signal("SIGKILL");
    await writer.ended;
    const db = await takeOver("killed");
    count = expectLedger(db, writer.acknowledged);
    db.close();
  }
  await expectNoStrayObjects("killed");
});

test(`a writer that is stopped, and resumed after a takeover, fails and harms nothing (seed ${SEED})`, async () => {
  const random = new Random(SEED);
  let count = 0;
  for (let round = 0; round < 3; round++) {
    const writer = startWriter({ prefix: "stopped", leaseMs: 1000 });
    await writer.reaches(round % 2 ? count + 25 - (count % 25) : count + random.between(5, 40));
    writer.signal("SIGSTOP");
    const db = await takeOver("stopped");
    db.map("successor").put(round, entryOf(7));
    count = db.map("entries", { values: "utf8" }).count();
    // The sleeper wakes beside its successor, and also after that has gone and left the lock free.
    if (round === 0) db.close();
    writer.signal("SIGCONT");
    await writer.ended;
    expect(writer.failure).toBe("STORE_LOCKED");
    if (round > 0) db.close();

    const after = openStore("stopped");
    expect(expectLedger(after, writer.acknowledged)).toBe(count);
    expect(after.map("successor").count()).toBe(round + 1);
    after.close();
  }
});

/** A proxy that spoils one request in `oneIn`, in each of the ways that a network can. */
async function startFaultyProxy(oneIn, isActive = () => true) {
  const random = new Random(SEED);
  const faults = {
    dropRequest: () => undefined,
    dropReply: (forward) => forward().then(() => undefined),
    refuse: () => ({ status: 503, body: "<Error><Code>SlowDown</Code></Error>" }),
    failAfterServing: (forward) => forward().then(() => ({ status: 500 })),
    cutReplyShort: (forward) => forward().then((reply) => ({ ...reply, body: reply.body.subarray(0, -1) })),
    delay: (forward) => sleep(random.below(60)).then(forward),
    deliverAfterTheTimeout: (forward) => sleep(700).then(forward),
  };
  const seen = new Set();
  const proxy = await startProxy(gateway.endpoint, (_, forward) => {
    if (!isActive() || !random.oneIn(oneIn)) return forward();
    const name = random.pick(Object.keys(faults));
    seen.add(name);
    return faults[name](forward);
  });
  onTestFinished(proxy.stop);
  return { endpoint: proxy.endpoint, unseen: () => Object.keys(faults).filter((name) => !seen.has(name)) };
}

test(`retries hide a network that drops, delays and fails requests (seed ${SEED})`, async () => {
  const { endpoint, unseen } = await startFaultyProxy(5);
  const writer = startWriter({ prefix: "flaky", endpoint, timeoutMs: 500, maxAttempts: 20, count: 100 });
  await writer.ended;
  expect(writer).toMatchObject({ acknowledged: 100, failure: undefined });
  expect(unseen()).toEqual([]);
  const db = await takeOver("flaky");
  expect(expectLedger(db, 100)).toBe(100);
  db.close();
});

test(`without retries such a network fails commits, and loses none that was acknowledged (seed ${SEED})`, async () => {
  let [count, isFaulty] = [0, () => false];
  const { endpoint } = await startFaultyProxy(12, () => isFaulty());
  for (let round = 0; round < 5; round++) {
    const writer = startWriter({ prefix: "failing", endpoint, timeoutMs: 500, maxAttempts: 1, leaseMs: 1000 });
    // The first writer meets the faults while it creates the store, and the others while they commit.
    isFaulty = () => round === 0 || writer.acknowledged > 0;
    await writer.ended;
    expect(writer.failure).toBe("STORE_IO");
    const db = await takeOver("failing");
    count = expectLedger(db, Math.max(writer.acknowledged, count));
    db.close();
  }
  expect(count).toBeGreaterThan(0);
});
