import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { isAbsolute, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { type BackendPlugin, KeelstoreError } from "@keelstore/node";
import { errorCode, errorMessage } from "../process/system-error.js";

const S3_PACKAGE = "@keelstore/backend-s3";
const IMPORT_CONDITIONS = ["node", "import", "default"];

/** Loads the plugins that `modules` export, and the S3 one if a location needs it and none of them serves it. */
export async function loadPlugins(modules: readonly string[], locations: readonly string[]): Promise<BackendPlugin[]> {
  const plugins: BackendPlugin[] = [];
  for (const name of modules) {
    const url = locate(name, join(process.cwd(), "index.js"));
    if (url === undefined)
      throw new KeelstoreError("NOT_FOUND", `cannot find the plugin ${name} from ${process.cwd()}`);
    plugins.push(...(await pluginsOf(name, url)));
  }
  if (locations.some((location) => /^s3:/i.test(location)) && !plugins.some(({ scheme }) => scheme === "s3")) {
    const url = locate(S3_PACKAGE, join(process.cwd(), "index.js")) ?? locate(S3_PACKAGE, import.meta.url);
    if (url === undefined)
      throw new KeelstoreError("NOT_FOUND", `an s3:// store needs a package: npm install ${S3_PACKAGE}`);
    plugins.push(...(await pluginsOf(S3_PACKAGE, url)));
  }
  return plugins;
}

async function pluginsOf(name: string, url: string): Promise<BackendPlugin[]> {
  let exported: Record<string, unknown>;
  try {
    exported = await import(url);
  } catch (cause) {
    throw new KeelstoreError("INVALID_ARGUMENT", `cannot load the plugin ${name}: ${errorMessage(cause)}`, { cause });
  }
  // A CommonJS module's exports are members of its default export.
  const candidates = [...Object.values(exported), ...Object.values(exported.default ?? {})].flat();
  const plugins = [...new Set(candidates)].filter(isPlugin);
  if (plugins.length > 0) return plugins;
  throw new KeelstoreError(
    "INVALID_ARGUMENT",
    `${name} exports no BackendPlugin: an object with a scheme and a create method`,
  );
}

function isPlugin(value: unknown): value is BackendPlugin {
  if (typeof value !== "object" || value === null || !("scheme" in value) || !("create" in value)) return false;
  return typeof value.scheme === "string" && typeof value.create === "function";
}

/** The URL of a package or a path, as seen from the module `parent`. */
function locate(name: string, parent: string): string | undefined {
  if (name.startsWith("file:")) return name;
  const require = createRequire(parent);
  const isPath = isAbsolute(name) || name.startsWith(".");
  for (const request of isPath ? [resolve(name)] : [name, resolve(name)]) {
    try {
      const found = require.resolve(request);
      if (isAbsolute(found)) return pathToFileURL(found).href;
    } catch (error) {
      if (errorCode(error) !== "MODULE_NOT_FOUND" && errorCode(error) !== "ERR_PACKAGE_PATH_NOT_EXPORTED") throw error;
    }
    // `require` does not see the exports of a folder given by path, or those that are only for `import`.
    const [, packageName = request, subpath = ""] = /^((?:@[^/]+\/)?[^/]+)(\/.*)?$/.exec(request) ?? [];
    const entry = isAbsolute(request)
      ? exportedFile(request, ".")
      : (require.resolve.paths(request) ?? [])
          .map((folder) => exportedFile(join(folder, packageName), `.${subpath}`))
          .find((file) => file !== undefined);
    if (entry !== undefined) return pathToFileURL(entry).href;
  }
  return undefined;
}

function exportedFile(folder: string, subpath: string): string | undefined {
  const manifest = join(folder, "package.json");
  if (!existsSync(manifest)) return undefined;
  const { exports } = JSON.parse(readFileSync(manifest, "utf8"));
  const target = importTarget(exports?.[subpath] ?? (subpath === "." ? exports : undefined));
  return target === undefined ? undefined : join(folder, target);
}

function importTarget(target: unknown): string | undefined {
  if (typeof target === "string") return target;
  return Object.entries(target ?? {})
    .filter(([condition]) => Array.isArray(target) || IMPORT_CONDITIONS.includes(condition))
    .map(([, nested]) => importTarget(nested))
    .find((file) => file !== undefined);
}
