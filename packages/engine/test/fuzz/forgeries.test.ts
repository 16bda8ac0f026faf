import { memoryBackend } from "@keelstore/backend-memory";
import { SimulatedDisk } from "@keelstore/conformance";
import { open, repair } from "@keelstore/engine";
import { expect, it } from "vitest";
import { opened, started } from "../buffer/managers.js";
import { expectCode, openChecked } from "../support/stores.js";
import { capped } from "./caps.js";
import { forgePages } from "./forge.js";

function closedDatabase(fill) {
  const disk = new SimulatedDisk();
  const db = open(disk.backend(), { cacheSize: 1 << 20 });
  fill(db);
  db.close();
  return disk;
}

it("a data file whose tree overstates a leaf's weight is CORRUPT to read and to edit", () => {
  const disk = closedDatabase((db) => db.getDataFile("file", "w").put(new Uint8Array(20_000).fill(1)));
  let weight = 0;
  forgePages(disk, "data", (pages) => {
    const root = pages.find((page) => page[10] === 1 && page[16] === 1);
    const pointer = root.readUInt16LE(30) + 4;
    weight = root.readUIntLE(pointer, 6);
    root.writeUIntLE(weight + 5000, pointer, 6);
  });
  const file = open(disk.backend(), { cacheSize: 1 << 20 }).getDataFile("file", "w");
  for (const use of [() => file.get(100), () => file.put(new Uint8Array(100)), () => file.shift(-10)]) {
    file.position = weight + 4000;
    capped(() => expectCode(use, "CORRUPT", /page \d+ is lighter than its parent says/));
  }
});

it("tags that are copied into an area do not pass for an area", () => {
  const disk = new SimulatedDisk();
  const manager = started(disk);
  const store = opened(manager, "a");
  store.createArea(16);
  manager.setCheckPoint(true);
  const block = disk.contents("a").subarray(4096 + 16, 4096 + 16 + 32);
  expect(block.subarray(24)).toEqual(block.subarray(0, 8));
  const host = store.createArea(block.length);
  host.put(block);
  expectCode(() => store.deleteArea(host.id + 8), "NOT_FOUND");
});

it("with the header lost, repair goes by the pages and not by another store's journal", () => {
  const disk = closedDatabase((db) => db.map("a").put(1, "ours"));
  disk.setContents("journal", closedDatabase(() => {}).contents("journal"));
  disk.truncate("header", 0);
  const target = memoryBackend();
  expect(repair(disk.backend(), target).damagedPages).toEqual([]);
  expect(openChecked(target).map("a").get(1)).toBe("ours");
});
