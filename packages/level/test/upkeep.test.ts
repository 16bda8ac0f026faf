import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SimulatedDisk } from "@keelstore/conformance";
import { KeelstoreLevel } from "@keelstore/level";
import { expect, test } from "vitest";
import { causeOf, level, temporaryFolder } from "./support.js";

const KEYS = Array.from({ length: 300 }, (_, index) => String(1000 + index));

async function fill(location) {
  const db = level(location);
  await db.batch(KEYS.map((key) => ({ type: "put", key, value: `value of ${key}`.padEnd(100) })));
  await db.close();
}

async function keysAt(location) {
  const db = level(location);
  await db.open();
  try {
    return await db.keys().all();
  } finally {
    await db.close();
  }
}

async function diskWithDamagedLeaf() {
  const disk = new SimulatedDisk();
  await fill(disk.backend());
  disk.flipBit("data", Buffer.from(disk.contents("data")).lastIndexOf("value of 1150"));
  return disk;
}

/** The disk as a power cut before each sync and deletion of `work` would leave it. */
async function cutsDuring(disk, work) {
  const cuts = [];
  disk.observe(({ kind, number }) => {
    if (kind === "sync" || kind === "delete") cuts.push(disk.clone(number));
  });
  const result = await work(disk.backend());
  disk.observe(undefined);
  for (const cut of cuts) cut.cutPower();
  expect(disk.violations).toEqual([]);
  return { cuts, result };
}

test.each(["", "?maxSliceSize=16384&fileExtension=db"])(
  "destroy removes the store %j and its directory",
  async (query) => {
    const folder = join(temporaryFolder(), "store");
    await fill(`file:${folder}${query}`);
    await KeelstoreLevel.destroy(`file:${folder}${query}`);
    expect(existsSync(folder)).toBe(false);
    await KeelstoreLevel.destroy(folder);
    expect(existsSync(folder)).toBe(false);
  },
);

test("destroy spares other files, and takes a damaged store too", async () => {
  const folder = temporaryFolder();
  await fill(folder);
  writeFileSync(join(folder, "notes.txt"), "mine");
  writeFileSync(join(folder, "header"), "scribble");
  await KeelstoreLevel.destroy(folder);
  expect(readdirSync(folder)).toEqual(["notes.txt"]);
});

test.each(["destroy", "repair"])("%s refuses an open store, foreign files and a bad location", async (method) => {
  const folder = temporaryFolder();
  const db = level(join(folder, "open"));
  await db.put("a", "1");
  await expect(KeelstoreLevel[method](db.location)).rejects.toMatchObject({ code: "LEVEL_LOCKED" });
  await db.close();
  await db.open({ readOnly: true });
  await expect(KeelstoreLevel[method](db.location)).rejects.toMatchObject({ code: "LEVEL_LOCKED" });
  expect(await db.get("a")).toBe("1");

  for (const name of ["data", "CURRENT", "unfinished-copy"]) {
    const foreign = join(folder, name);
    mkdirSync(foreign);
    writeFileSync(join(foreign, name), "mine");
    await expect(KeelstoreLevel[method](foreign)).rejects.toMatchObject({ code: "UNSUPPORTED_FORMAT" });
    expect([readdirSync(foreign), readFileSync(join(foreign, name), "utf8")]).toEqual([[name], "mine"]);
  }
  await expect(KeelstoreLevel[method]("")).rejects.toThrow(TypeError);
});

test("a power cut during destroy leaves the whole store or none, and the next destroy finishes", async () => {
  const disk = new SimulatedDisk();
  await fill(disk.backend());
  const outcomes = new Set();
  for (const cut of (await cutsDuring(disk, KeelstoreLevel.destroy)).cuts) {
    const found = await keysAt(cut.clone().backend()).catch((error) => error.cause.message);
    outcomes.add(typeof found === "string" ? found.replace(/.*\): /, "") : found.length);
    await KeelstoreLevel.destroy(cut.backend());
    expect(cut.paths(), `seed ${cut.seed}`).toEqual([]);
  }
  expect([...outcomes]).toEqual([
    KEYS.length,
    "a repair, a backup or a destroy has not finished here; run it again",
    0,
  ]);
});

test("repair of a sound store keeps every entry and no copy", async () => {
  const folder = temporaryFolder();
  await fill(folder);
  const files = readdirSync(folder);
  expect(await KeelstoreLevel.repair(folder)).toMatchObject({ ok: true });
  expect(readdirSync(folder)).toEqual(files);
  expect(await keysAt(folder)).toEqual(KEYS);
});

test("repair creates nothing where there is no store", async () => {
  const folder = temporaryFolder();
  await expect(KeelstoreLevel.repair(join(folder, "typo"))).rejects.toMatchObject({ code: "NOT_FOUND" });
  expect(readdirSync(folder)).toEqual([]);
});

test("repair saves all but the damaged leaf, keeps the damaged bytes, and starts again after a power cut", async () => {
  const disk = await diskWithDamagedLeaf();
  const damaged = Buffer.from(disk.contents("data"));
  await expect(keysAt(disk.backend())).rejects.toMatchObject({ code: "LEVEL_CORRUPTION" });
  const { cuts, result: report } = await cutsDuring(disk, KeelstoreLevel.repair);
  const [{ after, before }] = report.maps[0].lostRanges;
  const survivors = KEYS.filter((key) => key <= after || key >= before);
  expect(survivors).not.toContain("1150");
  expect(survivors.length).toBeGreaterThan(250);
  expect(await keysAt(disk.backend())).toEqual(survivors);
  expect(damaged.equals(disk.contents("damaged-data"))).toBe(true);

  for (const cut of cuts) {
    await KeelstoreLevel.repair(cut.backend());
    expect(await keysAt(cut.backend()), `seed ${cut.seed}`).toEqual(survivors);
  }
  await KeelstoreLevel.destroy(disk.backend());
  expect(disk.paths()).toEqual([]);
});

test("a repair that fills the disk leaves no empty store behind, and can be run again", async () => {
  const disk = await diskWithDamagedLeaf();
  disk.observe(({ kind, path }) => {
    if (kind === "write" && path === "data") disk.full = true;
  });
  await expect(KeelstoreLevel.repair(disk.backend())).rejects.toMatchObject({ code: "LEVEL_IO_ERROR" });
  disk.observe(undefined);
  disk.full = false;
  expect((await causeOf(level(disk.backend()).open())).message).toMatch(/has not finished/);
  expect((await KeelstoreLevel.repair(disk.backend())).maps[0].recovered).toBeGreaterThan(250);
});
