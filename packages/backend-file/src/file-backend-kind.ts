import { basename, dirname, join } from "node:path";
import {
  type BackendPlugin,
  checkResourceName,
  KeelstoreError,
  type ResourceHints,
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
import { OWNER_READ_WRITE, type Permissions, permissionsOf } from "./permissions.js";

/** A kind of backend that keeps the same files as the file backend. */
export interface FileBackendKind {
  /** Serves the kind's URL scheme. */
  readonly plugin: BackendPlugin;
  /** A backend with one file for each resource in `directory`. */
  backend(directory: string | URL, options?: FileBackendOptions): StoreDataAccessorFactory;
  /** The name and the accessor of a `Store` in the one file at `path`. */
  store(path: string | URL, options?: FileBackendOptions): [name: string, accessor: StoreDataAccessor];
}

/** Where a backend or a byte store keeps its files. */
interface Layout {
  /** Names the store in errors. */
  readonly name: string;
  readonly directory: Directory;
  readonly ownsDirectory: boolean;
  /** The file of a resource, without the extension. */
  stemOf(resource: string): string;
}

/** The resources of a database whose permissions are the store's. */
const MAIN_RESOURCES = ["data", "header"];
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
    const layout: Layout = { name: path, directory: new Directory(path), ownsDirectory: true, stemOf: (stem) => stem };
    const files = wholeFiles(layout, options, wrap);
    const mayShare = traits.shareable === true && options.maxSliceSize === undefined && options.locking !== false;
    return {
      ...sliced(files, options.maxSliceSize),
      get mode() {
        return (
          options.mode ?? permissionsOf(MAIN_RESOURCES.map((name) => join(path, name + extensionOf(options))))?.mode
        );
      },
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
      const layout = { name, directory: new Directory(dirname(path)), ownsDirectory: false, stemOf };
      const files = wholeFiles(layout, options, wrap);
      return [name, sliced(files, options.maxSliceSize).createStoreDataAccessor(whole)];
    },
  };
}

function wholeFiles(
  { name, directory, ownsDirectory, stemOf }: Layout,
  options: FileBackendOptions,
  wrap: (file: FileAccessor) => StoreDataAccessor,
): StoreDataAccessorFactory {
  const extension = extensionOf(options);
  const locking = options.locking ?? true;
  const pathOf = (resource: string) => join(directory.path, stemOf(resource) + extension);
  // Whoever has asked for `name.001` knows about slices. To anyone else, `name` would pass for the whole resource.
  const knownSlices = new Set<string>();
  const refuseSlices = (resource: string) => {
    if (knownSlices.has(resource + SECOND_SLICE)) return;
    const slice = pathOf(resource + SECOND_SLICE);
    if (!pathExists(slice)) return;
    throw new KeelstoreError(
      "INVALID_ARGUMENT",
      `${name} is in slices (${slice} exists); open it with the maxSliceSize that it was made with, the size of its first slice`,
    );
  };
  const permissionsFor = (resource: string, hints: ResourceHints | undefined): Permissions | undefined => {
    if (options.mode !== undefined) return { mode: options.mode, obeysUmask: false };
    // A copy elsewhere is never more open than the umask of whoever makes it allows.
    if (hints?.mode !== undefined) return { mode: (hints.mode & 0o666) | OWNER_READ_WRITE, obeysUmask: true };
    const firstSlice = resource.replace(/\.\d{3,}$/, "");
    return permissionsOf([firstSlice, ...(ownsDirectory ? MAIN_RESOURCES : [])].map(pathOf));
  };
  return {
    name,
    createStoreDataAccessor(resource, hints) {
      checkResourceName(name, resource);
      if (resource.endsWith(SECOND_SLICE)) knownSlices.add(resource);
      const checkLayout = () => refuseSlices(resource);
      const policy = { locking, ownsDirectory, checkLayout, permissions: () => permissionsFor(resource, hints) };
      return wrap(new PositionalFileAccessor(directory, stemOf(resource) + extension, policy));
    },
  };
}

function sliced(files: StoreDataAccessorFactory, maxSliceSize: number | undefined): StoreDataAccessorFactory {
  if (maxSliceSize === undefined) return files;
  return {
    name: files.name,
    createStoreDataAccessor(resource, hints) {
      const createStoreDataAccessor = (slice: string) => files.createStoreDataAccessor(slice, hints);
      return new ScatteringStoreDataAccessor({ name: files.name, createStoreDataAccessor }, resource, maxSliceSize);
    },
  };
}

function extensionOf({ fileExtension = "" }: FileBackendOptions): string {
  return fileExtension === "" || fileExtension.startsWith(".") ? fileExtension : `.${fileExtension}`;
}
