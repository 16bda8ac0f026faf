// Joins the compiler's output into the few files that Node loads. Starting from that output keeps the `const enum`s
// inlined, and Rolldown leaves a `const` a `const`, which V8 needs in order to fold it.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { build } from "rolldown";

/** Leads a bundle's source map through the compiler's, to `src`. */
const compilerMaps = {
  name: "compiler-maps",
  load: {
    filter: { id: /\.js$/ },
    handler: (file) =>
      existsSync(`${file}.map`) ? { code: readFileSync(file, "utf8"), map: readFileSync(`${file}.map`, "utf8") } : null,
  },
};

/** Takes Rolldown's options, and adds those that every bundle has. */
export function bundle({ plugins = [], output, ...options }) {
  const extension = output.format === "cjs" ? "cjs" : "js";
  return build({
    ...options,
    platform: "node",
    plugins: [compilerMaps, ...plugins],
    output: {
      entryFileNames: `[name].${extension}`,
      chunkFileNames: `[name].${extension}`,
      externalLiveBindings: false,
      strict: true,
      keepNames: true,
      comments: false,
      sourcemap: true,
      sourcemapExcludeSources: true,
      ...output,
    },
  });
}

/**
 * Writes what `import` loads: the names of a CommonJS bundle, so that it and `require` give one copy. Importing the
 * bundle would have Node parse it twice. Bundlers take the compiler's output instead, by the condition `module`.
 */
export function writeFacade(folder, entry) {
  const names = Object.keys(createRequire(import.meta.url)(resolve(folder, `${entry}.cjs`)));
  const lines = [
    'import { createRequire } from "node:module";',
    "const require = createRequire(import.meta.url);",
    `export const { ${names.join(", ")} } = require("./${entry}.cjs");`,
  ];
  writeFileSync(`${folder}/${entry}.js`, `${lines.join("\n")}\n`);
}
