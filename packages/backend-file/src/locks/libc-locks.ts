import { getSystemErrorName } from "node:util";
import type { LockMode } from "@keelstore/api";
import { loadKoffi } from "../addons/addons.js";
import type { SystemLocks } from "./system-locks.js";

type Library = ReturnType<ReturnType<typeof loadKoffi>["load"]>;
type Request = LockMode | "none";
/** One system call that never waits. Returns 0, or -1 with the reason in `errno`. */
type SetLock = (descriptor: number, request: Request) => number;

const F_OFD_SETLK = 37;
const FCNTL_TYPES = { shared: 0, exclusive: 1, none: 2 };
const LOCK_NB = 4;
const FLOCK_OPERATIONS = { shared: 1 | LOCK_NB, exclusive: 2 | LOCK_NB, none: 8 };

/** Locks by calling the C library, whichever one it is, on every system but Windows. Throws if it cannot be called. */
export function libcLocks(): SystemLocks {
  if (process.platform === "win32") throw new Error("it takes no locks on Windows");
  if (hasOwnDescriptors()) throw new Error("Deno 2.9 or later is needed");
  const koffi = loadKoffi();
  const isLinux = process.platform === "linux" || process.platform === "android";
  const setLock = (isLinux ? throughFcntl : throughFlock)(koffi.load(null));
  const { EAGAIN, EACCES, EINTR } = koffi.os.errno;
  const trySet = (descriptor: number, request: Request): boolean => {
    while (setLock(descriptor, request) !== 0) {
      const errno = koffi.errno();
      if (request !== "none" && (errno === EAGAIN || errno === EACCES)) return false;
      if (errno === EINTR) continue;
      const code = getSystemErrorName(-errno);
      throw Object.assign(new Error(code), { code });
    }
    return true;
  };
  return { tryLock: trySet, unlock: (descriptor) => void trySet(descriptor, "none") };
}

/** Deno once numbered its open files by itself. To the C library such a number is another file, which it would lock. */
function hasOwnDescriptors(): boolean {
  const [major, minor] = process.versions.deno?.split(".").map(Number) ?? [];
  return major < 2 || (major === 2 && minor < 9);
}

function throughFcntl(libc: Library): SetLock {
  const fcntl = libc.func("int fcntl(int, int, ...)");
  // A `struct flock` starts with its type. All zeros after that mean the whole file, in the 32-bit layouts too.
  const record = new Int16Array(32);
  return (descriptor, request) => {
    record[0] = FCNTL_TYPES[request];
    return fcntl(descriptor, F_OFD_SETLK, "void *", record);
  };
}

function throughFlock(libc: Library): SetLock {
  const flock = libc.func("int flock(int, int)");
  return (descriptor, request) => flock(descriptor, FLOCK_OPERATIONS[request]);
}
