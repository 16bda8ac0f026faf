import type { Suite } from "../harness/suite.js";
import { boundedMemory, verifyEntries, writeEntries } from "../maps/bounded-memory.js";
import { formatQuantity } from "../report/quantity.js";

/** A transaction far larger than the cache. Each entry is 1 KiB. */
export const suite: Suite = {
  title: (entries) => `One transaction of ${formatQuantity(entries * 1024, "bytes")}, with a 32 MiB cache`,
  entries: [2 << 20],
  ...boundedMemory([
    {
      id: "write",
      title: "write in key order and commit, per 1 KiB entry",
      run: (db, entries) => writeEntries(db, 0, entries, 0) / entries,
    },
    {
      id: "verify",
      title: "scan and compare, per entry",
      run: (db, entries) => verifyEntries(db.map<string, string>("entries").entries(), entries, 0),
    },
  ]),
};
