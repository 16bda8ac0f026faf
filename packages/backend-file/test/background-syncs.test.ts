import fs from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { describe, expect, it, vi } from "vitest";
import { opened, pattern } from "../../api/test/accessor-suite.js";
import { expectFailure } from "../../api/test/failure.js";
import { failOnce, useSandbox } from "./sandbox.js";

const newPath = useSandbox();
const EIO = Object.assign(new Error("EIO: injected"), { code: "EIO" });

/** Holds each `fs.fdatasync` until the test ends it. */
function holdSyncs() {
  const held = [];
  vi.spyOn(fs, "fdatasync").mockImplementation((descriptor, end) => held.push({ descriptor, end }));
  return held;
}

function synced(backend) {
  const accessor = opened(backend);
  accessor.setSize(10);
  accessor.sync();
  return accessor;
}

describe.each([
  ["file", fileBackend],
  ["mapped", mappedBackend],
  ["sliced", (path) => fileBackend(path, { maxSliceSize: 100 })],
])("syncAsync of the %s backend", (_, backendAt) => {
  it("syncs the file, its directory and the parents, and blocks for none", async () => {
    const directory = newPath();
    fs.mkdirSync(directory);
    const accessor = opened(backendAt(directory));
    const inodes = [];
    for (const name of ["fdatasync", "fsync"]) {
      const real = fs[name];
      vi.spyOn(fs, name).mockImplementation((fd, end) => inodes.push(fs.fstatSync(fd).ino) && real(fd, end));
    }
    const blocking = [vi.spyOn(fs, "fdatasyncSync"), vi.spyOn(fs, "fsyncSync")];
    await accessor.syncAsync();
    const paths = [join(directory, "data"), directory, dirname(directory)];
    expect(inodes.splice(0).slice(0, 3)).toEqual(paths.map((path) => fs.statSync(path).ino));
    accessor.setSize(1);
    await accessor.syncAsync();
    expect([inodes.length, ...blocking.map((spy) => spy.mock.calls.length)]).toEqual([1, 0, 0]);
    accessor.close();
  });

  it("leaves a blocking sync its own work, on another descriptor", async () => {
    const accessor = synced(backendAt(newPath()));
    const [held, blocking] = [holdSyncs(), vi.spyOn(fs, "fdatasyncSync")];
    accessor.write(0, pattern(1));
    const sync = accessor.syncAsync();
    accessor.sync();
    expect(blocking).toHaveBeenCalledOnce();
    expect(blocking).not.toHaveBeenCalledWith(held[0].descriptor);
    held[0].end(null);
    await sync;
    accessor.close();
  });

  it("credits a sync with no write that came after its start", async () => {
    const accessor = synced(backendAt(newPath()));
    const held = holdSyncs();
    accessor.write(0, pattern(1));
    const first = accessor.syncAsync();
    accessor.write(1, pattern(1));
    held[0].end(null);
    await first;
    const second = accessor.syncAsync();
    expect(held).toHaveLength(2);
    held[1].end(null);
    await second;
    accessor.close();
  });

  it("runs one at a time, finishes them after close, and then closes its descriptor", async () => {
    const accessor = synced(backendAt(newPath()));
    const held = holdSyncs();
    const ended = [];
    const syncs = [0, 1, 2].map((index) => {
      accessor.write(index, pattern(1));
      return accessor.syncAsync().then(() => ended.push(index));
    });
    accessor.close();
    expect(held).toHaveLength(1);
    held[0].end(null);
    await setImmediate();
    expect([ended, held.length, fs.fstatSync(held[1].descriptor).size]).toEqual([[0], 2, 10]);
    const closings = vi.spyOn(fs, "closeSync");
    held[1].end(null);
    await Promise.all(syncs);
    expect(closings.mock.calls).toEqual([[held[1].descriptor]]);
    await expect(accessor.syncAsync()).rejects.toMatchObject({ code: "STORE_CLOSED" });
  });

  it("keeps a failure for both kinds of sync, until it is reopened", async () => {
    const accessor = synced(backendAt(newPath()));
    accessor.write(0, pattern(1));
    vi.spyOn(fs, "fdatasync").mockImplementationOnce((_fd, end) => end(EIO));
    await expect(accessor.syncAsync()).rejects.toMatchObject({ code: "STORE_IO", cause: EIO });
    await expect(accessor.syncAsync()).rejects.toMatchObject({ code: "STORE_IO" });
    expectFailure(() => accessor.sync(), "STORE_IO");
    accessor.close();
    accessor.open(false);
    await accessor.syncAsync();
    accessor.close();
  });

  it("fails when a blocking sync fails meanwhile", async () => {
    const accessor = synced(backendAt(newPath()));
    const held = holdSyncs();
    accessor.write(0, pattern(1));
    const sync = accessor.syncAsync();
    failOnce("fdatasyncSync", "EIO");
    expectFailure(() => accessor.sync(), "STORE_IO");
    held[0].end(null);
    await expect(sync).rejects.toMatchObject({ code: "STORE_IO" });
    accessor.close();
  });

  it("does not sync another file that has taken its name", async () => {
    const backend = backendAt(newPath());
    const accessor = synced(backend);
    accessor.write(0, pattern(1));
    fs.rmSync(join(backend.name, "data"));
    fs.writeFileSync(join(backend.name, "data"), "");
    const [held, blocking] = [holdSyncs(), vi.spyOn(fs, "fdatasyncSync")];
    await accessor.syncAsync();
    expect([held.length, blocking.mock.calls.length]).toEqual([0, 1]);
    accessor.close();
  });
});
