import fs from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { expect, it } from "vitest";
import { runNode, useSandbox } from "../../backend-file/test/sandbox.js";

const newPath = useSandbox();
const root = fileURLToPath(new URL("../../..", import.meta.url));

const PROGRAM = `
  import { fileBackend } from "@keelstore/backend-file";
  import { mappedBackend } from "@keelstore/backend-mapped";
  const directory = process.argv[2];
  const backends = [fileBackend(directory), fileBackend(directory, { locking: false }), mappedBackend(directory)];
  console.log(JSON.stringify(backends.map((backend, index) => {
    const accessor = backend.createStoreDataAccessor("lock-" + index);
    try {
      accessor.open(false);
      return accessor.tryLock("exclusive");
    } catch (error) {
      return error.code + " " + error.message;
    }
  })));`;

it.each([
  ["cjs", "main.cjs"],
  ["esm", "main.mjs"],
])("a %s bundle builds cleanly, says which addon it misses, and finds them beside it", async (format, name) => {
  const folder = newPath();
  const [outfile, directory] = [join(folder, name), join(folder, "store")];
  const stdin = { contents: PROGRAM, resolveDir: root };
  const { warnings } = await build({ stdin, outfile, format, bundle: true, platform: "node" });
  expect(warnings).toEqual([]);
  expect(runNode(outfile, directory)).toEqual([
    expect.stringMatching(/^STORE_IO Cannot lock .*fs-native-extensions did not load.*koffi did not load.*Install/),
    true,
    expect.stringMatching(/^STORE_IO Cannot map .*koffi did not load.*file backend/),
  ]);
  expect(fs.readdirSync(directory)).toEqual(["lock-0", "lock-1"]);
  fs.symlinkSync(join(root, "node_modules"), join(folder, "node_modules"));
  expect(runNode(outfile, directory)).toEqual([true, true, true]);
});
