import { AbstractStore, type BackendPlugin, type StoreAccess, type StoreDataAccessorFactory } from "@keelstore/api";
import { defineFileBackend } from "./file-backend-kind.js";
import type { FileBackendOptions } from "./file-options.js";

const files = defineFileBackend("file", (file) => file, { shareable: true });

/** A backend with one file for each resource in `directory`, which the first writable open creates. */
export function fileBackend(directory: string | URL, options?: FileBackendOptions): StoreDataAccessorFactory {
  return files.backend(directory, options);
}

/** Serves URLs such as `file:./data?maxSliceSize=1073741824`. */
export const filePlugin: BackendPlugin = files.plugin;

/** A `Store` in one file. Its name is the absolute path. */
export class FileStore extends AbstractStore {
  /** Given an `access` or a `capacity`, this creates the store. */
  constructor(path: string | URL, access?: StoreAccess, capacity?: number, options?: FileBackendOptions) {
    super(...files.store(path, options), access, capacity);
  }
}
