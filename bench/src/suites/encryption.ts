import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import { join } from "node:path";
import type Sqlite from "better-sqlite3";
import { keelstoreMap } from "../engines/keelstore.js";
import { lmdbMap, openLmdb } from "../engines/lmdb.js";
import type { MapEngine } from "../engines/map-engine.js";
import { sqliteMap, tuned } from "../engines/sqlite.js";
import type { Suite } from "../harness/suite.js";
import { mapContender, mapTitle, mapWorkload } from "../maps/map-suite.js";
import { VARYING } from "../maps/shapes.js";
import { describePackage } from "../report/machine.js";

const KEY = createHash("sha256").update("benchmark").digest();
const PAGE_SIZE = 8192;
const CIPHERS_PACKAGE = "better-sqlite3-multiple-ciphers";

function keelstore(isEncrypted: boolean): MapEngine {
  return {
    name: isEncrypted ? "encrypted" : "plain",
    role: isEncrypted ? "keelstore" : "baseline",
    settings: `Keelstore on the file backend with 8 KiB pages, ${isEncrypted ? "with a key" : "not encrypted"}`,
    async open(directory, shape, { cacheBytes, durable }) {
      const { open } = await import("@keelstore/node");
      const db = open(directory, {
        cacheSize: cacheBytes,
        durability: durable ? "full" : "relaxed",
        pageSize: PAGE_SIZE,
        encryption: isEncrypted ? { key: KEY } : undefined,
      });
      return keelstoreMap(db, shape);
    },
  };
}

const lmdb: MapEngine = {
  name: "lmdb",
  role: "peer",
  settings: `${describePackage("lmdb")} with \`encryptionKey\` (ChaCha8), otherwise as in the maps suite`,
  open: async (directory, shape, tuning) => lmdbMap(await openLmdb(directory, shape, tuning, false, KEY), shape),
};

const sqlite: MapEngine = {
  name: "sqlite",
  role: "peer",
  settings: `${describePackage(CIPHERS_PACKAGE)} with its default cipher (ChaCha20-Poly1305) and a raw key, otherwise as in the maps suite`,
  async open(directory, shape, tuning) {
    // A fork of better-sqlite3, with the same interface.
    const Fork: typeof Sqlite = createRequire(import.meta.url)(CIPHERS_PACKAGE);
    const db = new Fork(join(directory, "store.sqlite"));
    db.pragma(`key = 'raw:${KEY.toString("hex")}'`);
    return sqliteMap(tuned(db, tuning), shape);
  },
};

const contenders = [keelstore(true), keelstore(false), lmdb, sqlite].map((engine) => mapContender(engine, VARYING));
const everyone = contenders.map(({ name }) => name);

/** Goals against the best peer and the plain store. `slowdown` is the most that encryption may cost. */
function against(peerRatio?: number, slowdown?: number) {
  const plain = { against: "plain", ...(slowdown && { ratio: 1 / slowdown }) };
  return { contenders: everyone, goals: [peerRatio ? { ratio: peerRatio } : {}, plain] };
}

/** What encryption costs, and how it compares with the peers that offer it. */
export const suite: Suite = {
  title: (entries) => `${mapTitle(VARYING)(entries)}, encrypted`,
  entries: [250_000],
  contenders,
  workloads: [
    mapWorkload("load", against(1, 1.5)),
    mapWorkload("read", against(1, 1.05)),
    mapWorkload("scan", against(1, 1.05)),
    mapWorkload("small-file", { ...against(), contenders: ["encrypted", "plain", "sqlite"] }),
    mapWorkload("commit", against(undefined, 1.15)),
  ],
};
