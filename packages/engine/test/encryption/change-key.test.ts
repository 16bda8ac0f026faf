import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { open, repair } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { changesStore } from "../crash/harness/power-cuts.js";
import { fill, generationOf, sharedDisk } from "../sharing/members.js";
import { expectCode, openChecked } from "../support/stores.js";
import { closed, contentsOn, fitting, KEY, OTHER_KEY, PAGE, resourcesHolding, wrappedKeyOn } from "./stores.js";

const BOTH = [KEY, OTHER_KEY];

describe.each([false, true])("changeKey (shared: %s)", (shared) => {
  function opened() {
    const disk = new SimulatedDisk();
    // Sharing leaves a second journal behind, which must not keep the old key either.
    open(disk.process(), { encryption: KEY, shared: true }).close();
    const db = open(disk.process(), { encryption: KEY, shared: shared && { pollMs: 2 ** 30 } });
    db.map("a").put(1, "one");
    return { disk, db, old: wrappedKeyOn(disk) };
  }

  it("leaves one of the two secrets after a power cut at any call, and only the new one once it returns", () => {
    const { disk, db, old } = opened();
    const contents = contentsOn(disk.clone());
    const seen = new Set();
    const cut = (outcome) => {
      const copy = disk.clone();
      copy.cutPower(outcome);
      const secrets = fitting(copy, BOTH);
      expect(secrets).toHaveLength(1);
      const [encryption] = secrets;
      seen.add(encryption);
      expect(contentsOn(copy, encryption)).toEqual(contents);
      // The next writer makes the label agree.
      open(copy.backend(), { encryption }).close();
      expect(resourcesHolding(copy, wrappedKeyOn(copy)).sort()).toEqual(["header", "journal"]);
      return encryption;
    };
    disk.observe((call) => changesStore(call) && ["none", "garbage", "random"].map(cut));
    db.changeKey(OTHER_KEY);
    disk.observe(undefined);
    expect(seen.size).toBe(2);
    expect(cut("none")).toBe(OTHER_KEY);
    expect(resourcesHolding(disk, old)).toEqual([]);

    const [copy, headless] = [new SimulatedDisk(), disk.clone()];
    db.backup(copy.backend());
    expect(fitting(copy, BOTH)).toEqual([OTHER_KEY]);
    headless.truncate("header", 0);
    expectCode(() => repair(headless.backend(), memoryBackend(), { encryption: KEY }), "WRONG_KEY");
    expect(repair(headless.backend(), memoryBackend(), { encryption: OTHER_KEY }).maps[0].recovered).toBe(1);
    db.close();
  });

  it("leaves the old secret in force when a write fails, once the store has been closed", () => {
    let nth = 1;
    for (; ; nth++) {
      const { disk, db } = opened();
      disk.failAt(nth, "write");
      let encryption = OTHER_KEY;
      try {
        db.changeKey(OTHER_KEY);
      } catch (error) {
        expect(error.code).toBe("STORE_IO");
        encryption = KEY;
      }
      const hasStruck = !disk.faultPending;
      disk.cancelFaults();
      db.map("a").put(2, "two");
      db.close();
      expect(fitting(disk, BOTH)).toEqual([encryption]);
      if (!hasStruck) break;
    }
    expect(nth).toBeGreaterThan(3);
  });
});

it("a member changes the secret beside others, who go on and never bring the old one back", () => {
  const { disk, join } = sharedDisk();
  const [first, second] = [0, 1].map(() => join({ encryption: KEY, cacheSize: 24 * PAGE }));
  for (const generations of [1, 2]) {
    const old = wrappedKeyOn(disk);
    second.transaction(() => expectCode(() => first.changeKey(OTHER_KEY), "STORE_BUSY"));
    first.changeKey(OTHER_KEY);
    for (const start = generationOf(disk); generationOf(disk) < start + generations + 1; ) {
      expect(resourcesHolding(disk, old)).toEqual([]);
      first.map("a").get(0);
      fill(second, 60, generationOf(disk) + disk.count("write"));
    }
  }
  expectCode(() => join({ encryption: KEY }), "WRONG_KEY");
  expectCode(() => second.backup(memoryBackend()), "WRONG_KEY", /has been changed since/);
  second.backup(memoryBackend(), { encryption: OTHER_KEY });
  first.close();
  second.close();
  expect(fitting(disk, BOTH)).toEqual([OTHER_KEY]);
  expect(openChecked(disk.backend(), { encryption: OTHER_KEY }).stats().recovery.closedCleanly).toBe(true);
});

it("changeKey is refused in a transaction, by a reader and after closing", async () => {
  const disk = closed();
  const db = open(disk.backend(), { encryption: KEY });
  db.transaction(() => expectCode(() => db.changeKey(OTHER_KEY), "INVALID_ARGUMENT", /inside a transaction/));
  const closing = db.closeAsync();
  expectCode(() => db.changeKey(OTHER_KEY), "STORE_CLOSED");
  await closing;
  expectCode(() => open(disk.backend(), { encryption: KEY, readOnly: true }).changeKey(OTHER_KEY), "STORE_ACCESS");
  expect(fitting(disk, BOTH)).toEqual([KEY]);
});
