import { open } from "@keelstore/engine";
import { expect, it } from "vitest";
import { at, fill, is, sharedDisk, text } from "./members.js";

it.each([false, true])("mending leaves alone the log that write-back has labelled as synced (alone: %s)", (isAlone) => {
  const { disk, join } = sharedDisk();
  const failing = join({ durability: "relaxed" });
  if (!isAlone) join();
  fill(failing, 20);
  fill(failing, 20, 1);
  at(disk, is("sync", "data"), () => disk.failAt(1));
  const { journal, writeBack } = failing.store.pager;
  journal.lock();
  expect(() => writeBack.shrink()).toThrow(/could not sync resource "data"/);
  failing.process.kill();

  const found = new Set();
  disk.observe(({ kind }) => {
    if (kind !== "sync") return;
    const copy = disk.clone();
    copy.cutPower("garbage");
    try {
      found.add(open(copy.backend(), { readOnly: true }).map("a").get(19));
    } catch (error) {
      found.add(error.message);
    }
  });
  join();
  disk.observe(undefined);
  expect([...found]).toEqual([text(1)]);
});
