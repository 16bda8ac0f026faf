import { inspect } from "node:util";
import { s3Backend } from "@keelstore/backend-s3";
import { expect, test } from "vitest";
import { inParallel } from "../../src/store/in-parallel.js";
import { Volume } from "../../src/store/volume.js";
import { gateway } from "../environment.js";
import { clientFor, objectsUnder, settingsFor } from "./support/stores.js";

test.each([
  ["bucket", { bucket: "absent" }, "NOT_FOUND", /bucket "absent" does not exist/],
  [
    "key id",
    { credentials: { ...gateway.credentials, accessKeyId: "hunter2" } },
    "STORE_ACCESS",
    /key id is not known/,
  ],
  [
    "secret",
    { credentials: { ...gateway.credentials, secretAccessKey: "hunter2" } },
    "STORE_ACCESS",
    /secret access key/,
  ],
  ["scheme", { endpoint: gateway.endpoint.replace("http", "https") }, "STORE_IO", /cannot reach the endpoint https:/],
])("names a wrong %s, and no credentials", (_, options, code, message) => {
  const accessor = s3Backend({ ...gateway, ...options }).createStoreDataAccessor("data");
  const isRightError = (error) => {
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    for (const secret of ["hunter2", ...Object.values(gateway.credentials)])
      expect(inspect(error)).not.toContain(secret);
    return true;
  };
  expect(() => accessor.open(false)).toThrow(expect.toSatisfy(isRightError));
});

test("a long write is stored whole, or not at all if its end is out of range", () => {
  const accessor = s3Backend({ ...gateway, prefix: "long" }).createStoreDataAccessor("data");
  const [bytes, found] = [Buffer.alloc(9_000_000, "seven b"), Buffer.alloc(9_000_000)];
  accessor.open(false);
  accessor.setSize(bytes.length + 1);
  accessor.write(1, bytes);
  expect(() => accessor.write(2, found)).toThrow(expect.objectContaining({ code: "INVALID_ARGUMENT" }));
  accessor.sync();
  accessor.close();
  accessor.open(true);
  accessor.read(1, found);
  accessor.close();
  expect(found.equals(bytes)).toBe(true);
});

test("follows a listing of more than one page, under an awkward prefix", async () => {
  const prefix = "a b+c/é&<'(*)!%41?#";
  const names = Array.from({ length: 1005 }, (_, index) => String(index));
  const client = clientFor(prefix);
  await inParallel(names, 8, (name) => client.put(`keelstore.objects/${name}`, new Uint8Array(0)));
  expect(await objectsUnder(prefix)).toEqual(names.sort());
});

test("a race for the lock has exactly one winner, each time", async () => {
  for (let round = 0; round < 10; round++) {
    const racers = [1, 2, 3, 4].map(() => new Volume(settingsFor(`race/${round % 5}`)));
    await Promise.all(racers.map((racer) => racer.open(1, "lock", false)));
    const granted = await Promise.all(racers.map((racer) => racer.tryLock(1, "exclusive")));
    await Promise.all(racers.map((racer) => racer.close(1)));
    expect(granted.sort()).toEqual([false, false, false, true]);
  }
});
