import { describe, expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { expectCode } from "../support/stores.js";
import { assertOneOf } from "./harness/model.js";
import { openOn } from "./harness/run.js";
import { during, Random } from "./harness/seeded.js";
import { stepsOf } from "./harness/workload.js";
import { imageOf, trial, warningLog } from "./trial.js";

const PAGE = 4096;
const LOG_START = 8192;

/** What a reader gets that does not run `check` first: a state, or the error. */
function readDamaged(run, options = {}) {
  try {
    const session = openOn(run.disk, run.setup, options);
    return { state: session.readUnchecked(), db: session.db };
  } catch (error) {
    return { error };
  }
}

function damaged(run, harm) {
  const copy = run.killed();
  harm(copy.disk);
  return copy;
}

/** Leaves `count` small commits in the journal. Returns each one's record, with the state before it. */
function logCommits(run, seed, count) {
  run.complete(stepsOf(["bulk"], seed)).open();
  return stepsOf(Array(count).fill("small"), seed).map((step) => {
    const record = { before: run.ledger.state, start: 0, end: 0 };
    run.observe(
      ({ kind, path, position, length }) => {
        if (kind === "write" && path === "journal") Object.assign(record, { start: position, end: position + length });
      },
      () => run.perform(step),
    );
    return record;
  });
}

function expectCorrupt(run, message) {
  // A writer removes what a dead one left in scratch before it recovers, since recovery may need the room.
  const lasting = () => ({ ...imageOf(run.disk), scratch: undefined });
  const before = lasting();
  for (const readOnly of [true, false]) expectCode(() => openOn(run.disk, run.setup, { readOnly }), "CORRUPT", message);
  expect(lasting()).toEqual(before);
}

describe.each(seeds(1))("with seed %i", (seed) => {
  it.each([false, true])("a bit flipped in any page is CORRUPT and names the page (views: %s)", (views) => {
    trial(seed, { views }, (run) => {
      const random = new Random(seed);
      run.complete(stepsOf(["small", "bulk", "files"], seed));
      let refused = 0;
      for (let page = 0; page < run.disk.contents("data").length / PAGE; page++) {
        const offset = random.below(random.pick([16, PAGE]));
        const { state, db, error } = readDamaged(damaged(run, (disk) => disk.flipBit("data", page * PAGE + offset)));
        const naming = expect.stringContaining(`resource "data" is damaged: page ${page} fails its checksum`);
        if (error) {
          expect(error).toMatchObject({ code: "CORRUPT", message: naming });
          refused++;
        } else {
          assertOneOf(state, [run.ledger.state]);
          expect(db.check().problems).toEqual([naming]);
        }
      }
      expect(refused).toBeGreaterThan(20);
    });
  });

  it("a bit flipped in a page under the journal's patches is CORRUPT or made good", () => {
    trial(seed, {}, (run) => {
      logCommits(run, seed, 3);
      for (let page = 0; page < run.disk.contents("data").length / PAGE; page++) {
        const { state, error } = readDamaged(damaged(run, (disk) => disk.flipBit("data", page * PAGE + 4000)));
        if (error) expect(error).toMatchObject({ code: "CORRUPT", message: expect.stringContaining(`page ${page} `) });
        else assertOneOf(state, [run.ledger.state]);
      }
    });
  });

  it("a data file that is cut short or missing is CORRUPT at once", () => {
    trial(seed, { views: true }, (run) => {
      run.complete(stepsOf(["bulk"], seed));
      const size = run.disk.contents("data").length;
      for (const kept of [0, 1, PAGE, size - PAGE, size - 1, new Random(seed).below(size)]) {
        const cutShort = damaged(run, (disk) => disk.truncate("data", kept));
        expectCorrupt(cutShort, /resource "data" is damaged: page \d+ is cut off/);
      }
      const missing = damaged(run, (disk) => disk.backend().createStoreDataAccessor("data").delete());
      expectCorrupt(missing, /resource "data" is damaged: page \d+ is missing/);
    });
  });

  it("a bit flipped in one header slot or one label loses nothing", () => {
    trial(seed, {}, (run) => {
      run.open();
      for (const step of stepsOf(["small", "small"], seed)) run.perform(step);
      for (const [path, length] of [
        ["header", 89],
        ["journal", 44],
      ]) {
        for (let offset = seed % 3; offset < length; offset += 3) {
          const position = offset + ((offset + seed) % 2) * PAGE;
          during(`${path}, byte ${position}`, () => damaged(run, (disk) => disk.flipBit(path, position)).open());
        }
      }
    });
  });

  it("a bit flipped in a record that a later one shows to be synced is CORRUPT", () => {
    trial(seed, {}, (run) => {
      const random = new Random(seed);
      for (const { start, end } of logCommits(run, seed, 4).slice(0, -1)) {
        for (const position of [start, start + 4, start + 8, start + 16, random.between(start, end - 1), end - 1]) {
          const flipped = damaged(run, (disk) => disk.flipBit("journal", position));
          expectCorrupt(flipped, new RegExp(`resource "journal" is damaged: the record at byte ${start} was synced`));
        }
      }
    });
  });

  it("a bit flipped in the last record drops that commit, and says so", () => {
    trial(seed, {}, (run) => {
      const { before, start, end } = logCommits(run, seed, 3).at(-1);
      for (const position of [start, start + 4, start + 8, start + 16, start + 32, end - 1]) {
        const logger = warningLog();
        const flipped = damaged(run, (disk) => disk.flipBit("journal", position));
        const { state, db } = readDamaged(flipped, { logger });
        assertOneOf(state, [before]);
        expect(db.stats().recovery).toMatchObject({ closedCleanly: false, replayedCommits: 2 });
        expect(db.stats().recovery.droppedBytes).toBeGreaterThan(0);
        expect(logger.warnings).toEqual([expect.stringMatching(/dropped \d+ bytes of torn journal after commit \d+/)]);
      }
    });
  });

  it("damage to relaxed commits that were never synced keeps the whole ones before it", () => {
    trial(seed, { durability: "relaxed" }, (run) => {
      for (const { before, end } of logCommits(run, seed, 4)) {
        const { state, db } = readDamaged(damaged(run, (disk) => disk.flipBit("journal", end - 1)));
        assertOneOf(state, [before]);
        expect(db.check().problems).toEqual([]);
      }
    });
  });

  it("damage to the journal's tail is CORRUPT once write-back has begun to overwrite pages", () => {
    trial(seed, { durability: "relaxed" }, (run) => {
      const records = logCommits(run, seed, 4);
      let interrupted: typeof run;
      run.observe(
        ({ kind, path }) => {
          if (kind === "sync" && path === "data") interrupted = run.cut("all");
        },
        () => run.close(),
      );
      for (const { end } of records) {
        const flipped = damaged(interrupted, (disk) => disk.flipBit("journal", end - 1));
        expectCorrupt(flipped, /was synced and is lost/);
      }
    });
  });

  it("a hole in the synced part of the journal, or a journal cut short, is CORRUPT", () => {
    trial(seed, {}, (run) => {
      const [first, second, , last] = logCommits(run, seed, 4);
      const holed = run.disk.contents("journal").fill(0, first.start, second.end);
      expectCorrupt(
        damaged(run, (disk) => disk.setContents("journal", holed)),
        /"journal" is damaged: the record at byte 8192 was synced and is lost/,
      );
      for (const size of [second.end, last.start, last.end - 1]) {
        const cutShort = damaged(run, (disk) => disk.truncate("journal", size));
        expectCorrupt(cutShort, /"journal" is damaged: it has been cut from \d+ bytes/);
      }
      for (const size of [0, 20, PAGE, LOG_START - 1]) {
        const cutShort = damaged(run, (disk) => disk.truncate("journal", size));
        expectCorrupt(cutShort, /resource "journal"/);
      }
    });
  });
});

describe("parts that do not belong together", () => {
  const closedStore = (seed) => trial(seed, {}, (run) => run.complete(stepsOf(["bulk"], 1)));

  it("a good page in another place, or from another store, is CORRUPT", () => {
    const run = closedStore(1);
    const pages = run.disk.contents("data");
    const foreign = closedStore(2).disk.contents("data");
    for (const page of [pages.slice(9 * PAGE, 10 * PAGE), foreign.slice(10 * PAGE, 11 * PAGE)]) {
      pages.set(page, 10 * PAGE);
      const { error } = readDamaged(damaged(run, (disk) => disk.setContents("data", pages)));
      expect(error).toMatchObject({ code: "CORRUPT", message: expect.stringContaining("page 10 fails its checksum") });
    }
  });

  it("a journal from another store is CORRUPT, whether or not the store was closed", () => {
    const run = closedStore(1);
    const swap = (disk) => disk.setContents("journal", closedStore(2).disk.contents("journal"));
    expectCorrupt(damaged(run, swap), /"journal" belongs to another store/);
    expectCorrupt(damaged(run.open(), swap), /"journal" belongs to another store/);
  });

  it("an older copy of the journal or of the header is CORRUPT", () => {
    const run = closedStore(1);
    const old = run.killed().disk;
    run.complete(stepsOf(["small"], 1)).open();
    const restored = (path) => damaged(run, (disk) => disk.setContents(path, old.contents(path)));
    expectCorrupt(restored("journal"), /"journal" is older than the store's header/);
    expectCorrupt(restored("header"), /"journal" is newer than the store's header/);
  });

  it("pages that are newer than the header and journal are CORRUPT", () => {
    const run = closedStore(1);
    const old = run.killed();
    old.disk.setContents("data", run.complete(stepsOf(["spilled", "small"], 2)).disk.contents("data"));
    expect(readDamaged(old).error.message).toMatch(/page \d+ was written by a commit that the journal has lost/);
  });

  it("a missing journal is CORRUPT unless the store was closed", () => {
    const run = closedStore(1);
    const remove = (disk) => disk.backend().createStoreDataAccessor("journal").delete();
    damaged(run, remove)
      .complete(stepsOf(["small"], 2))
      .open();
    expectCorrupt(damaged(run.open(), remove), /"journal" is missing, and the store was not closed cleanly/);
  });

  it("a header with both slots damaged, cut off or missing is CORRUPT, and is never made anew", () => {
    const run = closedStore(1);
    const harms = [
      (disk) => [30, PAGE + 30].map((position) => disk.flipBit("header", position)),
      (disk) => [0, PAGE].map((position) => disk.flipBit("header", position)),
      (disk) => disk.truncate("header", 50),
      (disk) => disk.truncate("header", 0),
      (disk) => disk.backend().createStoreDataAccessor("header").delete(),
    ];
    for (const harm of harms) expectCorrupt(damaged(run, harm), /resource "header" is (damaged in both slots|missing)/);
    damaged(run, (disk) => disk.truncate("header", PAGE)).open();
  });

  it("opening a closed store mends a damaged label, so that the other can be torn", () => {
    const run = damaged(closedStore(1), (disk) => disk.flipBit("journal", 20)).open();
    damaged(run, (disk) => disk.flipBit("journal", PAGE + 20)).open();
  });
});

it("a page that reads wrongly just once, during replay, does not lose its patches in silence", () => {
  trial(1, {}, (run) => {
    logCommits(run, 1, 3);
    const crashed = run.killed();
    let flipped: number;
    let readsSince = 0;
    crashed.disk.observe(({ kind, path, position }) => {
      if (kind !== "read" || path !== "data" || readsSince++ > 1) return;
      flipped = crashed.disk.flipBit("data", flipped ?? position + 100, 0);
    });
    expect(readDamaged(crashed).error?.message).toMatch(/page \d+ was unreadable while the journal was replayed/);
    crashed.disk.kill();
    crashed.open();
  });
});

it("a spilled page that is damaged in scratch is CORRUPT, and its transaction leaves no trace", () => {
  trial(1, {}, (run) => {
    const { db } = run.open().session;
    const transaction = db.begin();
    for (let key = 0; key < 100; key++) transaction.map("a").put(key, "x".repeat(1000));
    for (let at = 2000; at < run.disk.contents("scratch").length; at += PAGE) run.disk.flipBit("scratch", at);
    expectCode(() => transaction.commit(), "CORRUPT", /resource "scratch" is damaged: page \d+ fails its checksum/);
    expect(run.session.read().size).toBe(0);
    run.killed().open();
  });
});
