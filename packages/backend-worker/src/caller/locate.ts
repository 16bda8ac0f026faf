import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { PackagedModule } from "../options.js";

/** The file that the worker thread starts with, which it loads from the installed package. */
const WORKER_ENTRY = { package: "@keelstore/backend-worker", path: "dist/worker/entry.js" };

/** The URL of the worker's entry. From a bundle, it may be found only among the dependencies of the `module` to run. */
export function locateEntry(module: string): string {
  if (typeof __dirname === "string") foldersToDeploy();
  return locate({ ...WORKER_ENTRY, from: ownUrl() }, module);
}

/** The URL of a file in a package. A package finds itself by its name, so the file that asks may be at any depth. */
export function locate({ package: name, path, from }: PackagedModule, alsoFrom?: string): string {
  // A CommonJS bundle has no `import.meta.url`, and other bundles keep that of the machine that built them.
  for (const origin of [from, alsoFrom, resolve(process.argv[1] ?? "index.js")]) {
    if (origin === undefined) continue;
    // The package `keelstore` carries its dependencies inside it.
    for (const chain of [[name], ["keelstore", name]]) {
      try {
        const manifest = chain.reduce((parent, next) => createRequire(parent).resolve(`${next}/package.json`), origin);
        const url = new URL(path, pathToFileURL(manifest));
        if (existsSync(url)) return url.href;
      } catch {
        // The package is not installed there.
      }
    }
  }
  const advice = "if the program is bundled, install that package beside it or mark it as external";
  throw new Error(`cannot find ${path} of ${name}; ${advice}`);
}

/**
 * What the worker thread imports, for file tracers, which copy each folder whose path they can work out from the source.
 * This file is as deep in `dist` as the bundle is.
 */
function foldersToDeploy(): string[] {
  return [
    join(__dirname, "../../package.json"),
    join(__dirname, "../../dist"),
    // For a tracer that skips the folder which it is in, and follows imports.
    join(__dirname, "../worker/entry.js"),
    join(__dirname, "../../../api"),
  ];
}

/** A bundler that turns this file into CommonJS leaves it no URL, and warns of that outside a `try`. */
function ownUrl(): string | undefined {
  try {
    return import.meta.url;
  } catch {
    return undefined;
  }
}
