import { copyFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { LoggingBufferManager, open } from "@keelstore/engine";
import { describe, expect, it } from "vitest";
import { expectCode, TINY_CACHE, temporaryDirectory } from "../support/stores.js";

const replace = (path) => {
  copyFileSync(path, `${path}.copy`);
  renameSync(`${path}.copy`, path);
};

describe.each([
  ["file", fileBackend],
  ["mapped", mappedBackend],
])("on the %s backend", (_, backend) => {
  it("deleting the lock's file lets nobody in", () => {
    const directory = temporaryDirectory();
    const db = open(backend(directory));
    for (const options of [{}, { readOnly: true }]) {
      rmSync(join(directory, "lock"));
      expectCode(() => open(backend(directory), options), "STORE_LOCKED", /Close it there first.*nothing to delete/);
    }
    db.map("a").put(1, 1);
    db.close();

    const reader = open(backend(directory), { readOnly: true });
    rmSync(join(directory, "lock"));
    expectCode(() => new LoggingBufferManager({ backend: backend(directory) }).start(), "STORE_LOCKED");
    expect(reader.map("a").get(1)).toBe(1);
    reader.close();
  });

  const calls = {
    flush: (db) => db.flush(),
    check: (db) => db.check(),
    compact: (db) => db.compact(),
    "write-back": (db) => {
      for (let n = 0; n < 200; n++) db.map("a").put(n, "x".repeat(1000));
    },
  };

  it.each([
    ["the directory is deleted", (directory) => rmSync(directory, { recursive: true })],
    ["the data is deleted", (directory) => rmSync(join(directory, "data"))],
    ["the journal is replaced", (directory) => replace(join(directory, "journal"))],
    ["the header is replaced", (directory) => replace(join(directory, "header"))],
  ])("if %s, the store says so and takes no more commits", (_, harm) => {
    for (const call of Object.values(calls)) {
      const directory = join(temporaryDirectory(), "store");
      const db = open(backend(directory), { cacheSize: TINY_CACHE, durability: "relaxed" });
      db.map("a").put(0, 0);
      harm(directory);
      for (const use of [call, () => db.map("a").put(1, 1), () => db.close()]) {
        expectCode(() => use(db), "STORE_IO", /deleted|replaced/);
      }
    }
  });
});
