import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { assertOneOf } from "../crash/harness/model.js";
import { stepsOf, TOUR } from "../crash/harness/workload.js";
import { imageOf, trial } from "../crash/trial.js";
import { forgeHeader, forgePages, forgeRecords, recordOf } from "../fuzz/forge.js";
import { expectCode, openChecked } from "../support/stores.js";
import { add, opened, started } from "./managers.js";

const PADDING = 3;
const LETTER = Buffer.from("Dear reader, this is not a store. ".repeat(400));

function expectUntouched(disk, opener, message) {
  const before = imageOf(disk);
  for (const readOnly of [true, false]) expectCode(() => opener(disk, { readOnly }), "UNSUPPORTED_FORMAT", message);
  expect(imageOf(disk)).toEqual(before);
}

const openDatabase = (disk, options) => open(disk.backend(), options);

function crashedDatabase() {
  const disk = new SimulatedDisk();
  open(disk.backend()).map("a").put(1, "one");
  disk.kill();
  return disk;
}

describe("what is not this release's is UNSUPPORTED_FORMAT and stays untouched", () => {
  it.each(["header", "journal", "data", "scratch", "creating", "unfinished-copy"])(
    "a foreign file named %s",
    (name) => {
      const disk = new SimulatedDisk();
      disk.setContents(name, LETTER);
      const message = new RegExp(`resource "${name}" is not part of a Keelstore store`);
      expectUntouched(disk, openDatabase, message);
      if (name !== "data") expectUntouched(disk, started, message);
    },
  );

  it("foreign files that a backup would take for its own unfinished copy", () => {
    const disk = new SimulatedDisk();
    for (const name of ["unfinished-copy", "data"]) disk.setContents(name, LETTER);
    const backUp = () => openChecked().backup(disk.backend());
    expectCode(backUp, "UNSUPPORTED_FORMAT", /"unfinished-copy" is not part of a Keelstore store/);
    for (const name of ["unfinished-copy", "data"]) expect(LETTER.equals(disk.contents(name))).toBe(true);
  });

  it("a foreign file with the name of a new resource", () => {
    const disk = new SimulatedDisk();
    disk.setContents("letter", LETTER);
    const manager = started(disk);
    expectCode(() => opened(manager, "letter"), "UNSUPPORTED_FORMAT", /"letter" is not part of this store/);
    manager.stop();
    expect(LETTER.equals(disk.contents("letter"))).toBe(true);
  });

  it.each([
    ["a newer version", 16, 2, /format version 2; this release reads 1/],
    ["a required feature", 20, 0x80, /needs features that this release lacks \(flags 0x80\)/],
  ])("%s", (_, offset, value, message) => {
    const disk = crashedDatabase();
    forgeHeader(disk, (slot) => {
      slot[offset] = value;
    });
    expectUntouched(disk, openDatabase, message);
    expectUntouched(disk, started, message);
  });

  it("a newer heap", () => {
    const disk = crashedDatabase();
    openDatabase(disk).close();
    forgePages(disk, "data", ([first]) => first.writeUInt32LE(2, 24));
    expectUntouched(disk, openDatabase, /the heap has format version 2/);
  });

  it("an area store that is opened as a database", () => {
    const disk = new SimulatedDisk();
    const manager = started(disk);
    add(opened(manager, "data"), "one");
    manager.stop();
    expectUntouched(disk, openDatabase, /is an area store, not a database/);
  });
});

describe("room to grow", () => {
  it("readers pass over padding records, wherever they lie", () => {
    trial(1, {}, (run) => {
      run.open();
      for (const step of stepsOf(["small", "files", "small"], 1)) run.perform(step);
      const padded = run.killed();
      const padding = (length) => recordOf(PADDING, Buffer.alloc(length, 0xee), 999);
      forgeRecords(padded.disk, (records) => {
        records.splice(0, records.length, ...records.flatMap((record) => [padding(record.length % 100), record]));
        records.push(padding(0), padding(300));
      });
      const { db } = padded.open().session;
      assertOneOf(padded.ledger.state, [run.ledger.state]);
      expect(db.stats().recovery).toEqual({ closedCleanly: false, replayedCommits: 3, droppedBytes: 0 });
    });
  });

  it.each([
    ["a database", {}, ["data"]],
    ["an area store", { areas: true }, ["a", "c"]],
  ])("%s leaves the reserved bytes of every page alone", (_, setup, resources) => {
    const [pageSize, reservedBytes] = [8192, 2000];
    trial(1, { ...setup, pageSize }, (run) => {
      started(run.disk, { pageSize }).stop();
      forgeHeader(run.disk, (slot) => {
        slot.writeUInt16LE(reservedBytes, 28);
      });
      run.open();
      for (const step of stepsOf([...TOUR, "bulk"], 1)) run.perform(step);
      run.cut().open();
      run.close();
      for (const name of resources) {
        const bytes = run.disk.contents(name);
        expect(bytes.length).toBeGreaterThan(pageSize);
        expect(bytes.findIndex((byte, at) => byte !== 0 && at % pageSize >= pageSize - reservedBytes)).toBe(-1);
      }
    });
  });
});
