import { type LockMode, StoreIOError } from "@keelstore/api";
import { messageOf, systemError } from "../system-error.js";
import { addonLocks } from "./addon-locks.js";
import { libcLocks } from "./libc-locks.js";
import type { SystemLocks } from "./system-locks.js";

let locks: SystemLocks | undefined;

/** Takes the operating system's lock on an open file, or changes the one `held`. */
export function tryLockFile(path: string, descriptor: number, mode: LockMode, held: LockMode | undefined): boolean {
  locks ??= loadLocks(path);
  try {
    if (locks.tryLock(descriptor, mode, held)) return true;
    // Outside Linux, a refused upgrade gives up the shared lock.
    if (held === "shared") locks.tryLock(descriptor, "shared", undefined);
    return false;
  } catch (cause) {
    const advice = "Keep the store on a file system that has locks, such as a local disk";
    throw new StoreIOError(`Cannot lock ${path}: the file system refused (${firstLine(cause)}). ${advice}`, { cause });
  }
}

/** Releases the lock that `tryLockFile` took. */
export function unlockFile(path: string, descriptor: number): void {
  try {
    locks?.unlock(descriptor);
  } catch (cause) {
    throw systemError("unlock", path, cause);
  }
}

/** The first way that loads. The small addon starts sooner, and koffi runs on more systems. */
function loadLocks(path: string): SystemLocks {
  const ways = { "fs-native-extensions": addonLocks, koffi: libcLocks };
  const causes: unknown[] = [];
  for (const load of Object.values(ways)) {
    try {
      return load();
    } catch (cause) {
      causes.push(cause);
    }
  }
  const failures = Object.keys(ways).map((name, index) => `${name} did not load (${firstLine(causes[index])})`);
  throw new StoreIOError(
    `Cannot lock ${path} on ${process.platform} ${process.arch}: ${failures.join(", and ")}. ` +
      "Install Keelstore on this system, with its optional dependencies, where the program or its bundle can find it",
    { cause: causes.at(-1) },
  );
}

function firstLine(error: unknown): string {
  return messageOf(error).split("\n", 1)[0];
}
