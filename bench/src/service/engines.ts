// The engines as a server would use them: each `put` resolves once it is durable.
import { setImmediate } from "node:timers/promises";
import { classicLevel } from "../engines/classic-level.js";
import { type Backend, keelstoreMap, openKeelstore } from "../engines/keelstore.js";
import { lmdbMap, openLmdb } from "../engines/lmdb.js";
import type { MapEngine } from "../engines/map-engine.js";
import { sqlite } from "../engines/sqlite.js";
import { describePackage } from "../report/machine.js";

function keelstoreAsync(backend: Backend): MapEngine {
  return {
    name: backend,
    role: "keelstore",
    settings: `Keelstore on the ${backend} backend, with one \`transactionAsync\` for each put`,
    async open(directory, shape, tuning) {
      const db = await openKeelstore(backend, directory, tuning);
      const store = keelstoreMap(db, shape);
      return { ...store, put: (key, value) => db.transactionAsync(() => void store.put(key, value)) };
    },
  };
}

function lmdbAsync(name: string, overlappingSync: boolean): MapEngine {
  const awaited = overlappingSync ? "`put(…).flushed`, with `overlappingSync`" : "`put`, with `overlappingSync: false`";
  return {
    name,
    role: "peer",
    settings: `${describePackage("lmdb")}: awaits the asynchronous ${awaited}`,
    async open(directory, shape, tuning) {
      const db = await openLmdb(directory, shape, tuning, overlappingSync);
      return {
        ...lmdbMap(db, shape),
        async put(key, value) {
          const committed: Promise<boolean> & { flushed?: Promise<unknown> } = db.put(key, value);
          const durable = overlappingSync ? committed.flushed : committed;
          if (durable === undefined) throw new Error("lmdb gave no promise of the flush");
          await durable;
        },
      };
    },
  };
}

const sqliteInTurns: MapEngine = {
  ...sqlite,
  settings: `${describePackage("better-sqlite3")}, tuned as for maps: each put blocks, and its client then waits for the loop's next turn`,
  async open(directory, shape, tuning) {
    const store = await sqlite.open(directory, shape, tuning);
    return {
      ...store,
      put(key, value) {
        store.put(key, value);
        return setImmediate();
      },
    };
  },
};

/** The two settings of lmdb. */
export const LMDBS = [lmdbAsync("lmdb", false), lmdbAsync("lmdb-overlap", true)];

/** The peers whose puts leave the event loop free. */
export const NON_BLOCKING_PEERS = [...LMDBS, classicLevel];

/** Every contender. */
export const SERVICE_ENGINES = [keelstoreAsync("file"), keelstoreAsync("mapped"), ...NON_BLOCKING_PEERS, sqliteInTurns];
