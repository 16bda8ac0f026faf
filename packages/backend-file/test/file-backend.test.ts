import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { ScatteringStoreDataAccessor } from "@keelstore/api";
import { FileStore, fileBackend, filePlugin } from "@keelstore/backend-file";
import { describe, expect, it } from "vitest";
import { accessorSuite, opened, pattern, readBytes } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { sharedStoreSuite, storeSuite } from "../../api/test/store-suite.js";
import { useSandbox } from "./sandbox.js";

const newPath = useSandbox();
const fromUrl = (location, query) => filePlugin.create(location, new URLSearchParams(query));

function fill(accessor, size) {
  accessor.open(false);
  accessor.setSize(size);
  accessor.write(0, pattern(size));
  accessor.close();
}

describe("fileBackend", () => accessorSuite(() => fileBackend(newPath()), 4096));

describe("fileBackend in slices", () => accessorSuite(() => fileBackend(newPath(), { maxSliceSize: 4096 }), 4096));

describe("paths", () => {
  it("creates nothing until a writable open, and then one plain file for each resource", () => {
    const top = newPath();
    const directory = join(top, "a b", "é");
    const accessor = fileBackend(directory).createStoreDataAccessor("data");
    expect(accessor.exists()).toBe(false);
    expectFailure(() => accessor.open(true), "NOT_FOUND", join(directory, "data"));
    accessor.delete();
    expect(fs.existsSync(top)).toBe(false);
    fill(accessor, 9);
    accessor.open(false);
    accessor.tryLock("exclusive");
    expect(fs.readdirSync(directory)).toEqual(["data"]);
    expect(fs.readFileSync(join(directory, "data"))).toEqual(pattern(9));
    accessor.close();
  });

  it("resolves a relative path once", () => {
    const directory = newPath();
    const home = process.cwd();
    process.chdir(dirname(directory));
    const [backend, store] = [fileBackend(basename(directory)), new FileStore(`${basename(directory)}/own file`)];
    process.chdir(home);
    opened(backend).close();
    store.open();
    store.close();
    expect([backend.name, fs.readdirSync(directory)]).toEqual([directory, ["data", "own file"]]);
  });

  it("refuses what cannot be a path", () => {
    for (const path of ["", "a\0b", "\ud800", undefined, 7, new URL("memory:x")]) {
      expectFailure(() => fileBackend(path), "INVALID_ARGUMENT", "path");
      expectFailure(() => new FileStore(path), "INVALID_ARGUMENT", "path");
    }
  });

  it("refuses a directory that is a file, and leaves the file alone", () => {
    const path = newPath();
    fs.writeFileSync(path, "mine");
    for (const directory of [path, join(path, "below")]) {
      const accessor = fileBackend(directory).createStoreDataAccessor("data");
      for (const call of [() => accessor.exists(), () => accessor.open(false), () => accessor.delete()]) {
        expectFailure(call, "INVALID_ARGUMENT", path, "not a directory");
      }
    }
    expect(fs.readFileSync(path, "utf8")).toBe("mine");
  });

  it("refuses a resource that is a directory, a pipe or a loop of links", () => {
    const directory = newPath();
    fs.mkdirSync(join(directory, "folder"), { recursive: true });
    fs.symlinkSync("loop", join(directory, "loop"));
    execFileSync("mkfifo", [join(directory, "pipe")]);
    for (const name of ["folder", "pipe", "loop", "x".repeat(300)]) {
      for (const readOnly of [true, false]) {
        expectFailure(() => opened(fileBackend(directory), name, readOnly), "INVALID_ARGUMENT", name);
      }
    }
  });

  it("takes file URLs", () => {
    const path = `${newPath()} 100%#?`;
    expect([fileBackend(pathToFileURL(path)).name, filePlugin.scheme]).toEqual([path, "file"]);
    for (const location of [path, `//${path}`, `//localhost${path}`]) expect(fromUrl(location).name).toBe(path);
    expectFailure(() => fromUrl("//./data"), "INVALID_ARGUMENT", "file:./relative");
  });
});

describe("options", () => {
  it("names files by slice and extension, from options or from a URL", () => {
    const backends = [
      fileBackend(newPath(), { maxSliceSize: 10, fileExtension: "db", locking: undefined }),
      fromUrl(newPath(), "maxSliceSize=10&fileExtension=.db&locking=true"),
    ];
    for (const backend of backends) {
      fill(backend.createStoreDataAccessor("data"), 21);
      expect(fs.readdirSync(backend.name)).toEqual(["data.001.db", "data.002.db", "data.db"]);
    }
  });

  it("refuses unknown options and bad values", () => {
    const path = newPath();
    const bad = { maxSliceSize: [0, 1.5, "10", null], fileExtension: ["/x", "..", 1], locking: ["no"], slice: [1] };
    for (const [key, values] of Object.entries(bad)) {
      for (const value of values)
        expectFailure(() => fileBackend(path, { [key]: value }), "INVALID_ARGUMENT", path, key);
    }
    expectFailure(() => fileBackend(path, null), "INVALID_ARGUMENT", "options");
    const queries = ["maxSliceSize=", "maxSliceSize=1GB", "locking=0", "locking=true&locking=false", "__proto__=1"];
    for (const query of queries) expectFailure(() => fromUrl(path, query), "INVALID_ARGUMENT", query.split("=")[0]);
  });

  it("refuses sliced files under a different or missing maxSliceSize", () => {
    const directory = newPath();
    const data = (maxSliceSize) => fileBackend(directory, { maxSliceSize }).createStoreDataAccessor("data");
    fill(data(10), 25);
    for (const size of [undefined, 5, 20]) {
      for (const readOnly of [true, false]) {
        expectFailure(() => data(size).open(readOnly), "INVALID_ARGUMENT", directory, "maxSliceSize");
      }
    }
    expectFailure(() => data().delete(), "INVALID_ARGUMENT", "maxSliceSize");
    const wrapped = new ScatteringStoreDataAccessor(fileBackend(directory), "data", 10);
    wrapped.open(true);
    expect(readBytes(wrapped)).toEqual(pattern(25));
    wrapped.close();
  });

  it.each([{}, { maxSliceSize: 2 ** 30 }])("works past 4 GiB with %j", (options) => {
    const accessor = opened(fileBackend(newPath(), options));
    accessor.setSize(2 ** 32 + 9);
    accessor.write(2 ** 32 - 3, pattern(12));
    accessor.close();
    accessor.open(true);
    expect([readBytes(accessor, 2 ** 32 - 3), readBytes(accessor, 0, 9)]).toEqual([pattern(12), Buffer.alloc(9)]);
    accessor.close();
  });
});

describe.each([{}, { maxSliceSize: 4 }])("FileStore with %j", (options) => {
  const newPlace = () => {
    const path = join(newPath(), "any name.bin");
    return (access, capacity) => new FileStore(path, access, capacity, options);
  };
  storeSuite((...rest) => newPlace()(...rest));
  sharedStoreSuite(newPlace);
});

it("names the file of a store whose slice is missing", () => {
  const path = join(newPath(), "samples.bin");
  new FileStore(path, "exclusive", 25, { maxSliceSize: 10 }).close();
  fs.rmSync(`${path}.001`);
  expectFailure(
    () => new FileStore(path, "exclusive", 25, { maxSliceSize: 10 }),
    "CORRUPT",
    "slice samples.bin.001 is missing",
  );
});
