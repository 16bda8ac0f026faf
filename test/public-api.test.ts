import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { listApi } from "./support/api-listing.js";
import { packagesOf, ROOT } from "./support/workspace.js";

const LISTINGS = join(ROOT, "test", "api");

test.each(packagesOf())("the API of $id is the one listed; `npm run api:update` accepts a change", ({ id, folder }) => {
  expect(listApi(join(folder, "dist", "index.d.ts"))).toBe(readFileSync(join(LISTINGS, `${id}.txt`), "utf8"));
});

test("no listing outlives its package", () => {
  expect(readdirSync(LISTINGS).sort()).toEqual(
    packagesOf()
      .map(({ id }) => `${id}.txt`)
      .sort(),
  );
});

test.each([
  ["keelstore", "node"],
  ["keelstore/level", "level"],
  ["keelstore/s3", "backend-s3"],
  ["keelstore/conformance", "conformance"],
  ["keelstore/worker", "backend-worker"],
])("%s is @keelstore/%s: the names of its source, and one copy by import and by require", async (entry, id) => {
  const program = `
    const required = require("@keelstore/${id}");
    import("${entry}").then((imported) => {
      const isShared = (name) => imported[name] === required[name] && require("${entry}")[name] === required[name];
      console.log(JSON.stringify(Object.keys(imported).filter(isShared)));
    });`;
  const names = JSON.parse(execFileSync(process.execPath, ["-e", program], { cwd: ROOT, encoding: "utf8" }));
  expect(names.sort()).toEqual(Object.keys(await import(`../packages/${id}/src/index.ts`)).sort());
});

test("a listing has the members and what they reach, and nothing that is private or unreachable", () => {
  const folder = mkdtempSync(join(tmpdir(), "keelstore-api-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const files = {
    index: ['export { Shown } from "./shown.js";', 'export * from "other";'],
    shown: [
      'import { Base } from "./base.js";',
      "/** A comment. */",
      "export declare class Shown extends Base {",
      "    private secret;",
      '    unused(unused: "unused"): import("./base.js").Result;',
      "}",
      "export declare const unused: number;",
    ],
    base: ["export declare class Base {", "    protected hook(): void;", "}", "export type Result = string;"],
  };
  for (const [name, lines] of Object.entries(files)) writeFileSync(join(folder, `${name}.d.ts`), lines.join("\n"));
  expect(listApi(join(folder, "index.d.ts")).split(/\n+/)).toEqual([
    "# Exported",
    "class Shown extends Base {",
    '    unused(unused: "unused"): import("./base.js").Result;',
    "}",
    "# Exported from other packages",
    "other: *",
    "# Not exported, but part of the signatures above",
    "class Base {",
    "    protected hook(): void;",
    "}",
    "type Result = string;",
    "",
  ]);
});
