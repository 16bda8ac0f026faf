import { AbstractStore, type BackendPlugin, type StoreAccess, type StoreDataAccessorFactory } from "@keelstore/api";
import { defineFileBackend, type FileBackendOptions } from "@keelstore/backend-file";
import { MappedAccessor } from "./mapped-accessor.js";

const mapped = defineFileBackend("mapped", (file) => new MappedAccessor(file), { shareable: true });

/** The files and options of the file backend, with views from a shared memory mapping. */
export function mappedBackend(directory: string | URL, options?: FileBackendOptions): StoreDataAccessorFactory {
  return mapped.backend(directory, options);
}

/** Serves URLs such as `mapped:./data?maxSliceSize=1073741824`. */
export const mappedPlugin: BackendPlugin = mapped.plugin;

/** A `Store` in one file, read through a mapping while it is held exclusively. Its name is the absolute path. */
export class MappedStore extends AbstractStore {
  /** Given an `access` or a `capacity`, this creates the store. */
  constructor(path: string | URL, access?: StoreAccess, capacity?: number, options?: FileBackendOptions) {
    super(...mapped.store(path, options), access, capacity);
  }
}
