import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { expectCode, openChecked, TINY_CACHE } from "../support/stores.js";
import { fill, thin } from "./contents.js";
import { changesDuring, nodesOf, PAGE, template, treeOf } from "./surgery.js";

const thinned = template((db) => thin(fill(db, 1500), 2));
const sum = (items) => items.reduce((total, { bytes }) => total + bytes, 0);

describe("stats", () => {
  it("gives the sizes of the files", () => {
    const disk = thinned();
    const db = openChecked(disk.backend());
    db.map("notes").put(1, "short");
    const stats = db.stats();
    expect([stats.pageSize, stats.sizeBytes, stats.journalBytes]).toEqual([
      PAGE,
      disk.contents("data").length,
      disk.contents("journal").length,
    ]);
    expect(stats.usedBytes + stats.freeBytes).toBe(stats.sizeBytes);
  });

  it("moves deleted space from used to free", () => {
    const db = openChecked();
    const blobs = db.map("blobs", { values: "binary" });
    for (const key of [1, 2]) blobs.put(key, new Uint8Array(100 * 4080));
    const before = db.stats();
    blobs.delete(1);
    const after = db.stats();
    expect([after.sizeBytes, after.commits]).toEqual([before.sizeBytes, before.commits + 1]);
    expect((after.freeBytes - before.freeBytes) / PAGE).toBeCloseTo(100, 1);
  });

  it("counts a first read as a miss and the next as a hit, and not its own", () => {
    const db = openChecked(thinned().backend());
    const notes = db.map("notes");
    const counts = [db.stats().cache];
    for (const step of [() => notes.get(701), () => notes.get(701), () => {}]) {
      step();
      counts.push(db.stats().cache);
    }
    expect(counts[1].misses).toBeGreaterThan(counts[0].misses);
    expect(counts[1].usedBytes).toBe(counts[1].misses * PAGE);
    expect(counts[2]).toEqual({ ...counts[1], hits: counts[1].hits + 2 });
    expect(counts[3]).toEqual(counts[2]);
  });

  it("counts open snapshots, iterators and transactions, and the scratch that they need", () => {
    const db = openChecked(thinned().backend(), { cacheSize: TINY_CACHE });
    const [snapshot, transaction, iterator] = [db.snapshot(), db.begin(), db.map("notes").keys()];
    iterator.next();
    db.map("notes").clear();
    db.dropTable("people");
    expect(db.stats()).toMatchObject({ openSnapshots: 2, openTransactions: 1, cache: { capacityBytes: TINY_CACHE } });
    const { scratchBytes } = db.stats();
    snapshot.close();
    transaction.rollback();
    iterator.return();
    expect(db.stats()).toMatchObject({ openSnapshots: 0, openTransactions: 0 });
    expect(db.stats().scratchBytes).toBeLessThan(scratchBytes);
  });

  it("says what recovery found", () => {
    const disk = new SimulatedDisk();
    const notes = open(disk.backend()).map("notes");
    for (const key of [1, 2]) notes.put(key, key);
    disk.kill();
    const db = open(disk.backend());
    expect(db.stats().recovery).toEqual({ closedCleanly: false, replayedCommits: 3, droppedBytes: 0 });
    db.close();
    expectCode(() => db.stats(), "STORE_CLOSED");
    expect(open(disk.backend()).stats().recovery).toEqual({ closedCleanly: true, replayedCommits: 0, droppedBytes: 0 });
  });
});

describe("spaceUsage", () => {
  it("gives each owner its pages, at their places", () => {
    const disk = thinned();
    const db = open(disk.backend());
    expect(changesDuring(disk, () => db.spaceUsage())).toEqual([]);
    const { sizeBytes, owners, segments, segmentBytes } = db.spaceUsage();
    expect(owners.map(({ kind, name, columns }) => [kind, name, ...columns].join(" ").trim())).toEqual([
      "free",
      "system",
      "files",
      "map blobs",
      "map empty",
      "map notes",
      "table people",
      "index people email",
      "index people city",
    ]);
    expect([sum(owners), sizeBytes, segmentBytes]).toEqual([db.stats().sizeBytes, db.stats().sizeBytes, PAGE]);
    expect(Math.abs(owners[0].bytes - db.stats().freeBytes)).toBeLessThan(32);
    expect(owners[1].bytes).toBe(6 * PAGE);
    for (const [owner, tree] of [
      [5, /^mnotes/],
      [6, /^t[^.]+$/],
      [7, /\.0$/],
      [8, /\.1$/],
    ]) {
      const nodes = treeOf(disk, tree);
      expect(owners[owner].bytes).toBe(nodes.length * PAGE);
      for (const { page } of nodes) expect(segments[page]).toEqual([{ owner, bytes: PAGE }]);
    }
    const blobBytes = [...db.map("blobs").values()].reduce((total, blob) => total + blob.length, 0);
    expect((owners[3].bytes - PAGE) / blobBytes).toBeCloseTo(1, 1);
    expect(sum(owners.slice(1)) - owners[3].bytes + PAGE).toBe((nodesOf(disk).length + 1) * PAGE);
  });

  it("keeps the picture of a large store small", () => {
    const db = openChecked();
    db.transaction(() => {
      for (let map = 0; map < 40; map++) db.map(`m${map}`, { values: "binary" }).put(1, new Uint8Array(120_000));
    });
    const { sizeBytes, owners, segments, segmentBytes } = db.spaceUsage();
    expect([segmentBytes, segments.length]).toEqual([2 * PAGE, Math.ceil(sizeBytes / segmentBytes)]);
    expect(segments.slice(0, -1).every((shares) => sum(shares) === segmentBytes)).toBe(true);
    const shares = segments.flat();
    for (const [place, { bytes }] of owners.entries())
      expect(sum(shares.filter(({ owner }) => owner === place))).toBe(bytes);
  });
});
