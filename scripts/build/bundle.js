// The second step of a package's build. It joins the compiler's output into the few files that Node loads, in
// `dist/bundle`. Starting from that output keeps the `const enum`s inlined, and Rolldown leaves a `const` a `const`,
// which V8 needs in order to fold it.
//
//   node bundle.js [NAME=FILE…]     each argument adds the program `dist/bundle/NAME.js`, made from `dist/FILE`
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, resolve } from "node:path";
import { build } from "rolldown";

const OUTPUT = "dist/bundle";

/** Leads the bundle's source map through the compiler's, to `src`. */
const compilerMaps = {
  name: "compiler-maps",
  load: {
    filter: { id: /\.js$/ },
    handler: (file) => ({ code: readFileSync(file, "utf8"), map: readFileSync(`${file}.map`, "utf8") }),
  },
};

function bundle(input, format, extension) {
  return build({
    input,
    platform: "node",
    // Other packages stay apart, so that each has its own version and a class has one identity.
    external: (specifier) => !specifier.startsWith(".") && !isAbsolute(specifier) && !specifier.startsWith("dist/"),
    plugins: [compilerMaps],
    output: {
      dir: OUTPUT,
      format,
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `[name].${extension}`,
      externalLiveBindings: false,
      strict: true,
      keepNames: true,
      comments: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
    },
  });
}

/**
 * What `import` loads: the names of the CommonJS bundle, so that it and `require` give one copy. Importing the bundle
 * would have Node parse it twice. Bundlers take the compiler's output instead, by the condition `module`.
 */
function writeFacade(entry) {
  const names = Object.keys(createRequire(import.meta.url)(resolve(OUTPUT, `${entry}.cjs`)));
  const lines = [
    'import { createRequire } from "node:module";',
    "const require = createRequire(import.meta.url);",
    `export const { ${names.join(", ")} } = require("./${entry}.cjs");`,
  ];
  writeFileSync(`${OUTPUT}/${entry}.js`, `${lines.join("\n")}\n`);
  writeFileSync(`${OUTPUT}/${entry}.d.cts`, `export * from "../${entry}.js";\n`);
}

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(exports).flatMap(({ module }) => /^\.\/dist\/(\w+)\.js$/.exec(module)?.[1] ?? []);
rmSync(OUTPUT, { recursive: true, force: true });
await bundle(Object.fromEntries(entries.map((entry) => [entry, `dist/${entry}.js`])), "cjs", "cjs");
for (const entry of entries) writeFacade(entry);
for (const [name, file] of process.argv.slice(2).map((argument) => argument.split("="))) {
  await bundle({ [name]: `dist/${file}` }, "esm", "js");
}
