import { createRequire } from "node:module";
import { type LockMode, StoreIOError } from "@keelstore/api";
import { messageOf, systemError } from "./system-error.js";

interface LockAddon {
  tryLock(descriptor: number, offset: number, length: number, options: { shared: boolean }): boolean;
  tryUpgradeLock(descriptor: number, offset: number, length: number): boolean;
  tryDowngradeLock(descriptor: number, offset: number, length: number): boolean;
  unlock(descriptor: number, offset: number, length: number): void;
}

/** Windows bars access to a locked range, so there the lock covers a byte that no file reaches; elsewhere, the file. */
const [OFFSET, LENGTH] = process.platform === "win32" ? [Number.MAX_SAFE_INTEGER - 1, 1] : [0, 0];

let addon: LockAddon | undefined;

/**
 * Takes the operating system's lock on an open file, or changes the one `held`. The lock belongs to the open file and
 * not to the process, so it also keeps out other threads and other opens, and ends when the descriptor closes.
 */
export function tryLockFile(path: string, descriptor: number, mode: LockMode, held: LockMode | undefined): boolean {
  try {
    addon ??= loadAddon();
  } catch (cause) {
    throw unavailable(path, "the addon fs-native-extensions did not load", cause);
  }
  try {
    if (held === undefined) return addon.tryLock(descriptor, OFFSET, LENGTH, { shared: mode === "shared" });
    if (mode === "shared") return addon.tryDowngradeLock(descriptor, OFFSET, LENGTH);
    if (addon.tryUpgradeLock(descriptor, OFFSET, LENGTH)) return true;
    // Outside Linux, a refused upgrade gives up the shared lock.
    addon.tryLock(descriptor, OFFSET, LENGTH, { shared: true });
    return false;
  } catch (cause) {
    throw unavailable(path, "the file system refused", cause);
  }
}

/** Releases the lock that `tryLockFile` took. */
export function unlockFile(path: string, descriptor: number): void {
  try {
    addon?.unlock(descriptor, OFFSET, LENGTH);
  } catch (cause) {
    throw systemError("unlock", path, cause);
  }
}

function loadAddon(): LockAddon {
  try {
    // A require that bundlers do not follow. A CommonJS bundle has no import.meta.url, and warns of it outside a try.
    return createRequire(import.meta.url ?? __filename)("fs-native-extensions");
  } catch (error) {
    try {
      // Seen from a bundle, the addon can lie inside the package `keelstore`, which carries its own dependencies.
      const root = createRequire(import.meta.url ?? __filename).resolve("keelstore/package.json");
      return createRequire(root)("fs-native-extensions");
    } catch {
      throw error;
    }
  }
}

function unavailable(path: string, reason: string, cause: unknown): StoreIOError {
  const detail = messageOf(cause).split("\n", 1)[0];
  return new StoreIOError(
    `Cannot lock ${path}: ${reason} (${detail}). If nothing else can open this store at the same time, ` +
      "turn locks off with the backend option locking: false, or ?locking=false in a URL",
    { cause },
  );
}
