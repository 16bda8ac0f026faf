import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { imageOf } from "../crash/trial.js";
import { expectCode, TINY_CACHE } from "../support/stores.js";
import { add, callsOf, opened, started, textsIn } from "./managers.js";

function keysAfter(disk, crash) {
  const copy = disk.clone();
  crash(copy);
  const db = open(copy.backend(), { cacheSize: TINY_CACHE });
  expect(db.check().problems).toEqual([]);
  return [...db.map("a").keys()];
}

const loseUnsynced = (disk) => disk.cutPower("none");

describe("durability", () => {
  it("a full commit is one write and one sync, and is durable on return", () => {
    const disk = new SimulatedDisk();
    const map = open(disk.backend()).map("a");
    map.put(1, "a commit that adds pages takes their room first");
    expect(callsOf(disk, () => map.put(1, "one"))).toEqual(["write journal", "sync journal"]);
    expect(keysAfter(disk, loseUnsynced)).toEqual([1]);
  });

  it("a relaxed commit is one write, survives a kill, and is durable after flush", () => {
    const disk = new SimulatedDisk();
    const db = open(disk.backend(), { durability: "relaxed" });
    const map = db.map("a");
    map.put(1, "a commit that adds pages takes their room first");
    map.delete(1);
    db.flush();
    expect(callsOf(disk, () => map.put(1, "one"))).toEqual(["write journal"]);
    expect(keysAfter(disk, (copy) => copy.kill())).toEqual([1]);
    expect(keysAfter(disk, loseUnsynced)).toEqual([]);
    expect(callsOf(disk, () => db.flush()).filter((call) => !call.startsWith("exists"))).toEqual(["sync journal"]);
    expect(keysAfter(disk, loseUnsynced)).toEqual([1]);
  });

  it("a power cut loses only the newest relaxed commits, in order", () => {
    const disk = new SimulatedDisk();
    const db = open(disk.backend(), { durability: "relaxed" });
    const keys = [0, 1, 2, 3, 4, 5];
    db.map("a");
    db.flush();
    for (const key of keys) db.map("a").put(key, "text");
    const survivors = Array.from({ length: 20 }, () => keysAfter(disk, (copy) => copy.cutPower("lose-one")));
    for (const kept of survivors) expect(kept).toEqual(keys.slice(0, kept.length));
    expect(new Set(survivors.map((kept) => kept.length)).size).toBeGreaterThan(3);
  });

  it.each(["full", "relaxed"])(
    "a %s bulk commit syncs its pages before its record, and logs few of them",
    (durability) => {
      const disk = new SimulatedDisk();
      const map = open(disk.backend(), { durability }).map("a");
      const calls = callsOf(disk, () => map.put(1, new Uint8Array(2 << 20).fill(1)));
      expect(calls.lastIndexOf("write data")).toBeLessThan(calls.indexOf("sync data"));
      expect(calls.indexOf("sync data")).toBeLessThan(calls.indexOf("write journal"));
      expect(disk.contents("journal").findLastIndex((byte) => byte !== 0)).toBeLessThan(64 << 10);
      expect(keysAfter(disk, (copy) => copy.cutPower("all"))).toEqual([1]);
    },
  );
});

it("an asynchronous backup syncs as it goes, so that its last turn is no longer than the others", async () => {
  const db = open(memoryBackend());
  db.transaction(() => {
    for (let key = 0; key < 80; key++) db.map("a").put(key, new Uint8Array(256 << 10));
  });
  const disk = new SimulatedDisk();
  let unsyncedBytes = 0;
  let peak = 0;
  disk.observe(({ kind, path, length }) => {
    if (path === "data" && kind === "sync") unsyncedBytes = 0;
    if (path === "data" && kind === "write") unsyncedBytes += length;
    peak = Math.max(peak, unsyncedBytes);
  });
  await db.backupAsync(disk.backend());
  db.close();
  expect(disk.contents("data").length).toBeGreaterThan(20 << 20);
  expect(peak).toBeLessThan(17 << 20);
});

describe("openers", () => {
  it("are one writer, or any number of readers", () => {
    const disk = new SimulatedDisk();
    const writer = started(disk);
    expectCode(() => started(disk), "STORE_LOCKED", /simulated disk.*locked/);
    expectCode(() => started(disk, { readOnly: true }), "STORE_LOCKED");
    writer.stop();
    for (const reader of [1, 2, 3].map(() => started(disk, { readOnly: true }))) {
      expectCode(() => started(disk), "STORE_LOCKED");
      reader.stop();
    }
    started(disk).stop();
  });

  it("a reader replays a leftover journal in memory, even one larger than its cache, and changes no byte", () => {
    const disk = new SimulatedDisk();
    const db = open(disk.backend());
    for (let key = 0; key < 100; key++) db.map("a").put(key, String(key).repeat(1000));
    disk.cutPower("none");
    const before = imageOf(disk);

    const calls = callsOf(disk, () => {
      const reader = open(disk.backend(), { readOnly: true, cacheSize: TINY_CACHE });
      expect(reader.stats().recovery).toEqual({ closedCleanly: false, replayedCommits: 101, droppedBytes: 0 });
      for (let key = 0; key < 100; key++) expect(reader.map("a").get(key)).toBe(String(key).repeat(1000));
      expect(reader.check().problems).toEqual([]);
      expectCode(() => reader.map("a").put(0, ""), "STORE_ACCESS", /read-only/);
      reader.flush();
      reader.close();
    });
    expect(calls.filter((call) => /^(write|setSize|sync|delete)/.test(call))).toEqual([]);
    expect(imageOf(disk)).toEqual(before);
  });

  it("a read-only buffer manager does likewise", () => {
    const disk = new SimulatedDisk();
    const writer = started(disk);
    add(opened(writer, "a"), "one");
    writer.setCheckPoint(false);
    disk.cutPower("none");
    const before = imageOf(disk);

    const reader = started(disk, { readOnly: true });
    expect(textsIn(reader, "a")).toEqual(["one"]);
    expectCode(() => opened(reader, "a").createArea(1), "STORE_ACCESS");
    expectCode(() => opened(reader, "new"), "STORE_ACCESS");
    reader.setCheckPoint(true);
    reader.stop();
    expect(imageOf(disk)).toEqual(before);
  });

  it("a reader finds no store in an empty place, and leaves it empty", () => {
    const disk = new SimulatedDisk();
    expectCode(() => started(disk, { readOnly: true }), "NOT_FOUND");
    expectCode(() => open(disk.backend(), { readOnly: true }), "NOT_FOUND");
    expect(disk.paths()).toEqual([]);
  });
});

it("a commit stands if taking the room for its new pages fails once, and not if that goes on failing", () => {
  const disk = new SimulatedDisk();
  const map = open(disk.backend()).map("a");
  disk.observe(({ kind, path }) => kind === "write" && path === "data" && disk.failAt(1));
  map.put(1, "one");
  expectCode(() => map.put(2, "x".repeat(10_000)), "STORE_IO");
  disk.observe(undefined);
  expect(keysAfter(disk, loseUnsynced)).toEqual([1]);
});
