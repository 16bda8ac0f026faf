import { createRequire } from "node:module";
import { resolve } from "node:path";
import { systemCode } from "../system-error.js";

/**
 * Loads a package that must stay out of bundles, such as an addon, as the module at `from` would. Bundlers do not follow
 * this call, so it also looks where a bundled program has its packages.
 */
export function requireInstalled(name: string, from: string | undefined): unknown {
  let failure: unknown;
  for (const origin of originsFor(from)) {
    try {
      return createRequire(origin)(name);
    } catch (error) {
      if (systemCode(error) !== "MODULE_NOT_FOUND") throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** A strict installer lets only a package's dependents find it. These are the chains that lead here from a program. */
const CHAINS = [["keelstore"], ["@keelstore/backend-file"], ["@keelstore/node", "@keelstore/backend-file"]];

/** A CommonJS bundle has no `import.meta.url`, and other bundles keep that of the machine that built them. */
function* originsFor(from: string | undefined): Generator<string> {
  const bundle = typeof __filename === "string" ? resolve(__filename) : undefined;
  for (const origin of [from, bundle, process.argv[1] && resolve(process.argv[1])]) {
    if (!origin) continue;
    yield origin;
    for (const chain of CHAINS) {
      try {
        yield chain.reduce((parent, name) => createRequire(parent).resolve(`${name}/package.json`), origin);
      } catch {
        // The program does not depend on that package.
      }
    }
  }
}
