import { SimulatedDisk } from "@keelstore/conformance";
import { beforeAll, describe, expect, it } from "vitest";
import { openOn, Run } from "../crash/harness/run.js";
import { Random, withSeed } from "../crash/harness/seeded.js";
import { stepsOf } from "../crash/harness/workload.js";
import { ENCRYPTED } from "../support/sealed-pages.js";
import { refusalOf } from "./caps.js";
import { fuzz } from "./cases.js";
import { forgeHeader, forgeLabel, forgePages, forgePlainPages, forgeRecords, PAGE, RECORD_HEADER } from "./forge.js";
import { mutateBytes, mutateNumber, mutatePages } from "./mutations.js";
import { exercise, specimen, withJournal } from "./specimen.js";

function mutateHeaderOrLabel(random, disk) {
  const change = (bytes) => mutateNumber(random, bytes, random.between(12, bytes.length - 1));
  if (random.oneIn(5)) forgeLabel(disk, random.pick([0, PAGE]), change);
  else forgeHeader(disk, change);
}

function mutateRecords(random, disk) {
  forgeRecords(disk, (records) => {
    const index = random.below(records.length);
    const record = records[index];
    const changes = mutateBytes(random, record.subarray(RECORD_HEADER));
    const choice = random.below(8);
    if (choice === 0) mutateNumber(random, record, random.between(20, RECORD_HEADER - 1));
    else if (choice === 1) records.splice(index, 1, ...(random.oneIn(2) ? [] : [Buffer.from(random.pick(records))]));
    else records[index] = Buffer.concat([record.subarray(0, RECORD_HEADER), changes]);
  });
}

describe("bad contents under valid checksums give a coded error or valid data", () => {
  let closed: SimulatedDisk[];
  let crashed: SimulatedDisk;
  beforeAll(() => {
    closed = [specimen(false), specimen(true)];
    crashed = withJournal(closed[0]);
  });

  it("but forging alone harms nothing", () => {
    const disk = crashed.clone();
    forgeHeader(disk, () => {});
    forgeLabel(disk, PAGE, () => {});
    forgePages(disk, "data", () => {});
    forgeRecords(disk, (records) => expect(records.length).toBeGreaterThan(2));
    for (const path of ["header", "journal", "data"]) {
      expect(Buffer.compare(disk.contents(path), crashed.contents(path))).toBe(0);
    }
    expect(exercise(disk, new Random(1))).toBe("sound");
  });

  it("in a database's pages", () => {
    const outcomes = fuzz(60, (random) => {
      const disk = random.pick(closed).clone();
      forgePages(disk, "data", (pages) => {
        for (let left = random.pick([1, 1, 2, 4]); left > 0; left--) mutatePages(random, pages);
      });
      return exercise(disk, random);
    });
    expect(outcomes.damaged).toBeGreaterThan(30);
  });

  it("in an area store's pages", () => {
    const setup = { areas: true };
    const steps = stepsOf(["files", "small", "files", "small", "files", "files"], 1);
    const base = withSeed(1, () => new Run(new SimulatedDisk(), setup).complete(steps).disk);
    const outcomes = fuzz(30, (random) => {
      const disk = base.clone();
      forgePages(disk, "files", (pages) => mutatePages(random, pages));
      const session = openOn(disk, setup);
      let ids = [];
      const refusal = refusalOf(() => {
        ids = session.store("files").getAllAreas();
      });
      for (let left = 12; left > 0; left--) {
        refusalOf(() => ids.push(session.store("files").createArea(random.below(5000)).id));
        refusalOf(() => session.store("files").deleteArea(random.pick(ids) ?? 0));
      }
      const later = refusalOf(() => session.store("files").getAllAreas());
      if (refusal === undefined) expect(later).toBeUndefined();
      refusalOf(() => session.close());
      return refusal ?? "sound";
    });
    expect(outcomes.CORRUPT).toBeGreaterThan(5);
  });

  it("in the header and the labels", () => {
    const outcomes = fuzz(40, (random) => {
      const disk = random.pick([closed[0], crashed]).clone();
      mutateHeaderOrLabel(random, disk);
      return exercise(disk, random);
    });
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(["CORRUPT", "UNSUPPORTED_FORMAT", "sound"]));
  });

  it("in the journal's records", () => {
    const outcomes = fuzz(40, (random) => {
      const disk = crashed.clone();
      mutateRecords(random, disk);
      return exercise(disk, random);
    });
    expect(Object.keys(outcomes)).toEqual(expect.arrayContaining(["CORRUPT", "damaged", "sound"]));
  });
});

describe("in an encrypted store", () => {
  let closed: SimulatedDisk;
  beforeAll(() => {
    closed = specimen(false, ENCRYPTED);
  });

  const outcomesOf = (count, base, forge) =>
    fuzz(count, (random) => {
      const disk = base.clone();
      forge(random, disk);
      return exercise(disk, random, ENCRYPTED);
    });

  it("bad pages that are sealed with the right key give a coded error or valid data", () => {
    expect(outcomesOf(1, closed, (_, disk) => forgePlainPages(disk, () => {}))).toEqual({ sound: 1 });
    const outcomes = outcomesOf(30, closed, (random, disk) =>
      forgePlainPages(disk, (pages) => mutatePages(random, pages)),
    );
    expect(outcomes.damaged).toBeGreaterThan(10);
  });

  it.each([mutateHeaderOrLabel, mutateRecords])("%o never leads to a store that opens and is damaged", (forge) => {
    const outcomes = outcomesOf(30, withJournal(closed), forge);
    expect(outcomes.CORRUPT).toBeGreaterThan(10);
    expect(outcomes.damaged).toBeUndefined();
  });
});
