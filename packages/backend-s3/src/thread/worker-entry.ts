import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

const PACKAGE = "@keelstore/backend-s3";
const ENTRY = "dist/thread/keelstore-s3-worker.js";

/** What to tell a user whose worker cannot be found. */
export const BUNDLING_ADVICE = `if the program is bundled, install ${PACKAGE} beside it or mark that package as external`;

/** The URL of the worker's module: in this package, or, from a bundle, in an installed copy of it. */
export function findWorkerEntry(): string | undefined {
  // A CommonJS bundle has no `import.meta.url`.
  const here: string = import.meta.url ?? pathToFileURL(resolve(process.argv[1] ?? "index.js")).href;
  const places = [
    () => new URL(`../../${ENTRY}`, here),
    () => new URL(ENTRY, pathToFileURL(createRequire(here).resolve(`${PACKAGE}/package.json`))),
  ];
  for (const place of places) {
    try {
      if (existsSync(place())) return place().href;
    } catch {
      // The package is not installed here.
    }
  }
  return undefined;
}
