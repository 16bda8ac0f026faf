import { resolve } from "node:path";
import { type BackendPlugin, KeelstoreError, type StoreDataAccessorFactory } from "@keelstore/api";
import { GzipAccessor } from "./gzip-accessor.js";

/** A backend that keeps its resources in `folder` as gzipped blocks. `level` runs from 1 (fastest) to 9 (smallest). */
export function gzipBackend(folder: string, { level = 1 }: { level?: number } = {}): StoreDataAccessorFactory {
  if (folder === "") throw invalid(folder, "a folder is needed");
  if (!Number.isInteger(level) || level < 1 || level > 9) throw invalid(folder, "level must be an integer from 1 to 9");
  const root = resolve(folder);
  return {
    name: `gzip:${root}`,
    createStoreDataAccessor: (resource) => new GzipAccessor(root, resource, level),
  };
}

/** Serves `gzip:./data?level=9`. */
export const gzipPlugin: BackendPlugin = {
  scheme: "gzip",
  create(location, params) {
    const unknown = [...params.keys()].find((key) => key !== "level");
    if (unknown !== undefined) throw invalid(location, `there is no option "${unknown}"`);
    return gzipBackend(location, params.has("level") ? { level: Number(params.get("level")) } : {});
  },
};

function invalid(folder: string, problem: string): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", `gzip:${folder}: ${problem}`);
}
