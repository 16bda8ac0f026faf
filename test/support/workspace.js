import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The repository's folder. */
export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** The parsed `package.json` in a folder. */
export function manifestOf(folder) {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}

/** The published packages under `packages/`, each with its folder's name as `id`. */
export function packagesOf(root = ROOT) {
  return readdirSync(join(root, "packages"), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name: id }) => {
      const folder = join(root, "packages", id);
      return { id, folder, manifest: manifestOf(folder) };
    });
}

/** The paths of the files under `folder` with this ending, relative to it and with forward slashes. */
export function filesUnder(folder, ending) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (!entry.isDirectory()) return entry.name.endsWith(ending) ? [entry.name] : [];
    if (entry.name === "node_modules" || entry.name === "dist") return [];
    return filesUnder(join(folder, entry.name), ending).map((path) => `${entry.name}/${path}`);
  });
}
