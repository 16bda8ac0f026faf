import fs from "node:fs";
import { join } from "node:path";
import { FileStore, fileBackend } from "@keelstore/backend-file";
import { MappedStore, mappedBackend } from "@keelstore/backend-mapped";
import { describe, expect, it } from "vitest";
import { opened } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { useSandbox } from "./sandbox.js";

const newPath = useSandbox();

function replace(path) {
  fs.copyFileSync(path, `${path}-new`);
  fs.renameSync(`${path}-new`, path);
}

describe.each([
  ["file", fileBackend, {}, "data"],
  ["mapped", mappedBackend, {}, "data"],
  ["first slice", fileBackend, { maxSliceSize: 10 }, "data"],
  ["middle slice", fileBackend, { maxSliceSize: 10 }, "data.001"],
])("an open accessor, %s", (_, backendAt, options, file) => {
  const setUp = () => {
    const backend = backendAt(newPath(), options);
    const accessor = opened(backend);
    accessor.setSize(25);
    expect(accessor.exists()).toBe(true);
    return { accessor, directory: backend.name };
  };

  it.each([
    ["its file is deleted", (directory) => fs.rmSync(join(directory, file))],
    ["its directory is deleted", (directory) => fs.rmSync(directory, { recursive: true })],
    ["its directory is moved", (directory) => fs.renameSync(directory, newPath())],
  ])("no longer exists once %s", (_, remove) => {
    const { accessor, directory } = setUp();
    remove(directory);
    expect(accessor.exists()).toBe(false);
    accessor.close();
  });

  it("says that its file was replaced, until it is closed", () => {
    const { accessor, directory } = setUp();
    replace(join(directory, file));
    expectFailure(() => accessor.exists(), "STORE_IO", join(directory, file), "replaced");
    accessor.close();
    expect(accessor.exists()).toBe(true);
  });
});

it.each([
  [FileStore, "deleted", fs.rmSync],
  [FileStore, "replaced", replace],
  [MappedStore, "deleted", fs.rmSync],
])("a byte store (%o) that was %s says so in flush and close, and is closed", (Store, word, damage) => {
  const store = new Store(newPath(), "exclusive", 10);
  damage(store.name);
  expectFailure(() => store.flush(), "STORE_IO", store.name, word);
  expectFailure(() => store.close(), "STORE_IO", store.name, word);
  expect(store.isClosed).toBe(true);
});
