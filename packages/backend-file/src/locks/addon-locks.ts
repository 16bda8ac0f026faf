import { loadLockAddon } from "../addons/addons.js";
import { systemCode } from "../system-error.js";
import type { SystemLocks } from "./system-locks.js";

/** Locks through `fs-native-extensions`, which also knows the Windows handle of a descriptor. Throws if it cannot load. */
export function addonLocks(): SystemLocks {
  const addon = loadLockAddon();
  // Windows bars access to a locked range, so there the lock covers a byte that no file reaches; elsewhere, the file.
  const [offset, length] = process.platform === "win32" ? [Number.MAX_SAFE_INTEGER - 1, 1] : [0, 0];
  return {
    tryLock(descriptor, mode, held) {
      try {
        if (held === undefined) addon.tryLock(descriptor, offset, length, mode === "exclusive");
        else if (mode === "shared") addon.tryDowngradeLock(descriptor, offset, length);
        else addon.tryUpgradeLock(descriptor, offset, length);
        return true;
      } catch (error) {
        // The second is libuv's name for what Windows answers.
        if (systemCode(error) === "EAGAIN" || systemCode(error) === "EBUSY") return false;
        throw error;
      }
    },
    unlock: (descriptor) => addon.unlock(descriptor, offset, length),
  };
}
