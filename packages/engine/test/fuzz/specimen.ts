import assert from "node:assert/strict";
import { SimulatedDisk } from "@keelstore/conformance";
import { defineTable, open } from "@keelstore/engine";
import { Random, someText, withSeed } from "../crash/harness/seeded.js";
import { optionsFor, PLAIN } from "../support/sealed-pages.js";
import { refusalOf } from "./caps.js";

const OPTIONS = { cacheSize: 48 * 4096, durability: "relaxed" };
const DEEP_KEYS = 24;
const deepKey = (index) => "k".repeat(900) + String(index).padStart(3, "0");

const People = defineTable("people", {
  columns: { id: "integer", name: "text", age: "integer?" },
  primaryKey: ["id"],
  indexes: [{ columns: ["name"], unique: false }],
});

/** A small closed database with a bit of everything: a tree of three levels, areas, free blocks, files and a table. */
export function specimen(views, variant = PLAIN) {
  const disk = new SimulatedDisk({ views });
  const random = new Random(1);
  withSeed(1, () => {
    const db = open(disk.backend(), { ...OPTIONS, ...variant });
    for (let index = 0; index < DEEP_KEYS; index++) db.map("deep").put(deepKey(index), index);
    const mixed = db.map("mixed");
    for (let index = 0; index < 60; index++) {
      const large = someText(random, random.between(1400, 2500));
      mixed.put([index, "é", 1n << 70n], index % 5 === 0 ? large : { index, at: new Date(0), tags: new Set(["x"]) });
    }
    for (const index of [10, 30, 35]) mixed.delete([index, "é", 1n << 70n]);
    db.getDataFile("inline", "w").put(random.bytes(40));
    const file = db.getDataFile("chunked", "w");
    file.put(random.bytes(14_000));
    file.position = 5000;
    file.shift(3000);
    db.table(People).insertMany(Array.from({ length: 20 }, (_, id) => ({ id, name: `name ${id % 7}`, age: id })));
    db.close();
  });
  return disk;
}

/** Leaves some commits in the journal of a copy. */
export function withJournal(closed) {
  const disk = closed.clone();
  withSeed(2, () => {
    const db = open(disk.backend(), { cacheSize: 1 << 20, ...optionsFor(disk) });
    db.map("deep").put(deepKey(3), "changed");
    db.map("new").put(1, "x".repeat(5000));
    db.getDataFile("chunked", "w").put(new Uint8Array(30).fill(7));
  });
  disk.kill();
  return disk;
}

/** A forged size may be of a file that is all hole, so only its two ends are read. */
function readFile(file) {
  file.get(Math.min(file.size, 20_000));
  for (const back of [9000, 1]) {
    file.position = Math.max(0, file.size - back);
    file.get(file.size - file.position);
  }
}

function walkRange(range) {
  for (let steps = 0; range.position < range.size && steps < 10; steps++) range.positionOnNextKey();
}

const READS = [
  (db) => db.stats(),
  (db) => db.listMaps(),
  ...["deep", "mixed"].flatMap((name) => [
    (db) => [...db.map(name).entries()],
    (db) => [...db.map(name).keys({ reverse: true })],
    (db) => [...db.map(name).values({ offset: 11, limit: 3 }), db.map(name).count({ gt: deepKey(9) })],
  ]),
  (db) => Array.from({ length: DEEP_KEYS }, (_, index) => db.map("deep").get(deepKey(index))),
  (db) => [...db.getDataRange()].map((key) => readFile(db.getDataFile(key))),
  (db) => walkRange(db.getDataRange()),
  (db) => db.prefetchKeys(["chunked"]),
  (db) => db.table(People).toArray(),
  (db) => db.table(People).where("name", "=", "name 3").toArray(),
];

function fileAt(db, random) {
  const file = db.getDataFile(random.pick(["chunked", "chunked", "inline"]), "w");
  file.position = random.below(Math.min(file.size, 20_000) + 1);
  return file;
}

const WRITES = [
  (db, random) => db.map("deep").put(`${deepKey(random.below(DEEP_KEYS))}+`, someText(random, 300)),
  (db, random) => db.map("deep").delete(deepKey(random.below(DEEP_KEYS))),
  (db, random) => db.map("deep").clear({ gte: deepKey(random.below(12)), lt: deepKey(random.between(12, 24)) }),
  (db, random) => db.map("mixed").put([random.below(60), "é", 1n << 70n], someText(random, random.below(6000))),
  (db, random) => db.map("mixed").clear({ gte: [random.below(60)] }),
  (db, random) => fileAt(db, random).put(random.bytes(random.below(9000))),
  (db, random) => fileAt(db, random).shift(random.below(1000)),
  (db, random) => {
    const file = fileAt(db, random);
    file.shift(-random.below(file.position + 1));
  },
  (db, random) => db.getDataFile("copy", "w").copyFrom(fileAt(db, random), 10_000),
  (db, random) => db.table(People).update(random.below(20), { name: "other" }),
  (db, random) => db.table(People).delete(random.below(20)),
];

const DROPS = [(db) => db.dropMap("deep"), (db) => db.dropMap("mixed"), (db) => db.getDataRange().delete()];

/**
 * Opens a forged specimen, reads all of it, writes to it and closes it. Any step may be refused, with a code. A store
 * that passed `check` and could be read must still pass it after the writes. Returns how it went.
 */
export function exercise(disk, random, variant = PLAIN) {
  let db: ReturnType<typeof open>;
  const refusal = refusalOf(() => {
    db = open(disk.backend(), { ...OPTIONS, ...variant });
  });
  if (refusal !== undefined) return refusal;
  const passed = db.check().ok;
  const isSound = READS.map((read) => refusalOf(() => read(db))).every((code) => code === undefined) && passed;
  for (const write of [...Array.from({ length: 10 }, () => random.pick(WRITES)), random.pick(DROPS)]) {
    refusalOf(() => write(db, random));
  }
  refusalOf(() => random.pick(READS)(db));
  const { problems } = db.check();
  if (isSound) assert.deepEqual(problems, []);
  refusalOf(() => db.close());
  assert.deepEqual(disk.violations, []);
  return isSound ? "sound" : "damaged";
}
