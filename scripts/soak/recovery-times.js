import assert from "node:assert/strict";
import { fileBackend } from "@keelstore/backend-file";
import { open } from "@keelstore/engine";
import { Random, someText } from "../../packages/engine/test/crash/harness/seeded.js";
import { inDirectory } from "./directory.js";

const COMMITS = [100, 10_000, 50_000];
const KEYS = 5000;

/** Times the opening of stores of two sizes, each left with journals of three sizes. */
export async function recoveryTimes({ seed, count }, report) {
  for (const storeMib of [Math.ceil(count / 64), count]) {
    await inDirectory((directory) => {
      fill(fileBackend(directory), storeMib);
      for (const commits of COMMITS) {
        crashAfter(fileBackend(directory), commits, new Random(seed + commits));
        const started = performance.now();
        const db = open(fileBackend(directory));
        const milliseconds = (performance.now() - started).toFixed(0);
        const { recovery } = db.stats();
        db.close();
        assert.equal(recovery.replayedCommits, commits);
        report(`a store of ${storeMib} MiB with ${commits} commits in its journal opens in ${milliseconds} ms`);
      }
    });
  }
}

function fill(backend, mebibytes) {
  const db = open(backend);
  const value = new Uint8Array(2 ** 20).fill(1);
  db.transaction(() => {
    for (let key = 0; key < KEYS; key++) db.map("small").put(key, "x".repeat(100));
    for (let key = 0; key < mebibytes; key++) db.map("ballast", { values: "binary" }).put(key, value);
  });
  db.close();
}

/** Closes the files under a database that is in full flow, as the end of its process would. */
function crashAfter(backend, commits, random) {
  const accessors = [];
  const createStoreDataAccessor = (resource) => {
    accessors.push(backend.createStoreDataAccessor(resource));
    return accessors.at(-1);
  };
  const db = open({ name: backend.name, createStoreDataAccessor }, { durability: "relaxed" });
  const small = db.map("small");
  for (let done = 0; done < commits; done++) small.put(random.below(KEYS), someText(random, 100));
  db.flush();
  for (const accessor of accessors) accessor.close();
}
