// Writes the entry points of the root package into its `dist`. Each passes on one of the packages that it carries.
import { mkdirSync, writeFileSync } from "node:fs";

const ENTRIES = {
  index: "@keelstore/node",
  level: "@keelstore/level",
  s3: "@keelstore/backend-s3",
  conformance: "@keelstore/conformance",
  worker: "@keelstore/backend-worker",
};

const output = new URL("../../dist/", import.meta.url);
mkdirSync(output, { recursive: true });
for (const [entry, name] of Object.entries(ENTRIES)) {
  const write = (extension, line) => writeFileSync(new URL(`${entry}.${extension}`, output), `${line}\n`);
  for (const extension of ["js", "d.ts", "d.cts"]) write(extension, `export * from "${name}";`);
  write("cjs", `module.exports = require("${name}");`);
}

// Node loads the S3 backend when a URL asks for it. A file tracer has to meet it beforehand, to deploy its files.
writeFileSync(new URL("for-bundlers.js", output), `import "${ENTRIES.s3}";\nexport * from "${ENTRIES.index}";\n`);
