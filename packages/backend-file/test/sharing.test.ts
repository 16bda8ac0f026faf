import fs from "node:fs";
import { join } from "node:path";
import { defineFileBackend, fileBackend } from "@keelstore/backend-file";
import { mappedBackend } from "@keelstore/backend-mapped";
import { expect, it, vi } from "vitest";
import { opened } from "../../api/test/accessor-suite.js";
import { useSandbox } from "./sandbox.js";

const newPath = useSandbox();

it.each([fileBackend, mappedBackend])("%o is shareable, unless sliced or without locks", (backendAt) => {
  const answers = [{}, { maxSliceSize: 100 }, { locking: false }].map((each) => backendAt(newPath(), each).shareable);
  expect(answers).toEqual([true, false, false]);
});

it("a backend built on these files is shareable only if it says so", () => {
  const kinds = [undefined, { shareable: true }].map((traits) => defineFileBackend("own", (file) => file, traits));
  expect(kinds.map((kind) => kind.backend(newPath()).shareable)).toEqual([false, true]);
});

it.runIf(process.platform === "linux").each([
  ["NFS", 0x6969n],
  ["CIFS", 0xff534d42n],
  ["CIFS, as a signed number", BigInt.asIntN(32, 0xff534d42n)],
])("a store on %s is not shareable, even before it is made, and only asking looks", (_, type) => {
  const real = fs.statfsSync;
  const looks = vi.spyOn(fs, "statfsSync").mockImplementation((...args) => ({ ...real(...args), type }));
  const backend = fileBackend(join(newPath(), "a", "b"));
  expect(backend.shareable).toBe(false);
  looks.mockClear();
  opened(fileBackend(backend.name)).close();
  expect(looks).not.toHaveBeenCalled();
});
