import { isKeelstoreError, KeelstoreError, open, type StoreDataAccessorFactory } from "@keelstore/node";
import type { KeelstoreLevelOpenOptions } from "./options.js";
import { Session } from "./session.js";

/** Every LevelDB directory has this file. */
const LEVELDB_MARK = "CURRENT";

/** Opens the store on `backend`. */
export function openSession(backend: StoreDataAccessorFactory, options: KeelstoreLevelOpenOptions): Session {
  const database = openDatabase(backend, options);
  try {
    if (options.errorIfExists && !options.createIfMissing) {
      throw new KeelstoreError("INVALID_ARGUMENT", `${backend.name}: the store exists already`);
    }
    return new Session(database);
  } catch (error) {
    database.close();
    throw error;
  }
}

/** A program that moves from classic-level keeps its path, and must not find its data seemingly gone. */
export function refuseLevelDb(backend: StoreDataAccessorFactory): void {
  if (backend.remote || !backend.createStoreDataAccessor(LEVELDB_MARK).exists()) return;
  const problem = "this is a LevelDB directory, whose format is another; copy its entries to a new location";
  throw new KeelstoreError("UNSUPPORTED_FORMAT", `${backend.name}: ${problem}`);
}

function openDatabase(backend: StoreDataAccessorFactory, options: KeelstoreLevelOpenOptions) {
  const { createIfMissing, errorIfExists, cacheSize, pageSize, readOnly, container } = options;
  try {
    return open(backend, {
      createIfMissing,
      // The engine refuses the two together. Here they mean an error either way, and the caller raises the other one.
      errorIfExists: errorIfExists && createIfMissing,
      // classic-level takes zero for the smallest cache.
      cacheSize: cacheSize === 0 ? 1 : cacheSize,
      pageSize,
      readOnly,
      container,
      durability: "relaxed",
    });
  } catch (cause) {
    if (!isKeelstoreError(cause, "NOT_FOUND")) throw cause;
    // These words are part of abstract-level's contract.
    throw new KeelstoreError("NOT_FOUND", `${backend.name}: the store does not exist`, { cause });
  }
}
