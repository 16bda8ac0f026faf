import { rmdirSync } from "node:fs";
import { isAbsolute } from "node:path";
import {
  type Encryption,
  isKeelstoreError,
  KeelstoreError,
  memoryBackend,
  open,
  type RepairReport,
  repair,
  type StoreDataAccessorFactory,
} from "@keelstore/node";
import { CONTENTS, copy, exclusively, has, hasMarker, LOCK, markUnfinished, remove, UNFINISHED } from "./resources.js";

/** What a killed process can leave beside a store's contents. */
const LEFTOVERS = ["scratch", "creating", ...["gate", "even", "odd", "board"].map((name) => `shared-${name}`)];
/** Each member of a shared store has a scratch resource of its own. */
const NUMBERED_SCRATCH = Array.from({ length: 255 }, (_, index) => `scratch-${index + 1}`);
/** Starts the names under which `repair` keeps the damaged contents. */
const KEPT_PREFIX = "damaged-";

/** Removes the store on `backend`, however damaged, and nothing else. Without a store this does nothing. */
export function destroyStore(backend: StoreDataAccessorFactory): void {
  if (!holdsStore(backend) && !hasMarker(backend, LOCK)) return;
  exclusively(backend, () => {
    // These go first, so that `repair` cannot take an interrupted removal for work of its own.
    remove(keptOn(backend), CONTENTS);
    markUnfinished(backend);
    const spareScratch = backend.remote ? [] : NUMBERED_SCRATCH.filter((resource) => has(backend, resource));
    remove(backend, [...CONTENTS, ...LEFTOVERS, ...spareScratch, UNFINISHED]);
  });
  remove(backend, [LOCK]);
}

/** The file and mapped backends are named by their directory. */
export function removeDirectoryIfEmpty({ name }: StoreDataAccessorFactory): void {
  try {
    if (isAbsolute(name)) rmdirSync(name);
  } catch {
    // It holds other files, is a mount point, or is not there.
  }
}

/**
 * Replaces the store on `backend` with all that is readable in it. The damaged contents are copied aside first, and the
 * store does not open from then until the new one is whole, so an interrupted repair starts again from that copy.
 */
export function repairStore(backend: StoreDataAccessorFactory, encryption: Encryption | undefined): RepairReport {
  const noStore = () => new KeelstoreError("NOT_FOUND", `${backend.name}: there is no store here`);
  if (!holdsStore(backend)) throw noStore();
  const kept = keptOn(backend);
  return exclusively(backend, () => {
    if (!has(backend, UNFINISHED)) {
      trySecret(backend, encryption);
      remove(kept, CONTENTS);
      for (const resource of CONTENTS) if (has(backend, resource)) copy(resource, backend, kept);
      markUnfinished(backend);
    } else if (!CONTENTS.some((resource) => has(kept, resource))) {
      throw noStore();
    }
    const target = withOwnLockAndMarker(backend);
    markUnfinished(target);
    const report = repair(withOwnLockAndMarker(kept), target, { encryption });
    remove(backend, [UNFINISHED]);
    if (report.ok) remove(kept, CONTENTS);
    return report;
  });
}

/** Whether there is a store, or a part of one. Throws for files that only have a store's names, and for an open store. */
function holdsStore(backend: StoreDataAccessorFactory): boolean {
  try {
    open(backend, { readOnly: true, cacheSize: 1 }).close();
    return true;
  } catch (error) {
    if (isKeelstoreError(error, "NOT_FOUND")) return hasMarker(backend, UNFINISHED);
    if (isKeelstoreError(error, "CORRUPT") || isKeelstoreError(error, "WRONG_KEY")) return true;
    throw error;
  }
}

/** Starts a repair and cancels it, so that a secret which does not fit is refused before anything has been moved. */
function trySecret(backend: StoreDataAccessorFactory, encryption: Encryption | undefined): void {
  const hasStarted = new Error("the repair can start");
  const onProgress = () => {
    throw hasStarted;
  };
  try {
    repair(withOwnLockAndMarker(backend), memoryBackend(), { encryption, onProgress });
  } catch (error) {
    if (error !== hasStarted) throw error;
  }
}

function keptOn(backend: StoreDataAccessorFactory): StoreDataAccessorFactory {
  return {
    name: backend.name,
    remote: backend.remote,
    // Read now, since the files that it comes from are about to be replaced.
    mode: backend.mode,
    createStoreDataAccessor: (resource) => backend.createStoreDataAccessor(KEPT_PREFIX + resource),
  };
}

/** For the engine, which has to work under the caller's lock, and would remove the real marker even if it failed. */
function withOwnLockAndMarker(backend: StoreDataAccessorFactory): StoreDataAccessorFactory {
  const standIns = memoryBackend(backend.name);
  return {
    name: backend.name,
    remote: backend.remote,
    mode: backend.mode,
    createStoreDataAccessor: (resource, hints) =>
      (resource === LOCK || resource === UNFINISHED ? standIns : backend).createStoreDataAccessor(resource, hints),
  };
}
