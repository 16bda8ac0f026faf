import type { Database } from "../engines/keelstore.js";
import type { Suite } from "../harness/suite.js";
import { boundedMemory, verifyEntries, writeEntries } from "../maps/bounded-memory.js";
import { formatQuantity } from "../report/quantity.js";

const ENTRIES_PER_COMMIT = 4096;

function overwriteUnderSnapshot(db: Database, entries: number): number {
  const past = db.snapshot();
  let nanoseconds = 0;
  for (let first = 0; first < entries; first += ENTRIES_PER_COMMIT) {
    nanoseconds += writeEntries(db, first, Math.min(first + ENTRIES_PER_COMMIT, entries), 1);
  }
  verifyEntries(past.map<string, string>("entries").entries(), entries, 0);
  verifyEntries(db.map<string, string>("entries").entries(), entries, 1);
  past.close();
  return nanoseconds / entries;
}

/** A snapshot that outlives all that it sees. Each entry is 1 KiB, and both versions of each are checked. */
export const suite: Suite = {
  title: (entries) =>
    `A snapshot held while ${formatQuantity(entries * 1024, "bytes")} is overwritten, with a 32 MiB cache`,
  entries: [1 << 20],
  ...boundedMemory([
    {
      id: "write",
      title: "first write, per 1 KiB entry",
      run: (db, entries) => writeEntries(db, 0, entries, 0) / entries,
    },
    { id: "overwrite", title: "overwrite under the snapshot, per entry", run: overwriteUnderSnapshot },
  ]),
};
