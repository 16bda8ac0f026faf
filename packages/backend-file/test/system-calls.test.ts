import fs from "node:fs";
import { dirname, join } from "node:path";
import { fileBackend } from "@keelstore/backend-file";
import { describe, expect, it, vi } from "vitest";
import { opened, pattern, readBytes } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { built, failOnce, runNode, useSandbox } from "./sandbox.js";

const newPath = useSandbox();

/** The `fs` calls that `action` makes, with the path for a sync of a directory. */
function trace(action) {
  const calls = [];
  const paths = new Map();
  vi.restoreAllMocks();
  for (const name of Object.keys(fs).filter((key) => key.endsWith("Sync") && key !== "realpathSync")) {
    const real = fs[name];
    if (typeof real !== "function") continue;
    vi.spyOn(fs, name).mockImplementation((...args) => {
      calls.push(name === "fsyncSync" ? `fsync ${paths.get(args[0])}` : name.slice(0, -"Sync".length));
      const result = real(...args);
      if (name === "openSync") paths.set(result, args[0]);
      return result;
    });
  }
  try {
    action();
  } finally {
    vi.restoreAllMocks();
  }
  return calls;
}

const syncs = (action) => trace(action).filter((call) => /sync|unlink/.test(call));

describe("system calls", () => {
  it.each([{}, { maxSliceSize: 8192 }])("makes one for each read, write, sync and size with %j", (options) => {
    const accessor = opened(fileBackend(newPath(), options));
    accessor.setSize(4096);
    accessor.sync();
    const calls = trace(() => {
      accessor.write(0, pattern(200));
      accessor.sync();
      readBytes(accessor, 0, 4096);
      accessor.getSize();
    });
    expect(calls).toEqual(["write", "fdatasync", "read", "fstat"]);
    accessor.close();
  });

  it("syncs the parents of the directories that it creates", () => {
    const top = newPath();
    const calls = syncs(() => opened(fileBackend(join(top, "a", "b"))).close());
    expect(calls.slice(0, 3)).toEqual([join(top, "a"), top, dirname(top)].map((path) => `fsync ${path}`));
  });

  it("syncs the directory and its parents once for files that a killed process may have created", () => {
    const directory = newPath();
    fs.mkdirSync(directory);
    for (const name of ["data", "journal"]) fs.writeFileSync(join(directory, name), "");
    const backend = fileBackend(directory);
    const [data, journal] = [opened(backend), opened(backend, "journal")];
    expect(syncs(() => data.sync()).slice(0, 3)).toEqual([
      "fdatasync",
      `fsync ${directory}`,
      `fsync ${dirname(directory)}`,
    ]);
    expect(syncs(() => journal.sync())).toEqual(["fdatasync"]);
    const late = opened(backend, "late");
    expect(syncs(() => late.sync())).toEqual(["fdatasync", `fsync ${directory}`]);
    for (const accessor of [data, journal, late]) accessor.close();
  });

  it("syncs the directory after deleting, even a file that is already gone", () => {
    const backend = fileBackend(newPath());
    const accessor = opened(backend);
    accessor.close();
    expect(syncs(() => accessor.delete())).toEqual(["unlink", `fsync ${backend.name}`]);
    expect(syncs(() => accessor.delete())).toEqual(["unlink", `fsync ${backend.name}`]);
  });

  it("loops on short reads and writes, and gives up on one that moves nothing", () => {
    const accessor = opened(fileBackend(newPath()));
    accessor.setSize(30);
    let most = 7;
    for (const name of ["readSync", "writeSync"]) {
      const real = fs[name];
      vi.spyOn(fs, name).mockImplementation((fd, bytes, at, length, to) =>
        real(fd, bytes, at, Math.min(length, most), to),
      );
    }
    accessor.write(5, pattern(25));
    expect(readBytes(accessor, 5)).toEqual(pattern(25));
    most = 0;
    expectFailure(() => accessor.write(0, pattern(1)), "STORE_IO", "data");
    accessor.close();
  });

  it("reports a file that was cut short behind its back", () => {
    const backend = fileBackend(newPath());
    const accessor = opened(backend);
    accessor.setSize(30);
    fs.truncateSync(join(backend.name, "data"), 10);
    expectFailure(() => readBytes(accessor, 0, 30), "STORE_IO", "cut to 10 bytes");
    accessor.close();
  });
});

describe("errors of the system", () => {
  it.each([
    ["writeSync", "ENOSPC", "STORE_IO", (accessor) => accessor.write(0, pattern(1))],
    ["writeSync", "EROFS", "STORE_ACCESS", (accessor) => accessor.write(0, pattern(1))],
    ["readSync", "EIO", "STORE_IO", (accessor) => readBytes(accessor)],
    ["ftruncateSync", "EFBIG", "STORE_IO", (accessor) => accessor.setSize(9)],
    ["fstatSync", "EIO", "STORE_IO", (accessor) => accessor.getSize()],
    ["statSync", "EACCES", "STORE_ACCESS", (accessor) => accessor.exists()],
  ])("%s failing with %s is %s, with the path and the cause", (name, errno, code, action) => {
    const backend = fileBackend(newPath());
    const accessor = opened(backend);
    accessor.setSize(1);
    const cause = failOnce(name, errno);
    expect(expectFailure(() => action(accessor), code, join(backend.name, "data"), errno).cause).toBe(cause);
    expect(readBytes(accessor)).toEqual(Buffer.of(0));
    accessor.close();
  });

  it.each(["fdatasyncSync", "fsyncSync"])("keeps failing after %s has failed, until it is reopened", (name) => {
    const backend = fileBackend(newPath());
    const accessor = opened(backend);
    failOnce(name, "EIO");
    expectFailure(() => accessor.sync(), "STORE_IO", backend.name, "EIO");
    expectFailure(() => accessor.sync(), "STORE_IO", backend.name, "EIO");
    accessor.close();
    accessor.open(false);
    expect(syncs(() => accessor.sync())).toContain(`fsync ${backend.name}`);
    accessor.close();
  });

  it("works on a file system that cannot sync directories", () => {
    const accessor = opened(fileBackend(newPath()));
    failOnce("fsyncSync", "EINVAL");
    expect(() => accessor.sync()).not.toThrow();
    accessor.close();
  });

  it("gives a user without write permission read-only access", () => {
    const directory = newPath();
    fs.mkdirSync(directory);
    fs.writeFileSync(join(directory, "data"), "abc", { mode: 0o444 });
    fs.chmodSync(dirname(directory), 0o755);
    const program = `
      import { FileStore, fileBackend } from "${built("backend-file")}";
      const directory = process.argv[1];
      const store = new FileStore(directory + "/data", "read-only");
      // Permissions do not bind root. The addon has been loaded by now.
      if (process.getuid() === 0) process.setuid(65534);
      try { fileBackend(directory).createStoreDataAccessor("data").open(false); }
      catch (error) { console.log(JSON.stringify([error.code, store.open("exclusive"), store.capacity()])); }`;
    expect(runNode("--input-type=module", "-e", program, directory)).toEqual(["STORE_ACCESS", "read-only", 3]);
  });
});
