import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { manifestOf, packagesOf, ROOT } from "./support/workspace.js";

const root = manifestOf(ROOT);
const packages = packagesOf();
const read = (folder, file) => readFileSync(join(folder, file), "utf8");

test.each(packages)("$id has what a published package needs", ({ id, folder, manifest }) => {
  expect(manifest).toMatchObject({
    name: `@keelstore/${id}`,
    description: expect.any(String),
    license: root.license,
    engines: root.engines,
    exports: {
      ".": {
        types: { require: "./dist/bundle/index.d.cts", default: "./dist/index.d.ts" },
        module: "./dist/index.js",
        import: "./dist/bundle/index.js",
        default: "./dist/bundle/index.cjs",
      },
    },
    types: "./dist/index.d.ts",
    files: expect.arrayContaining(["dist"]),
    publishConfig: { access: "public" },
  });
  expect(read(folder, "LICENSE")).toBe(read(ROOT, "LICENSE"));
  expect(read(folder, "README.md")).toContain(manifest.name);
});

test.each(packages.filter(({ id }) => id.startsWith("backend-")))("$id takes the API as a peer", ({ manifest }) => {
  expect(manifest.peerDependencies).toHaveProperty(["@keelstore/api"]);
  expect(manifest.dependencies ?? {}).not.toHaveProperty(["@keelstore/api"]);
});

test("the engine takes one exact version of the journal, whose internal entry point it uses", () => {
  const [engine, journal] = ["engine", "journal"].map((name) => packages.find(({ id }) => id === name).manifest);
  expect(engine.dependencies[journal.name]).toBe(journal.version);
});

// npm packs such a dependency under the workspace's folder, where the bundled copy of the workspace cannot find it.
test("no dependency is installed inside a workspace; pin it in the root's devDependencies to hoist it", () => {
  const installed = Object.keys(JSON.parse(read(ROOT, "package-lock.json")).packages);
  expect(installed.filter((path) => /^packages\/.*node_modules/.test(path))).toEqual([]);
});

// The root's tarball holds koffi with the prebuilt addon of the machine that packed it, and no other.
test("the root package asks for koffi's build for every platform, in the version that it bundles", () => {
  expect(root.optionalDependencies).toEqual(manifestOf(join(ROOT, "node_modules/koffi")).optionalDependencies);
});
