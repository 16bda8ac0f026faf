// The second step of a package's build, which writes its `dist/bundle`.
//
//   node package.js [NAME=FILE…]     each argument adds the program `dist/bundle/NAME.js`, made from `dist/FILE`
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { bundle, writeFacade } from "./bundling.js";

const dir = "dist/bundle";
/** Other packages stay apart, so that each has its own version and a class has one identity. */
const external = (specifier) => !specifier.startsWith(".") && !isAbsolute(specifier);

const { exports } = JSON.parse(readFileSync("package.json", "utf8"));
const entries = Object.values(exports).flatMap(({ module }) => /^\.\/dist\/(\w+)\.js$/.exec(module)?.[1] ?? []);
const input = Object.fromEntries(entries.map((entry) => [entry, `./dist/${entry}.js`]));

rmSync(dir, { recursive: true, force: true });
await bundle({ input, external, output: { dir, format: "cjs" } });
for (const entry of entries) {
  writeFacade(dir, entry);
  writeFileSync(`${dir}/${entry}.d.cts`, `export * from "../${entry}.js";\n`);
}
for (const [name, file] of process.argv.slice(2).map((argument) => argument.split("="))) {
  await bundle({ input: { [name]: `./dist/${file}` }, external, output: { dir, format: "esm" } });
}
