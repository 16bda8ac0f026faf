// What a user does with an installed Keelstore. Each use is given the project's folder and the package to import.
import assert from "node:assert/strict";
import { cpSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { typeScriptBlocks } from "../support/code-blocks.js";
import { CLONE, tool } from "./release.js";
import { run } from "./scratch.js";
import { reachesS3 } from "./servers.js";

const ROUND_TRIPS = "file: 1 STORE_LOCKED\nmapped: 1 STORE_LOCKED\nmemory: 1\n";

/** A new folder in the project that holds these sources, with their imports of `keelstore` turned to `entry`. */
function folderWith({ project, entry }, sources) {
  const folder = mkdtempSync(join(project, "use-"));
  for (const [name, text] of Object.entries(sources)) {
    writeFileSync(join(folder, name), text.replace(/(from |require\()"keelstore"/g, `$1"${entry}"`));
  }
  return folder;
}

function programs(...names) {
  return Object.fromEntries(
    names.map((name) => [name, readFileSync(new URL(`programs/${name}`, import.meta.url), "utf8")]),
  );
}

const node = (folder, ...args) => run(folder, process.execPath, ...args);

async function readme(install) {
  const [{ code }] = typeScriptBlocks(readFileSync(join(CLONE, "README.md"), "utf8"));
  const folder = folderWith(install, { "readme.mts": code });
  await run(folder, tool("tsc"), "--strict", "--module", "nodenext", "--target", "es2022", "readme.mts");
  assert.notEqual(await node(folder, "readme.mjs"), "");
}

async function command(install) {
  const folder = folderWith(install, { "cities.csv": "name,people\nOslo,717710\nBergen,291940\n" });
  const keelstore = (...args) => run(folder, join(install.project, "node_modules/.bin/keelstore"), ...args);
  await keelstore("import", "./data", "cities.csv", "--key", "name");
  const found = await keelstore("query", "mapped:./data", "cities", "--where", "people > 500000");
  assert.match(found, /Oslo/);
  assert.doesNotMatch(found, /Bergen/);
  await keelstore("check", "./data");
}

async function modules(install) {
  const folder = folderWith(install, programs("round-trips.cjs", "import.mjs", "require.cjs"));
  assert.equal(await node(folder, "import.mjs"), ROUND_TRIPS);
  assert.equal(await node(folder, "require.cjs"), ROUND_TRIPS);
}

async function twice(install) {
  const folder = folderWith(install, programs("twice.mjs"));
  assert.equal(await node(folder, "twice.mjs", install.entry), "ok\n");
}

async function s3(install) {
  const folder = folderWith(install, programs("s3.mjs"));
  await run(folder, tool("esbuild"), "s3.mjs", "--bundle", "--platform=node", "--format=cjs", "--outfile=bundle.cjs");
  for (const program of ["s3.mjs", "bundle.cjs"]) await reachesS3((url) => node(folder, program, url));
}

async function bundles(install) {
  const folder = folderWith(install, programs("round-trips.cjs", "import.mjs"));
  for (const [format, bundle] of Object.entries({ esm: "bundle.mjs", cjs: "bundle.cjs" })) {
    const options = ["--bundle", "--minify", "--platform=node", `--format=${format}`, `--outfile=${bundle}`];
    await run(folder, tool("esbuild"), "import.mjs", ...options);
    assert.equal(await node(folder, bundle), ROUND_TRIPS);
  }
}

async function worker(install) {
  const folder = folderWith(install, programs("round-trips.cjs", "worker.mjs"));
  assert.equal(await node(folder, "worker.mjs"), `${ROUND_TRIPS}held by the main thread: STORE_LOCKED\n`);
}

async function plugin(install) {
  const folder = folderWith(install, programs("plugin-host.mjs"));
  const entry = createRequire(join(folder, "index.js")).resolve(`${install.entry}/package.json`);
  const resolve = (name) => dirname(createRequire(entry).resolve(`${name}/package.json`));
  const home = join(folder, "plugin");
  for (const name of ["@keelstore/api", "@keelstore/backend-memory"]) {
    cpSync(resolve(name), join(home, "node_modules", name), { recursive: true });
  }
  writeFileSync(join(home, "index.mjs"), programs("plugin.mjs")["plugin.mjs"]);
  assert.deepEqual(JSON.parse(await node(folder, "plugin-host.mjs")), {
    sharesClasses: false,
    value: 1,
    refusal: { recognised: true, code: "STORE_ACCESS", message: "own: no entry" },
  });
}

/** None has decorator flags or `skipLibCheck`. They differ in where `Disposable` and Node's types would come from. */
const TYPESCRIPT_SETTINGS = [
  { module: "nodenext", lib: ["es2022"], types: [] },
  { module: "nodenext", lib: ["es2022"], types: ["node"] },
  { module: "nodenext", lib: ["esnext"], types: [], exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true },
  { module: "preserve", lib: ["esnext", "dom"], types: ["node"], verbatimModuleSyntax: true },
];

async function typescript(install) {
  const everyEntry = install.packages.map((name, index) => `export * as entry${index} from "${name}";\n`).join("");
  const folder = folderWith(install, {
    "typed.mts": programs("typed.mts")["typed.mts"],
    "entries.mts": everyEntry,
    "required.cts": 'import keelstore = require("keelstore");\nkeelstore.open("memory:").close();\n',
  });
  for (const settings of TYPESCRIPT_SETTINGS) {
    const compilerOptions = { strict: true, target: "es2022", outDir: "out", rootDir: ".", ...settings };
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    await run(folder, tool("tsc"));
  }
  assert.equal(await node(folder, "out/typed.mjs"), "Oslo 1\n");
}

/** Every use, by the name of its test. */
export const USES = {
  "the README's example compiles and runs": readme,
  "the command imports, queries and checks": command,
  "import and require both load it": modules,
  "two copies in one process share stores, locks, containers and errors": twice,
  "an s3:// URL needs no plugin, in a bundle too": s3,
  "an esbuild bundle runs, in either format": bundles,
  "a worker thread opens stores, and respects the main thread's lock": worker,
  "a plugin works with its own copy of the API": plugin,
  "strict TypeScript projects compile against it": typescript,
};
