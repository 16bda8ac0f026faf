import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { open } from "@keelstore/engine";
import { LOCAL_BACKENDS } from "../../packages/engine/test/crash/harness/local-store.js";
import { Random } from "../../packages/engine/test/crash/harness/seeded.js";
import { inDirectory } from "./directory.js";

const MIB = 2 ** 20;
const VALUES_PER_COMMIT = 128;
const TAIL_ENTRIES = 5000;

/** Fills a store with `count` values of 1 MiB on each backend, whole and in slices, and reads it all back. */
export async function largeStores({ seed, count }, report) {
  const noise = Buffer.from(new Random(seed).bytes(MIB + count));
  const valueAt = (index) => noise.subarray(index, index + MIB);
  // Slices of a size that is no power of two, so that their borders fall inside the mapped windows.
  const sliced = { maxSliceSize: Math.ceil(count / 5) * MIB + 3 * 4096 };
  for (const [name, backendAt] of Object.entries(LOCAL_BACKENDS)) {
    for (const options of [{}, sliced]) {
      await inDirectory((directory) => {
        const started = performance.now();
        using(backendAt(directory, options), (db) => fill(db, count, valueAt));
        using(backendAt(directory, options), (db) => verify(db, count, valueAt));
        const files = readdirSync(directory).filter((file) => file.startsWith("data"));
        const bytes = files.reduce((sum, file) => sum + statSync(join(directory, file)).size, 0);
        assert.ok(bytes > count * MIB && files.length > 1 === (options === sliced));
        const seconds = ((performance.now() - started) / 1000).toFixed(1);
        report(`${name}: ${(bytes / 2 ** 30).toFixed(2)} GiB in ${files.length} file(s), ${seconds} s`);
      });
    }
  }
}

function using(backend, action) {
  const db = open(backend);
  try {
    action(db);
  } finally {
    db.close();
  }
}

/** What comes after the large values lies at the highest addresses: tree nodes, a data file and a reused area. */
function fill(db, count, valueAt) {
  const large = db.map("large", { values: "binary" });
  for (let first = 0; first < count; first += VALUES_PER_COMMIT) {
    db.transaction(() => {
      for (let index = first; index < Math.min(count, first + VALUES_PER_COMMIT); index++)
        large.put(index, valueAt(index));
    });
  }
  db.transaction(() => {
    for (let index = 0; index < TAIL_ENTRIES; index++) db.map("tail").put(index, `entry ${index}`);
  });
  db.getDataFile("file", "w").put(valueAt(0));
  large.delete(count - 1);
  large.put(count - 1, valueAt(count - 1));
}

function verify(db, count, valueAt) {
  let seen = 0;
  for (const [index, value] of db.map("large", { values: "binary" }).entries()) {
    assert.ok(index === seen++ && valueAt(index).equals(value), `value ${index} is wrong`);
  }
  assert.equal(seen, count);
  const entries = Array.from({ length: TAIL_ENTRIES }, (_, index) => [index, `entry ${index}`]);
  assert.deepEqual([...db.map("tail").entries()], entries);
  assert.ok(valueAt(0).equals(db.getDataFile("file").get(MIB)), "the data file is wrong");
  assert.deepEqual(db.check().problems, []);
}
