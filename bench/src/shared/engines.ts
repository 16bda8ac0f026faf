// The engines that several processes can open at once.
import { type Backend, keelstoreMap, openKeelstore } from "../engines/keelstore.js";
import { lmdbMap, openLmdb } from "../engines/lmdb.js";
import { type MapStore, STANDARD, type Tuning } from "../engines/map-engine.js";
import { openSqlite, sqliteMap } from "../engines/sqlite.js";
import type { Contender } from "../harness/suite.js";
import { VARYING } from "../maps/shapes.js";
import { describePackage } from "../report/machine.js";

const SHARED: Tuning = { ...STANDARD, shared: true };

/** One process's handle on the store. */
export interface SharedStore extends MapStore<string> {
  /** Runs `steps` as one durable transaction, with no other process's commit in between. */
  transaction(steps: () => void): void;
}

/** An engine as the members see it. */
export interface SharedEngine extends Omit<Contender, "start"> {
  open(directory: string): Promise<SharedStore>;
}

function keelstoreShared(backend: Backend): SharedEngine {
  return {
    name: backend,
    role: "keelstore",
    settings: `Keelstore on the ${backend} backend, opened as \`shared\`; every read sees the latest commit`,
    async open(directory) {
      const db = await openKeelstore(backend, directory, SHARED);
      return { ...keelstoreMap(db, VARYING), transaction: (steps) => db.transaction(steps) };
    },
  };
}

const lmdbShared: SharedEngine = {
  name: "lmdb",
  role: "peer",
  settings: `${describePackage("lmdb")}, tuned as for maps, with \`transactionSync\`; its reads keep one snapshot until a later turn of the event loop, and so can miss the latest commits`,
  async open(directory) {
    const db = await openLmdb(directory, VARYING, SHARED);
    return { ...lmdbMap(db, VARYING), transaction: (steps) => db.transactionSync(steps) };
  },
};

const sqliteShared: SharedEngine = {
  name: "sqlite",
  role: "peer",
  settings: `${describePackage("better-sqlite3")}, tuned as for maps, but with normal locking and \`BEGIN IMMEDIATE\``,
  async open(directory) {
    const db = await openSqlite(directory, SHARED);
    const transaction = db.transaction((steps: () => void) => steps());
    return { ...sqliteMap(db, VARYING), transaction: (steps) => transaction.immediate(steps) };
  },
};

/** Every contender. */
export const SHARED_ENGINES = [keelstoreShared("file"), keelstoreShared("mapped"), lmdbShared, sqliteShared];
