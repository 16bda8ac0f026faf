import { execFile, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { buildSync } from "esbuild";
import { afterAll, beforeAll, test } from "vitest";
import { typeScriptBlocks } from "./support/code-blocks.js";
import { filesUnder, packagesOf, ROOT } from "./support/workspace.js";

const pages = [
  "README.md",
  ...filesUnder(join(ROOT, "docs"), ".md").map((file) => `docs/${file}`),
  ...packagesOf().map(({ id }) => `packages/${id}/README.md`),
  ...filesUnder(join(ROOT, "examples"), ".md").map((file) => `examples/${file}`),
].filter((page) => existsSync(join(ROOT, page)));

const blocks = pages.flatMap((page) =>
  typeScriptBlocks(readFileSync(join(ROOT, page), "utf8")).map((block) => ({
    ...block,
    place: `${page}:${block.line}`,
    module: `${page.replace(/\W/g, "-")}-${block.line}`,
  })),
);

const compilerOptions = {
  strict: true,
  target: "es2023",
  lib: ["es2023"],
  module: "nodenext",
  types: ["node"],
  skipLibCheck: true,
};

let sandbox: string;
let project: string;
let diagnostics: string[];

beforeAll(() => {
  sandbox = mkdtempSync(join(tmpdir(), "keelstore-docs-"));
  project = join(sandbox, "project");
  // Imports find the root package in the project, and all others one folder up.
  mkdirSync(join(project, "node_modules"), { recursive: true });
  symlinkSync(ROOT, join(project, "node_modules", "keelstore"), "junction");
  symlinkSync(join(ROOT, "node_modules"), join(sandbox, "node_modules"), "junction");
  for (const { module, code } of blocks) writeFileSync(join(project, `${module}.mts`), code);
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const tsc = join(ROOT, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, "--pretty", "false"], {
    cwd: project,
    encoding: "utf8",
  });
  diagnostics = `${stdout}${stderr}`.split(/\n(?! )/).filter(Boolean);
  if (status !== 0 && diagnostics.length === 0) diagnostics.push(`tsc ended with ${status}`);
  bundle(blocks.filter((block) => !block.tags.includes("no-run") && !diagnostics.some((each) => isAbout(each, block))));
});

/** Bundled, an example starts in a fraction of the time that the engine's modules take to load one by one. */
function bundle(runnable) {
  buildSync({
    entryPoints: runnable.map(({ module }) => join(project, `${module}.mjs`)),
    outdir: join(project, "bundled"),
    outExtension: { ".js": ".mjs" },
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
  });
}

afterAll(() => rmSync(sandbox, { recursive: true, force: true }));

const isAbout = (diagnostic, { module }) => diagnostic.startsWith(`${module}.mts(`);

test("the pages have examples, and the compiler has no complaint beyond them", ({ expect }) => {
  expect(blocks[0].place).toMatch(/^README\.md:/);
  expect(diagnostics.filter((diagnostic) => !blocks.some((block) => isAbout(diagnostic, block)))).toEqual([]);
});

for (const block of blocks) {
  const runs = !block.tags.includes("no-run");
  test.concurrent(`${block.place} compiles${runs ? " and runs" : ""}`, async ({ expect }) => {
    expect(block.tags).toEqual(runs ? [] : ["no-run"]);
    expect(diagnostics.filter((diagnostic) => isAbout(diagnostic, block))).toEqual([]);
    if (!runs) return;
    const cwd = mkdtempSync(join(sandbox, "run-"));
    const options = { cwd, env: { ...process.env, TMPDIR: cwd }, timeout: 60_000 };
    await promisify(execFile)(process.execPath, [join(project, "bundled", `${block.module}.mjs`)], options);
  });
}
