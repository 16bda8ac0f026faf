import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { KeelstoreLevel } from "@keelstore/level";
import { expect, it } from "vitest";
import { temporaryDirectory } from "../../engine/test/support/stores.js";
import { level } from "./support.js";

const encryption = { key: Buffer.alloc(32, 7) };
const filesIn = (location) => readdirSync(location).map((name) => [name, readFileSync(join(location, name), "latin1")]);

async function encrypted() {
  const location = join(temporaryDirectory(), "store");
  const db = level(location, { encryption });
  await db.put("planted key", "planted value", { sync: true });
  expect(filesIn(location).join()).not.toContain("planted");
  await db.close();
  return location;
}

it("an encrypted database opens with its secret alone", async () => {
  const location = await encrypted();
  const db = level(location);
  await expect(db.open()).rejects.toMatchObject({ cause: { code: "WRONG_KEY" } });
  await db.open({ encryption, multithreading: true });
  expect(await db.get("planted key")).toBe("planted value");
});

it("takes a secret that is inherited, and a key that is wiped at once", async () => {
  const [location, key] = [temporaryDirectory(), Buffer.from(encryption.key)];
  const db = new KeelstoreLevel(location, Object.create({ encryption: { key } }));
  key.fill(0);
  await db.put("a", "1");
  await db.close();
  expect(await level(location, { encryption }).get("a")).toBe("1");
});

it("repair needs the secret, and changes nothing without it; destroy needs none", async () => {
  const location = await encrypted();
  const before = filesIn(location);
  for (const options of [undefined, { encryption: { key: Buffer.alloc(32, 8) } }]) {
    await expect(KeelstoreLevel.repair(location, options)).rejects.toMatchObject({ code: "WRONG_KEY" });
  }
  expect(filesIn(location)).toEqual(before);
  expect((await KeelstoreLevel.repair(location, { encryption })).ok).toBe(true);
  const db = level(location, { encryption });
  expect(await db.get("planted key")).toBe("planted value");
  await db.close();
  await KeelstoreLevel.destroy(location);
  expect(existsSync(location)).toBe(false);
});
