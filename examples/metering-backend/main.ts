// Shows what each kind of commit costs, by wrapping the file backend in one that counts.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileBackend } from "@keelstore/backend-file";
import { open } from "@keelstore/engine";
import { meteredBackend } from "./metered-backend.js";

const directory = mkdtempSync(join(tmpdir(), "keelstore-metering-"));
const backend = meteredBackend(fileBackend(directory));

function measure<T>(title: string, work: () => T): T {
  backend.meters.clear();
  const result = work();
  console.log(title);
  for (const [resource, meter] of backend.meters) {
    const reads = `${meter.reads} reads (${meter.bytesRead} B)`;
    const writes = `${meter.writes} writes (${meter.bytesWritten} B)`;
    const syncs = `${meter.syncs} syncs (${meter.syncMilliseconds.toFixed(1)} ms)`;
    console.log(`  ${resource.padEnd(8)} ${reads}, ${writes}, ${syncs}`);
  }
  return result;
}

try {
  const db = measure("Creating the store", () => open(backend));
  const readings = db.map<number, number>("readings");
  const putHundred = (first: number) => {
    for (let key = first; key < first + 100; key++) readings.put(key, Math.sin(key));
  };
  measure("100 puts in one transaction", () => db.transaction(() => putHundred(0)));
  measure("100 puts, each its own commit", () => putHundred(100));
  measure("Closing", () => db.close());
} finally {
  rmSync(directory, { recursive: true, force: true });
}
