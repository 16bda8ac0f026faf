import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { defineTable, open } from "@keelstore/node";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../../conformance/src/random.js";
import { environmentFor, pathOf, runNode } from "../../test/support/programs.js";
import { gateway } from "../environment.js";
import { urlOf } from "./support/stores.js";

const env = environmentFor(gateway.endpoint, gateway.credentials);
const run = (program, ...args) => runNode([pathOf(`../../../../${program}`, import.meta.url), ...args], env);

test("the flights example gives the same answers as in memory, and recovers from its kill", async () => {
  const flights = (url) => run("examples/dist/flights/main.js", url);
  const answers = (output) =>
    [...output.matchAll(/^ {2}(?:point|prefix|range|count|scan) .*? ms {2}(.*)$/gm)].map(([, text]) => text);
  const [onS3, inMemory] = await Promise.all([flights(`${urlOf("flights")}&leaseMs=2000`), flights("memory:")]);
  expect(answers(inMemory).length).toBeGreaterThanOrEqual(6);
  expect(answers(onS3)).toEqual(answers(inMemory));
  expect(onS3).toMatch(/acknowledged commits are there/);
});

test("keelstore backup copies a local store to S3 and back, equal", async () => {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-s3-backup-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [original, restored] = [join(folder, "original"), join(folder, "restored")];
  const random = new Random(1);
  const entries = Array.from({ length: 5000 }, (_, n) => [n, `value ${random.below(1e9)}`]);
  const rows = entries.map(([id, name]) => ({ id, name }));
  const video = Buffer.from(random.bytes(3_000_000));
  const columns = { id: "integer", name: "text" };

  const db = open(original);
  db.transaction(() => {
    for (const [key, value] of entries) db.map("map").put(key, value);
    db.table(defineTable("table", { columns, primaryKey: ["id"], indexes: [{ columns: ["name"] }] })).insertMany(rows);
    db.getDataFile("video", "w").put(video);
  });
  db.close();
  await run("bin/keelstore.js", "backup", original, urlOf("backup"));
  await expect(run("bin/keelstore.js", "backup", original, urlOf("backup"))).rejects.toThrow(/already/);
  await run("bin/keelstore.js", "backup", urlOf("backup"), restored);

  const copy = open(restored, { readOnly: true });
  try {
    expect([...copy.map("map").entries()]).toEqual(entries);
    expect(copy.table("table").toArray()).toEqual(rows);
    const file = copy.getDataFile("video", "r");
    expect(video.equals(file.get(file.size))).toBe(true);
    expect(copy.check()).toMatchObject({ ok: true });
  } finally {
    copy.close();
  }
});
