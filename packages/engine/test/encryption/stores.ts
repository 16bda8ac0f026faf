import type { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { ENCRYPTION } from "../crash/harness/secrecy.js";
import { contentsOf, fill, readStore } from "../upkeep/contents.js";
import { template } from "../upkeep/surgery.js";

export const PAGE = 8192;
export const KEY = ENCRYPTION;
export const OTHER_KEY = { key: new Uint8Array(32).fill(9) };

/** A closed encrypted store with some of everything. */
export const closed = template((db) => fill(db, 150), { encryption: KEY });

/** The same with five commits in its journal. */
export function crashed(disk = closed()) {
  const db = open(disk.backend(), { encryption: KEY });
  for (let commit = 0; commit < 5; commit++) db.map("notes").put(commit, `commit ${commit}`);
  return disk.clone();
}

export const contentsOn = (disk, encryption = KEY) => readStore(disk.backend(), contentsOf, { encryption });

/** Which of the secrets open the store. */
export function fitting(disk: SimulatedDisk, secrets) {
  return secrets.filter((encryption) => {
    try {
      open(disk.clone().backend(), { encryption, readOnly: true }).close();
      return true;
    } catch (error) {
      if (error.code !== "WRONG_KEY") throw error;
      return false;
    }
  });
}

/** The wrapped key in the header's first slot. */
export const wrappedKeyOn = (disk) => Buffer.from(disk.contents("header").subarray(80, 176));

export const resourcesHolding = (disk, bytes) =>
  disk.paths().filter((path) => Buffer.from(disk.contents(path)).includes(bytes));
