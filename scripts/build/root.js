// Writes the root package's `dist`. That package carries private copies of the others, and of tsyringe, so nothing is
// lost by joining them: Node loads one file for each entry point. Types and bundlers are sent on to the copies.
import { rmSync, writeFileSync } from "node:fs";
import { transform } from "esbuild";
import { minify } from "rolldown/utils";
import { bundle, writeFacade } from "./bundling.js";

const dir = "dist";
/** The packages in each entry point, of which it is the first. Each entry point needs only those above it. */
const ENTRIES = {
  index: ["@keelstore/node", "@keelstore/engine", "@keelstore/api"],
  worker: ["@keelstore/backend-worker"],
  s3: ["@keelstore/backend-s3"],
  level: ["@keelstore/level"],
  conformance: ["@keelstore/conformance"],
};

/** Turns an import of a package in another entry point into an import of that entry point. */
const besideOthers = (entry) => ({
  name: "beside-others",
  resolveId(specifier) {
    const [home] = Object.entries(ENTRIES).find(([, names]) => names.includes(specifier)) ?? [entry];
    return home === entry ? null : { id: `./${home}.cjs`, external: true };
  },
  // This one is loaded by name, when a URL asks for it.
  transform: {
    filter: { id: /installed-s3\.js$/ },
    handler: (code) => ({ code: code.replace(`"${ENTRIES.s3[0]}"`, '"./s3.cjs"'), map: null }),
  },
});

/** Rolldown writes `var A = class A`, whose second name esbuild would change. Each line stays where it was. */
const classDeclarations = {
  name: "class-declarations",
  renderChunk: (code) => ({ code: code.replace(/^var (\w+) = class \1 /gm, "class $1 "), map: null }),
};

/** Reading and parsing are most of the start-up. Functions and classes keep their names, for stack traces. */
const shortLocalNames = {
  name: "short-local-names",
  renderChunk: (code, { fileName }) =>
    minify(fileName, code, { compress: false, mangle: { toplevel: false, keepNames: true }, sourcemap: true }),
};

/** Node prints the line that threw, so lines stay short. The result is also pure ASCII, which is read faster. */
const shortLines = {
  name: "short-lines",
  renderChunk: (code) => transform(code, { minifyWhitespace: true, lineLimit: 120, sourcemap: true }),
};

/** Never runs. It leads a file tracer to the packages that name the addons' and the worker thread's files. */
const LEADS_FROM_BUNDLE = `if (globalThis.keelstoreIsTraced) {
  require("./s3.cjs");
  require("@keelstore/backend-file");
  require("@keelstore/backend-s3");
}`;

/** Starts the main entry point for bundlers, whose tracers have to meet the S3 backend before any URL asks for it. */
const LEADS_FROM_MODULE = 'import "@keelstore/backend-s3";\n';

rmSync(dir, { recursive: true, force: true });
for (const [entry, [name]] of Object.entries(ENTRIES)) {
  await bundle({
    input: { [entry]: name },
    external: ["abstract-level"],
    resolve: { conditionNames: ["module", "import"], mainFields: ["es2015", "module", "main"] },
    plugins: [besideOthers(entry), classDeclarations, shortLocalNames, shortLines],
    output: { dir, format: "cjs", minify: false, postFooter: entry === "index" ? LEADS_FROM_BUNDLE : "" },
  });
  writeFacade(dir, entry);
  const forward = `export * from "${name}";\n`;
  for (const extension of ["d.ts", "d.cts"]) writeFileSync(`${dir}/${entry}.${extension}`, forward);
  writeFileSync(`${dir}/${entry}.module.js`, entry === "index" ? LEADS_FROM_MODULE + forward : forward);
}
