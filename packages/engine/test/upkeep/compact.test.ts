import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { BACKENDS, expectCode, openChecked, TINY_CACHE } from "../support/stores.js";
import {
  contentsOf,
  diskBytes,
  expectSteadyProgress,
  fileBytes,
  fill,
  People,
  person,
  readStore,
  thin,
} from "./contents.js";
import { changesDuring, template } from "./surgery.js";

const large = template((db) => thin(fill(db, 4000), 10));
const small = template((db) => thin(fill(db, 300), 3));

describe("compact", () => {
  it.each([TINY_CACHE, undefined])("comes within 1.2 times a fresh load, open or closed (cache %s)", (cacheSize) => {
    const [disk, freshDisk] = [large(), new SimulatedDisk()];
    const db = open(disk.backend(), { cacheSize });
    const fresh = open(freshDisk.backend());
    fresh.transaction(() => {
      for (const { name, values } of db.listMaps()) {
        for (const [key, value] of db.map(name).entries()) fresh.map(name, { values }).put(key, value);
      }
      fresh.table(People).insertMany(db.table(People).toArray());
      for (const key of db.getDataRange()) fresh.getDataFile(key, "w").put(fileBytes(db, key));
    });
    fresh.close();
    const contents = contentsOf(db);
    expect(diskBytes(disk)).toBeGreaterThan(5 * diskBytes(freshDisk));
    db.compact();
    expect(diskBytes(disk)).toBeLessThan(1.2 * diskBytes(freshDisk));
    db.close();
    expect(diskBytes(disk)).toBeLessThan(1.2 * diskBytes(freshDisk));
    expect(readStore(disk.backend())).toEqual(contents);
  });

  it.each(Object.keys(BACKENDS))("leaves handles, snapshots, iterators and transactions right on %s", (backend) => {
    const db = thin(fill(openChecked(BACKENDS[backend](), { cacheSize: TINY_CACHE }), 500), 2);
    const [notes, people, file] = [db.map("notes"), db.table(People), db.getDataFile(["file", 1], "w")];
    const [contents, keys] = [contentsOf(db), [...notes.keys()]];
    const [snapshot, iterator, winner, loser] = [db.snapshot(), notes.keys(), db.begin(), db.begin()];
    iterator.next();
    winner.table(People).insert(person(5001));
    loser.map("notes").put(1, "stale");
    const heard = [];
    notes.addListener((change) => heard.push(change));

    db.compact();
    expect(heard).toEqual([]);
    expect(contentsOf(db)).toEqual(contents);
    notes.put(1, "new");
    file.putUint8(7);
    expect([...iterator]).toEqual(keys.slice(1));
    expect(contentsOf(snapshot)).toEqual(contents);
    winner.commit();
    expectCode(() => loser.commit(), "CONFLICT");
    expect([people.get(5001), notes.get(1), fileBytes(db, ["file", 1])[0]]).toEqual([person(5001), "new", 7]);
  });

  it("keeps sequences and holes, and copes with an empty store", () => {
    const db = openChecked();
    db.compact();
    fill(db, 10);
    const file = db.getDataFile("sparse", "w");
    file.put(new Uint8Array(5000).fill(1));
    file.position = 2 ** 40;
    file.putUint8(2);
    db.compact();
    file.position = 2 ** 40 - 1;
    expect([file.size, file.getUint16()]).toEqual([2 ** 40 + 1, 0x200]);
    expect(db.stats().sizeBytes).toBeLessThan(128 << 10);
    expect(db.table(People).nextUniqueId()).toBe(110);
  });

  it("logs each page once, even where the cache holds its last version", () => {
    const disk = large();
    const db = open(disk.backend());
    db.check();
    let journal = new Uint8Array(0);
    disk.observe(({ kind, path }) => {
      if (kind === "sync" && path === "data") journal = disk.contents("journal");
    });
    db.compact();
    const loggedBytes = journal.findLastIndex((byte) => byte !== 0);
    expect(loggedBytes).toBeGreaterThan(0);
    expect(loggedBytes).toBeLessThan(1.05 * db.stats().sizeBytes);
  });

  it("saves no old pages for a snapshot of its own", () => {
    const disk = large();
    const db = open(disk.backend(), { cacheSize: TINY_CACHE });
    let scratchBytes = 0;
    disk.observe(({ kind, path, length }) => {
      if (kind === "setSize" && path === "scratch") scratchBytes = Math.max(scratchBytes, length);
    });
    db.compact();
    expect(scratchBytes).toBeGreaterThan(0);
    expect(scratchBytes).toBeLessThan(1.3 * db.stats().sizeBytes);
    expect(db.stats()).toMatchObject({ scratchBytes: 0, openSnapshots: 0 });
  });

  it("reports progress, during which the database reads as before", () => {
    const db = fill(openChecked(), 3000);
    const reports = [];
    db.compact({
      onProgress(progress) {
        reports.push(progress);
        expect(db.map("notes").count()).toBe(3000);
      },
    });
    expectSteadyProgress(reports);
  });

  it("changes nothing if onProgress throws, even at the end", () => {
    const disk = large();
    const db = openChecked(disk.backend());
    for (const isDue of [() => true, ({ done }) => done > 0, ({ done, total }) => done === total]) {
      const onProgress = (progress) => {
        if (isDue(progress)) throw new Error("enough");
      };
      expect(changesDuring(disk, () => expect(() => db.compact({ onProgress })).toThrow("enough"))).toEqual([]);
    }
    expect(db.stats().openSnapshots).toBe(0);
  });

  it("gives way to a write or a close from onProgress", () => {
    const disk = small();
    const db = open(disk.backend());
    const atEnd = (action) => ({ onProgress: ({ done, total }) => done === total && action() });
    expectCode(() => db.compact(atEnd(() => db.map("notes").put("late", 1))), "CONFLICT");
    expectCode(() => db.compact(atEnd(() => db.close())), "STORE_CLOSED");
    expect(readStore(disk.backend(), (store) => store.map("notes").get("late"))).toBe(1);
  });

  it("refuses bad options, a running transaction, and a read-only or closed database", () => {
    const disk = small();
    const db = open(disk.backend());
    expectCode(() => db.compact({ onprogress() {} }), "INVALID_ARGUMENT", /onprogress/);
    expectCode(() => db.compact({ onProgress: 1 }), "INVALID_ARGUMENT", /function/);
    expectCode(() => db.transaction(() => db.compact()), "INVALID_ARGUMENT", /inside a transaction/);
    db.close();
    expectCode(() => db.compact(), "STORE_CLOSED");
    expectCode(() => open(disk.backend(), { readOnly: true }).compact(), "STORE_ACCESS");
  });

  it("stops at a damaged page and writes nothing", () => {
    const disk = small();
    disk.flipBit("data", 3 * 4096 + 100);
    const db = open(disk.backend());
    expect(changesDuring(disk, () => expectCode(() => db.compact(), "CORRUPT", /page 3/))).toEqual([]);
  });

  it.each(seeds(2))("survives a power cut at every backend call, seed %i", (seed) => {
    const disk = small().clone(seed);
    const db = open(disk.backend(), { cacheSize: seed % 2 ? TINY_CACHE : 1 << 20 });
    db.map("notes").put("in the journal", seed);
    const contents = contentsOf(db).join();
    const moments = [];
    // A cut during a call leaves what a cut just before the next does, and reads and scratch leave nothing.
    disk.observe(({ kind, path }) => kind !== "read" && path !== "scratch" && moments.push(disk.clone()));
    db.compact();
    disk.observe(undefined);
    expect(moments.length).toBeGreaterThan(20);
    for (const moment of [...moments, disk]) {
      moment.cutPower();
      expect(readStore(moment.backend(), contentsOf, { readOnly: false }).join() === contents).toBe(true);
    }
  });

  it("loses nothing, and can be run again, after any write or resize fails", () => {
    const contents = readStore(small().backend()).join();
    for (const kind of ["write", "setSize"]) {
      for (let nth = 1; ; nth++) {
        const disk = small();
        const db = open(disk.backend(), { cacheSize: 1 << 20 });
        disk.failAt(nth, kind);
        try {
          db.compact();
        } catch (error) {
          expect(error.code).toBe("STORE_IO");
        }
        if (disk.faultPending) break;
        expect(contentsOf(db).join() === contents).toBe(true);
        db.compact();
        db.map("notes").put("after", 1);
        disk.cutPower();
        expect(readStore(disk.backend(), (store) => store.map("notes").get("after"))).toBe(1);
      }
    }
  });
});
