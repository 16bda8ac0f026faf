import { existsSync, rmdirSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import type { StoreDataAccessor, StoreDataAccessorFactory } from "@keelstore/node";

/** Two of the resource names that the file format fixes. A header is only ever created under the lock. */
const LOCK = "lock";
export const HEADER = "header";

/** Runs work that may create a store. If it fails, a store that it created is removed, with the folders made for it. */
export function removingOnFailure<T>(
  backend: StoreDataAccessorFactory,
  work: (backend: StoreDataAccessorFactory) => T,
): T {
  const created = new Set<string>();
  const newFolders = missingFolders(backend);
  try {
    return work({
      name: backend.name,
      remote: backend.remote,
      createStoreDataAccessor: (resource) =>
        watched(backend.createStoreDataAccessor(resource), () => created.add(resource)),
    });
  } catch (error) {
    try {
      removeResources(backend, created);
      for (const folder of newFolders) if (existsSync(folder)) rmdirSync(folder);
    } catch {
      // Whatever stays holds none of the work, and the first error is the one that the user needs.
    }
    throw error;
  }
}

/** Innermost first. The file and mapped backends are named by their folder. */
function missingFolders({ name }: StoreDataAccessorFactory): string[] {
  const folders: string[] = [];
  if (!isAbsolute(name)) return folders;
  for (let path = name; !existsSync(path) && path !== dirname(path); path = dirname(path)) folders.push(path);
  return folders;
}

function removeResources(backend: StoreDataAccessorFactory, created: ReadonlySet<string>): void {
  if (created.size === 0 || (!created.has(HEADER) && backend.createStoreDataAccessor(HEADER).exists())) return;
  const lock = backend.createStoreDataAccessor(LOCK);
  lock.open(false);
  try {
    if (!lock.tryLock("exclusive")) return;
    for (const resource of [...created].reverse())
      if (resource !== LOCK) backend.createStoreDataAccessor(resource).delete();
  } finally {
    lock.close();
  }
  if (created.has(LOCK)) lock.delete();
}

function watched(accessor: StoreDataAccessor, onCreate: () => void): StoreDataAccessor {
  return {
    open(readOnly) {
      const isNew = !readOnly && !accessor.exists();
      accessor.open(readOnly);
      if (isNew) onCreate();
    },
    exists: () => accessor.exists(),
    delete: () => accessor.delete(),
    close: () => accessor.close(),
    tryLock: (mode) => accessor.tryLock(mode),
    getSize: () => accessor.getSize(),
    setSize: (size) => accessor.setSize(size),
    read: (position, into) => accessor.read(position, into),
    write: (position, bytes) => accessor.write(position, bytes),
    sync: () => accessor.sync(),
    ...(accessor.view && { view: accessor.view.bind(accessor) }),
  };
}
