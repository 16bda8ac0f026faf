// Jobs whose cost should grow no faster than their size.
import assert from "node:assert/strict";
import type * as Keelstore from "@keelstore/node";
import type { Database } from "../engines/keelstore.js";

/** A job at any size. */
export interface Job {
  readonly title: string;
  /** Sets the job up in an empty database. What it returns is timed, and checks its own answer. */
  prepare(db: Database, size: number, keelstore: typeof Keelstore): () => void;
}

/** Three of these fill a leaf. */
const LONG_TEXT = "x".repeat(1200);

function times<T>(length: number, make: (index: number) => T): T[] {
  return Array.from({ length }, (_, index) => make(index));
}

interface Waiting {
  first(): { id: number } | undefined;
  last(): { id: number } | undefined;
  count(): number;
}

/** A queue whose last quarter is waiting. The query is run `size` times, so a scan would make the job quadratic. */
function onQueue(title: string, ask: (waiting: Waiting, size: number) => void): Job {
  return {
    title,
    prepare(db, size, { defineTable }) {
      const columns = { id: "integer", state: "text" } as const;
      const jobs = db.table(defineTable("jobs", { columns, primaryKey: ["id"], indexes: [{ columns: ["state"] }] }));
      jobs.insertMany(times(4 * size, (n) => ({ id: n + 1, state: n < 3 * size ? "done" : "waiting" })));
      const waiting = jobs.where("state", "=", "waiting");
      return () => times(size, () => ask(waiting, size));
    },
  };
}

/** A list of `size` parts, each of which passes one of the table's `4 * size` rows. */
function longList(title: string, part: (keelstore: typeof Keelstore, row: number) => Part, negated = false): Job {
  return {
    title,
    prepare(db, size, keelstore) {
      const columns = { a: "integer", b: "integer", c: "integer" } as const;
      const table = db.table(keelstore.defineTable("t", { columns, primaryKey: ["a", "b"] }));
      table.insertMany(times(4 * size, (n) => ({ a: n, b: n % 7, c: 10 * n })));
      const list = times(size, (n) => part(keelstore, 4 * n)).reduce((all, next) => keelstore.or(all, next));
      const predicate = negated ? keelstore.not(list) : list;
      return () => assert.equal(table.where(predicate).toArray().length, negated ? 3 * size : size);
    },
  };
}

type Part = Keelstore.Predicate<["a" | "b", "=", number] | ["c", "between", readonly [number, number]]>;

const compoundKey = ({ and, cmp }: typeof Keelstore, n: number): Part => and(cmp("a", "=", n), cmp("b", "=", n % 7));

/** Transactions that are all open at once, each with a put of its own. */
function openTransactions(db: Database, size: number, commitsBetween: boolean): Keelstore.KeyObjectTransaction[] {
  const map = db.map("m");
  map.put(-1, 0);
  return times(size, (n) => {
    const transaction = db.begin();
    transaction.map("m").put(n, n);
    if (commitsBetween) map.put(-1, n);
    return transaction;
  });
}

/** Snapshots, oldest first. After each, a commit changes another leaf. */
function snapshots(db: Database, size: number): Keelstore.Snapshot[] {
  const map = db.map("m");
  db.transaction(() => times(3 * size, (n) => map.put(n, LONG_TEXT)));
  return times(size, (n) => {
    const snapshot = db.snapshot();
    map.put(3 * n, LONG_TEXT.toUpperCase());
    return snapshot;
  });
}

/** Does `act` to each of the things that `make` has set up. */
function each<T>(title: string, make: (db: Database, size: number) => T[], act: (item: T, size: number) => void): Job {
  return {
    title,
    prepare(db, size) {
      const items = make(db, size);
      return () => {
        for (const item of items) act(item, size);
      };
    },
  };
}

/** The jobs, by name. */
export const JOBS: Readonly<Record<string, Job>> = {
  first: onQueue("N first() on a value that N rows have", (rows, size) => assert.equal(rows.first()?.id, 3 * size + 1)),
  last: onQueue("N last() on the same", (rows, size) => assert.equal(rows.last()?.id, 4 * size)),
  count: onQueue("N count() on the same", (rows, size) => assert.equal(rows.count(), size)),
  "or-keys": longList("an or of N compound keys", compoundKey),
  "or-ranges": longList("an or of N ranges, with no index", ({ cmp }, n) => cmp("c", "between", [10 * n, 10 * n + 5])),
  "not-keys": longList("all but N compound keys", compoundKey, true),
  "not-values": longList("all but N values", ({ cmp }, n) => cmp("a", "=", n), true),
  commit: each(
    "committing N open transactions",
    (db, size) => openTransactions(db, size, false),
    (transaction) => transaction.commit(),
  ),
  rollback: each(
    "rolling N transactions back, oldest first",
    (db, size) => openTransactions(db, size, false),
    (transaction) => transaction.rollback(),
  ),
  "rollback-staggered": each(
    "the same, with a commit after each began",
    (db, size) => openTransactions(db, size, true),
    (transaction) => transaction.rollback(),
  ),
  "read-snapshots": each("a read from each of N snapshots", snapshots, (snapshot, size) =>
    assert.equal(snapshot.map("m").get(3 * (size - 1)), LONG_TEXT),
  ),
  "close-newest": each(
    "closing N snapshots, newest first",
    (db, size) => snapshots(db, size).reverse(),
    (snapshot) => snapshot.close(),
  ),
  "close-oldest": each("closing N snapshots, oldest first", snapshots, (snapshot) => snapshot.close()),
  names: each(
    "a commit from begin() to each of N maps",
    (db, size) => times(size, (n) => ({ db, name: db.map(`map ${n}`).name })),
    ({ db, name }) => {
      const transaction = db.begin();
      transaction.map(name).put(0, 0);
      transaction.commit();
    },
  ),
};
