import type { StoreDataAccessor, StoreDataAccessorFactory } from "@keelstore/api";

/** What has been asked of one resource. Calls count even if they fail; bytes only once they have moved. */
export class Meter {
  reads = 0;
  bytesRead = 0;
  views = 0;
  writes = 0;
  bytesWritten = 0;
  resizes = 0;
  syncs = 0;
  syncMilliseconds = 0;
}

/** A backend that keeps a meter for each resource. */
export interface MeteredBackend extends StoreDataAccessorFactory {
  /** By resource name. Clear it to start counting afresh. */
  readonly meters: Map<string, Meter>;
}

/** Wraps any backend. Every call passes through unchanged, so the wrapper keeps each promise that `inner` keeps. */
export function meteredBackend(inner: StoreDataAccessorFactory): MeteredBackend {
  const meters = new Map<string, Meter>();
  const meterOf = (resource: string): Meter => {
    const meter = meters.get(resource) ?? new Meter();
    meters.set(resource, meter);
    return meter;
  };
  return {
    name: inner.name,
    remote: inner.remote,
    get shareable() {
      return inner.shareable;
    },
    get mode() {
      return inner.mode;
    },
    meters,
    createStoreDataAccessor: (resource, hints) =>
      metered(inner.createStoreDataAccessor(resource, hints), () => meterOf(resource)),
  };
}

function metered(inner: StoreDataAccessor, meter: () => Meter): StoreDataAccessor {
  const accessor: StoreDataAccessor = {
    exists: () => inner.exists(),
    delete: () => inner.delete(),
    open: (readOnly) => inner.open(readOnly),
    close: () => inner.close(),
    tryLock: (mode) => inner.tryLock(mode),
    getSize: () => inner.getSize(),
    setSize(size) {
      meter().resizes++;
      inner.setSize(size);
    },
    read(position, into) {
      meter().reads++;
      inner.read(position, into);
      meter().bytesRead += into.length;
    },
    write(position, bytes) {
      meter().writes++;
      inner.write(position, bytes);
      meter().bytesWritten += bytes.length;
    },
    sync() {
      meter().syncs++;
      const start = performance.now();
      inner.sync();
      meter().syncMilliseconds += performance.now() - start;
    },
  };
  // The engine looks for the optional methods to choose how it works, so the wrapper has just those that `inner` has.
  if (inner.unlock) accessor.unlock = () => inner.unlock?.();
  if (inner.lockHolder) accessor.lockHolder = () => inner.lockHolder?.();
  if (inner.syncAsync) {
    accessor.syncAsync = async () => {
      meter().syncs++;
      const start = performance.now();
      await inner.syncAsync?.();
      meter().syncMilliseconds += performance.now() - start;
    };
  }
  if (inner.view) {
    accessor.view = (position, length) => {
      meter().views++;
      return inner.view?.(position, length);
    };
  }
  return accessor;
}
