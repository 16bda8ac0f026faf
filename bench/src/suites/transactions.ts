import { type Database, keelstore, keelstoreMap, openKeelstore } from "../engines/keelstore.js";
import { Stopwatch } from "../harness/measure.js";
import type { Contender, Suite } from "../harness/suite.js";
import { MapFixture } from "../maps/map-fixture.js";
import { pointReads } from "../maps/reads.js";
import { VARYING } from "../maps/shapes.js";
import { formatCount } from "../report/quantity.js";

const REPEATS = 100_000;

const ACTIONS: Readonly<Record<string, { title: string; act(db: Database): void }>> = {
  begin: { title: "begin() and commit()", act: (db) => db.begin().commit() },
  rollback: { title: "begin() and rollback()", act: (db) => db.begin().rollback() },
  snapshot: { title: "snapshot() and close()", act: (db) => db.snapshot().close() },
  transaction: { title: "an empty db.transaction()", act: (db) => db.transaction(() => {}) },
};

const empty: Contender = {
  ...keelstore("file"),
  async start(directory, entries) {
    const db = await openKeelstore("file", directory);
    const entry = (index: number): [string, string] => [VARYING.key(index), VARYING.value(index, 0)];
    await keelstoreMap(db, VARYING).load(new Stopwatch().chunks(entries, entry));
    return {
      run(id) {
        const { act } = ACTIONS[id];
        const watch = new Stopwatch();
        for (let done = 0; done < REPEATS; done++) act(db);
        return { value: watch.nanosecondsPer(REPEATS) };
      },
      close: () => db.close(),
    };
  },
};

const pointRead: Contender = {
  name: "get",
  role: "baseline",
  settings: "A random point read from Keelstore on the file backend, in a store of the same size",
  start(directory, entries) {
    const fixture = new MapFixture(keelstore("file"), VARYING, directory, entries);
    return { run: (_, round) => pointReads(fixture, round), close: () => fixture.close() };
  },
};

/** Starting and ending a transaction or a snapshot should cost under three point reads, in a store of any size. */
export const suite: Suite = {
  title: (entries) => `Empty transactions and snapshots, over ${formatCount(entries)} entries`,
  entries: [10_000, 1_000_000],
  contenders: [empty, pointRead],
  workloads: Object.entries(ACTIONS).map(([id, { title }]) => ({
    id,
    title,
    unit: "ns",
    contenders: [empty.name, pointRead.name],
    goals: [{ against: pointRead.name, ratio: 1 / 3 }],
  })),
};
