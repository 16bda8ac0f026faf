import { KeelstoreError, type StoreDataAccessor, type StoreDataAccessorFactory } from "@keelstore/node";

// The resource names that the format fixes, and the steps on whole resources that `destroy` and `repair` are made of.

/** The store's lock is taken on this. */
export const LOCK = "lock";
/** While this exists the store does not open, and the engine's `repair` replaces whatever is beside it. */
export const UNFINISHED = "unfinished-copy";
/** All that a store's contents are kept in. */
export const CONTENTS: readonly string[] = ["header", "data", "journal", "journal-odd"];

const COPY_BYTES = 1 << 20;

/** Whether `backend` has `resource`. */
export function has(backend: StoreDataAccessorFactory, resource: string): boolean {
  return backend.createStoreDataAccessor(resource).exists();
}

/** Whether the lock or a marker is there. They hold nothing, so anything else of that name is somebody's file. */
export function hasMarker(backend: StoreDataAccessorFactory, resource: string): boolean {
  if (!has(backend, resource)) return false;
  if (whileOpen(backend, resource, true, (marker) => marker.getSize()) === 0) return true;
  throw new KeelstoreError("UNSUPPORTED_FORMAT", `${backend.name}: "${resource}" is not part of a Keelstore store`);
}

/** Deletes those of `resources` that exist, in order and durably. */
export function remove(backend: StoreDataAccessorFactory, resources: readonly string[]): void {
  for (const resource of resources) backend.createStoreDataAccessor(resource).delete();
}

/** Durably stops the store from opening. */
export function markUnfinished(backend: StoreDataAccessorFactory): void {
  whileOpen(backend, UNFINISHED, false, (marker) => marker.sync());
}

/** Copies a resource, durably, to a backend that does not have it. */
export function copy(resource: string, from: StoreDataAccessorFactory, to: StoreDataAccessorFactory): void {
  whileOpen(from, resource, true, (source) =>
    whileOpen(to, resource, false, (target) => {
      const size = source.getSize();
      const buffer = new Uint8Array(Math.min(size, COPY_BYTES));
      target.setSize(size);
      for (let position = 0; position < size; position += COPY_BYTES) {
        const part = buffer.subarray(0, size - position);
        source.read(position, part);
        target.write(position, part);
      }
      target.sync();
    }),
  );
}

/** Runs `work` while no other opener has the store. */
export function exclusively<T>(backend: StoreDataAccessorFactory, work: () => T): T {
  return whileOpen(backend, LOCK, false, (lock) => {
    if (lock.tryLock("exclusive")) return work();
    throw new KeelstoreError("STORE_LOCKED", `${backend.name}: the store is open, in this process or another`);
  });
}

function whileOpen<T>(
  backend: StoreDataAccessorFactory,
  resource: string,
  readOnly: boolean,
  work: (accessor: StoreDataAccessor) => T,
): T {
  const accessor = backend.createStoreDataAccessor(resource);
  accessor.open(readOnly);
  try {
    return work(accessor);
  } finally {
    accessor.close();
  }
}
