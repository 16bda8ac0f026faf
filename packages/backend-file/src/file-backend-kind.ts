import { basename, dirname, join } from "node:path";
import {
  type BackendPlugin,
  checkResourceName,
  KeelstoreError,
  ScatteringStoreDataAccessor,
  type StoreDataAccessor,
  type StoreDataAccessorFactory,
} from "@keelstore/api";
import { Directory } from "./directory.js";
import { type FileAccessor, PositionalFileAccessor, pathExists } from "./file-accessor.js";
import {
  absolutePath,
  checkOptions,
  type FileBackendOptions,
  optionsFromParams,
  pathFromLocation,
} from "./file-options.js";
import { isOnNetwork } from "./file-system.js";

/** A kind of backend that keeps the same files as the file backend. */
export interface FileBackendKind {
  /** Serves the kind's URL scheme. */
  readonly plugin: BackendPlugin;
  /** A backend with one file for each resource in `directory`. */
  backend(directory: string | URL, options?: FileBackendOptions): StoreDataAccessorFactory;
  /** The name and the accessor of a `Store` in the one file at `path`. */
  store(path: string | URL, options?: FileBackendOptions): [name: string, accessor: StoreDataAccessor];
}

const SECOND_SLICE = ".001";
/** A resource name that is not reserved for a slice. */
const SLICEABLE_NAME = /^(?!.*\.\d{3,}$)[\w-][\w.-]*$/;

/**
 * Builds a backend on the files, options and locks of the file backend. `wrap` receives each file or slice. Set
 * `shareable` if the accessors that it returns keep the promises of that name.
 */
export function defineFileBackend(
  scheme: string,
  wrap: (file: FileAccessor) => StoreDataAccessor,
  traits: { readonly shareable?: boolean | undefined } = {},
): FileBackendKind {
  const backend = (location: string | URL, options: FileBackendOptions = {}): StoreDataAccessorFactory => {
    const path = absolutePath(location);
    checkOptions(path, options);
    const files = wholeFiles(path, new Directory(path), options, wrap, (resource) => resource);
    const mayShare = traits.shareable === true && options.maxSliceSize === undefined && options.locking !== false;
    return {
      ...sliced(files, options.maxSliceSize),
      // A getter, so that only a shared open pays for the look at the file system.
      get shareable() {
        return mayShare && !isOnNetwork(path);
      },
    };
  };
  return {
    backend,
    plugin: {
      scheme,
      create: (location, params) => backend(pathFromLocation(location), optionsFromParams(location, params)),
    },
    store(location, options = {}) {
      const path = absolutePath(location);
      checkOptions(path, options);
      // Errors name the resource, so it is the file's name wherever that can be one.
      const whole = SLICEABLE_NAME.test(basename(path)) ? basename(path) : "bytes";
      const stemOf = (resource: string) => basename(path) + resource.slice(whole.length);
      const name = path + extensionOf(options);
      const files = wholeFiles(name, new Directory(dirname(path)), options, wrap, stemOf);
      return [name, sliced(files, options.maxSliceSize).createStoreDataAccessor(whole)];
    },
  };
}

function wholeFiles(
  name: string,
  directory: Directory,
  options: FileBackendOptions,
  wrap: (file: FileAccessor) => StoreDataAccessor,
  stemOf: (resource: string) => string,
): StoreDataAccessorFactory {
  const extension = extensionOf(options);
  const locking = options.locking ?? true;
  // Whoever has asked for `name.001` knows about slices. To anyone else, `name` would pass for the whole resource.
  const knownSlices = new Set<string>();
  const refuseSlices = (resource: string) => {
    if (knownSlices.has(resource + SECOND_SLICE)) return;
    const slice = join(directory.path, stemOf(resource + SECOND_SLICE) + extension);
    if (!pathExists(slice)) return;
    throw new KeelstoreError(
      "INVALID_ARGUMENT",
      `${name} is in slices (${slice} exists); open it with the maxSliceSize that it was made with, the size of its first slice`,
    );
  };
  return {
    name,
    createStoreDataAccessor(resource) {
      checkResourceName(name, resource);
      if (resource.endsWith(SECOND_SLICE)) knownSlices.add(resource);
      const fileName = stemOf(resource) + extension;
      return wrap(new PositionalFileAccessor(directory, fileName, locking, () => refuseSlices(resource)));
    },
  };
}

function sliced(files: StoreDataAccessorFactory, maxSliceSize: number | undefined): StoreDataAccessorFactory {
  if (maxSliceSize === undefined) return files;
  return {
    name: files.name,
    createStoreDataAccessor: (resource) => new ScatteringStoreDataAccessor(files, resource, maxSliceSize),
  };
}

function extensionOf({ fileExtension = "" }: FileBackendOptions): string {
  return fileExtension === "" || fileExtension.startsWith(".") ? fileExtension : `.${fileExtension}`;
}
