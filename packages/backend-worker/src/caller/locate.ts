import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { PackagedModule } from "../options.js";

/** The file that the worker thread starts with. It must stay a file of its own when this package is bundled. */
const WORKER_ENTRY = { package: "@keelstore/backend-worker", path: "dist/worker/entry.js", from: import.meta.url };

/** The URL of the worker's entry. From a bundle, it may be found only among the dependencies of the `module` to run. */
export function locateEntry(module: string): string {
  return locate(WORKER_ENTRY, module);
}

/** The URL of a file in a package. A package finds itself by its name, so the file that asks may be at any depth. */
export function locate({ package: name, path, from }: PackagedModule, alsoFrom?: string): string {
  // A CommonJS bundle has no `import.meta.url`, and other bundles keep that of the machine that built them.
  for (const origin of [from, alsoFrom, resolve(process.argv[1] ?? "index.js")]) {
    if (origin === undefined) continue;
    try {
      const url = new URL(path, pathToFileURL(createRequire(origin).resolve(`${name}/package.json`)));
      if (existsSync(url)) return url.href;
    } catch {
      // The package is not installed there.
    }
  }
  const advice = "if the program is bundled, install that package beside it or mark it as external";
  throw new Error(`cannot find ${path} of ${name}; ${advice}`);
}
