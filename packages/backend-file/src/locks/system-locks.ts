import type { LockMode } from "@keelstore/api";

/**
 * The operating system's locks on whole files. A lock belongs to the open file and not to the process, so it also keeps
 * out other threads and other opens, and ends when the descriptor closes.
 *
 * Every implementation, in every release, must take the same kind on one system, since the kinds do not see each other:
 * `F_OFD_SETLK` on Linux, `flock` on macOS and the BSDs, and `LockFileEx` on Windows.
 */
export interface SystemLocks {
  /** Takes a lock, or changes the one `held`. False if another open file is in the way. */
  tryLock(descriptor: number, mode: LockMode, held: LockMode | undefined): boolean;
  unlock(descriptor: number): void;
}
