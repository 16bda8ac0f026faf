import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { open } from "@keelstore/engine";
import { expect, it } from "vitest";
import { seeds } from "../support/random.js";
import { assertLevelsOff, churn } from "./harness/churn.js";

it.each(seeds(1))("the size levels off under 1,000 rounds of overwriting and deleting (seed %i)", (seed) => {
  const peaks = churn(memoryBackend(), { seed, rounds: 1000, keys: 400, editsPerRound: 10 });
  // With so few entries, the amount that is alive swings widely by itself.
  assertLevelsOff(peaks, 0.25);
  // About 270 entries of 1 KiB are alive at a time, of the 7 MiB that are written.
  expect(peaks.at(-1).dataBytes).toBeLessThan(600 << 10);
  // The cache is this large. The journal grows by doubling, and holds images of most pages during a write-back.
  expect(peaks.at(-1).journalBytes).toBeLessThan(800 << 10);
});

/** The bytes that opening reads and writes, after a crash that left `commits` in the journal of a store this large. */
function recoveryBytes(storeBytes, commits) {
  const disk = new SimulatedDisk();
  let db = open(disk.backend());
  db.transaction(() => {
    for (let key = 0; key < 100; key++) db.map("small").put(key, "x".repeat(500));
    db.map("ballast").put(0, new Uint8Array(storeBytes).fill(1));
  });
  db.close();
  db = open(disk.backend());
  for (let done = 0; done < commits; done++) db.map("small").put(done % 100, String(done % 7).repeat(500));
  disk.cutPower();

  let bytes = 0;
  // The journal's reserve grows with the store, and is read like the rest of it. It is zeros here.
  const logEnd = disk.contents("journal").findLastIndex((byte) => byte !== 0);
  disk.observe(({ kind, path, position, length }) => {
    if (kind !== "read" && kind !== "write") return;
    bytes += path === "journal" ? Math.max(0, Math.min(length, logEnd - position)) : length;
  });
  expect(open(disk.backend()).stats().recovery.replayedCommits).toBe(commits);
  return bytes;
}

it("the cost of recovery follows the journal's size, and not the store's", () => {
  const small = recoveryBytes(1 << 17, 20);
  expect(recoveryBytes(1 << 23, 20)).toBe(small);
  expect(small).toBeLessThan(1 << 17);
  const longer = recoveryBytes(1 << 17, 1000);
  expect(longer).toBeGreaterThan(1000 * 500);
  expect(longer).toBeLessThan(small * 50);
});
