import { s3Backend } from "@keelstore/backend-s3";
import { open } from "@keelstore/node";
import { expect, test } from "vitest";
import { CREDENTIALS } from "./support/mock-s3.js";
import { startServerThread } from "./support/server-thread.js";

test("no object holds an encrypted store's text, nor its old wrapped key once the secret is changed", async () => {
  const { endpoint, run } = await startServerThread();
  const connect = () => s3Backend({ bucket: "bucket", endpoint, credentials: CREDENTIALS, leaseMs: 600_000 });
  const objectsHold = async (bytes) =>
    (await run((mock) => [...mock.objects.values()])).some((object) => Buffer.from(object).includes(bytes));
  const [first, second] = [7, 9].map((byte) => ({ key: new Uint8Array(32).fill(byte) }));
  let db = open(connect(), { encryption: first });
  const old = db.store.pager.journal.wrappedKey;
  db.transaction(() => {
    for (let n = 0; n < 100; n++) db.map("a").put(n, "planted ".repeat(25));
  });
  for (let n = 0; n < 12; n++) db.map("a").put(n, "PLANTED ".repeat(400));
  expect(await objectsHold(old)).toBe(true);
  for (const text of ["planted", "PLANTED"]) expect(await objectsHold(text)).toBe(false);
  db.changeKey(second);
  expect(await objectsHold(old)).toBe(false);
  db.close();
  expect(() => open(connect(), { encryption: first })).toThrow(expect.objectContaining({ code: "WRONG_KEY" }));
  db = open(connect(), { encryption: second });
  expect([db.map("a").count(), db.check().problems]).toEqual([100, []]);
  db.close();
});
