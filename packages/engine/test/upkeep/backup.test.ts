import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { createContainer, open, Tokens } from "@keelstore/engine";
import * as node from "@keelstore/node";
import { describe, expect, it } from "vitest";
import { Random, seeds } from "../support/random.js";
import { BACKENDS, expectCode, openChecked, TINY_CACHE, temporaryDirectory } from "../support/stores.js";
import { contentsOf, diskBytes, expectSteadyProgress, fill, People, readStore } from "./contents.js";
import { changesDuring, template } from "./surgery.js";

const large = template((db) => fill(db, 2000));
const small = template((db) => fill(db, 100));

function oneEntry() {
  const db = open(memoryBackend());
  db.map("m").put(1, "one");
  return db;
}

function expectOneEntry(disk) {
  expect(readStore(disk.backend(), (copy) => copy.map("m").get(1), { cacheSize: TINY_CACHE })).toBe("one");
}

describe("backup", () => {
  it.each(Object.keys(BACKENDS))("copies everything from a read-only database to %s", (backend) => {
    const [disk, target, reports] = [large(), BACKENDS[backend](), []];
    const db = open(disk.backend(), { readOnly: true, cacheSize: TINY_CACHE });
    const onProgress = (progress) => reports.push(progress);
    expect(changesDuring(disk, () => db.backup(target, { onProgress }))).toEqual([]);
    expectSteadyProgress(reports);
    const copy = openChecked(target);
    expect(contentsOf(copy)).toEqual(contentsOf(db));
    expect(copy.stats().recovery.closedCleanly).toBe(true);
    expect(copy.table(People).nextUniqueId()).toBe(2100);
  });

  it("takes a path or a URL, and keeps the page size", () => {
    const directory = temporaryDirectory();
    const db = fill(node.open("memory:", { pageSize: 16384 }), 100);
    db.backup(join(directory, "plain"));
    db.backup(`mapped:${join(directory, "mapped")}`);
    for (const name of ["plain", "mapped"]) {
      const read = (copy) => [copy.stats().pageSize, contentsOf(copy)];
      expect(readStore(node.fileBackend(join(directory, name)), read)).toEqual([16384, contentsOf(db)]);
      expect(readdirSync(join(directory, name)).sort()).toEqual(["data", "header", "journal", "lock"]);
    }
  });

  it("gives the target a journal of its own", () => {
    const [journal, target, container] = [new SimulatedDisk(), memoryBackend(), createContainer()];
    container.register(Tokens.JournalBackend, { useValue: journal.backend() });
    const db = fill(open(memoryBackend(), { container }), 50);
    expect(changesDuring(journal, () => db.backup(target))).toEqual([]);
    expect(readStore(target)).toEqual(contentsOf(db));
  });

  it("leaves out what is not committed", () => {
    const [db, target] = [openChecked(), memoryBackend()];
    db.map("m").put(1, "committed");
    db.transaction(() => {
      db.map("m").put(2, "pending");
      db.backup(target);
    });
    expect(readStore(target, (copy) => [...copy.map("m").keys()])).toEqual([1]);
  });

  it("keeps holes as holes, and writes a large store once, with no scratch", () => {
    const [db, disk] = [openChecked(), new SimulatedDisk()];
    const bytes = new Random(1).bytes(3000);
    const file = db.getDataFile("sparse", "w");
    db.transaction(() => {
      for (let island = 1; island <= 600; island++) {
        file.position = island * 2 ** 30;
        file.put(bytes);
      }
    });
    const written = new Map();
    disk.observe(({ kind, path, length }) => kind === "write" && written.set(path, (written.get(path) ?? 0) + length));
    db.backup(disk.backend());
    expect(diskBytes(disk)).toBeLessThan(1.1 * db.stats().usedBytes);
    expect(written.has("scratch")).toBe(false);
    expect(written.get("data") + written.get("journal")).toBeLessThan(1.1 * diskBytes(disk));
    readStore(disk.backend(), (copy) => {
      const copied = copy.getDataFile("sparse");
      copied.position = 234 * 2 ** 30 - 1;
      expect([copied.size, ...copied.get(3002)]).toEqual([file.size, 0, ...bytes, 0]);
    });
  });

  it("refuses a store, open or closed, and somebody else's files", () => {
    const [own, other, directory] = [small(), small(), temporaryDirectory()];
    const db = open(own.backend());
    const onto = (disk, code) => changesDuring(disk, () => expectCode(() => db.backup(disk.backend()), code));
    expect([...onto(other, "INVALID_ARGUMENT"), ...onto(own, "STORE_LOCKED")]).toEqual([]);
    other.truncate("header", 0);
    expect(onto(other, "CORRUPT")).toEqual([]);
    writeFileSync(join(directory, "data"), "mine");
    expectCode(() => db.backup(node.fileBackend(directory)), "UNSUPPORTED_FORMAT");
    expect([readdirSync(directory), readFileSync(join(directory, "data"), "utf8")]).toEqual([["data"], "mine"]);
    expect(db.stats().openSnapshots).toBe(0);
  });

  it("refuses bad arguments before it touches the target", async () => {
    const [db, disk] = [open(small().backend()), new SimulatedDisk()];
    expectCode(() => db.backup(42), "INVALID_ARGUMENT");
    expectCode(() => db.backup(disk.backend(), { signal: AbortSignal.abort() }), "INVALID_ARGUMENT", /signal/);
    await expect(db.backupAsync("")).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await expect(db.backupAsync(disk.backend(), { signal: 1 })).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
    await expect(db.backupAsync(disk.backend(), { signal: AbortSignal.abort("no") })).rejects.toBe("no");
    db.close();
    expectCode(() => db.backup(disk.backend()), "STORE_CLOSED");
    expect(disk.paths()).toEqual([]);
  });

  it("leaves only a lock if onProgress throws or the source is damaged", () => {
    const [source, disk] = [large(), new SimulatedDisk()];
    const db = open(source.clone().backend());
    const onProgress = ({ done, total }) => {
      if (done === total) throw new Error("enough");
    };
    expect(() => db.backup(disk.backend(), { onProgress })).toThrow("enough");
    expect(disk.paths()).toEqual(["lock"]);
    source.flipBit("data", 4096 + 100);
    expectCode(() => open(source.backend()).backup(disk.backend()), "CORRUPT");
    expect(disk.paths()).toEqual(["lock"]);
  });

  it("can be tried again after a call on the target fails", () => {
    const db = oneEntry();
    const calls = [];
    const model = new SimulatedDisk();
    model.observe(({ kind }) => calls.push(kind));
    db.backup(model.backend());
    // A handle that fails to close keeps its lock, whatever its user does.
    for (const nth of calls.flatMap((kind, at) => (kind === "close" ? [] : at + 1))) {
      const disk = new SimulatedDisk({ seed: nth });
      disk.failAt(nth);
      try {
        db.backup(disk.backend());
      } catch (error) {
        expect(error.code).toBe("STORE_IO");
        expectCode(() => open(disk.backend(), { readOnly: true }), "NOT_FOUND");
        db.backup(disk.backend());
      }
      expect([disk.faultPending, disk.violations]).toEqual([false, []]);
      expectOneEntry(disk);
    }
  });

  it.each(seeds(1))("is whole or absent after a kill or a power cut before any change, seed %i", (seed) => {
    const db = oneEntry();
    const disk = new SimulatedDisk({ seed });
    const moments = [];
    disk.observe(
      ({ kind }) => ["open", "write", "setSize", "sync", "delete"].includes(kind) && moments.push(disk.clone()),
    );
    // One that is cancelled, so that the cuts also fall while a draft is removed.
    expect(() => db.backup(disk.backend(), { onProgress: () => expect.fail("stop") })).toThrow("stop");
    db.backup(disk.backend());
    disk.observe(undefined);
    let absent = 0;
    for (const [at, moment] of moments.entries()) {
      if ((at + seed) % 3) moment.cutPower();
      try {
        open(moment.backend(), { readOnly: true, cacheSize: TINY_CACHE }).close();
      } catch (error) {
        expect(error.code).toBe("NOT_FOUND");
        db.backup(moment.backend());
        absent++;
      }
      expectOneEntry(moment);
    }
    expect(absent).toBeGreaterThan(40);
    disk.cutPower("none");
    expectOneEntry(disk);
  });

  it("does not let an unfinished copy become a new, empty store", () => {
    const disk = new SimulatedDisk();
    const db = open(small().backend());
    expectCode(() => db.backup(disk.backend(), { onProgress: () => disk.kill() }), "STORE_IO");
    expectCode(() => open(disk.backend()), "NOT_FOUND", /has not finished/);
    expectCode(() => node.repair(disk.backend(), memoryBackend()), "NOT_FOUND", /has not finished/);
  });
});

describe("backupAsync", () => {
  it("copies the state at the call, while writes and a compaction go on", async () => {
    const [db, target, reports] = [openChecked(large().backend(), { cacheSize: TINY_CACHE }), memoryBackend(), []];
    const contents = contentsOf(db);
    let isDone = false;
    const backup = db.backupAsync(target, { onProgress: (progress) => reports.push(progress) }).finally(() => {
      isDone = true;
    });
    let turns = 0;
    for (; !isDone; turns++) {
      db.map("notes").clear({ gte: 2000 - 300 * (turns + 1) });
      db.table(People).delete(turns + 1);
      db.getDataFile(["file", 1], "w").shift(10);
      if (turns === 2) db.compact();
      await new Promise(setImmediate);
    }
    await backup;
    expect(turns).toBeGreaterThan(4);
    expectSteadyProgress(reports);
    expect(readStore(target)).toEqual(contents);
    expect(db.stats().openSnapshots).toBe(0);
  });

  it("leaves only a lock when it is aborted or the database closes", async () => {
    const [db, disk] = [open(large().backend()), new SimulatedDisk()];
    for (const isDue of [({ done }) => done > 0, ({ done, total }) => done === total]) {
      const controller = new AbortController();
      const onProgress = (progress) => isDue(progress) && controller.abort();
      const backup = db.backupAsync(disk.backend(), { onProgress, signal: controller.signal });
      await expect(backup).rejects.toMatchObject({ name: "AbortError" });
      expect([disk.paths(), db.stats().openSnapshots]).toEqual([["lock"], 0]);
    }
    const backup = db.backupAsync(disk.backend());
    expectCode(() => db.backup(disk.backend()), "STORE_LOCKED");
    db.close();
    await expect(backup).rejects.toMatchObject({ code: "STORE_CLOSED" });
    expect(disk.paths()).toEqual(["lock"]);
  });
});
