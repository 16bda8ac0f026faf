/** The methods that every accessor has. */
export const REQUIRED_METHODS = [
  "exists",
  "delete",
  "open",
  "close",
  "tryLock",
  "getSize",
  "setSize",
  "read",
  "write",
  "sync",
] as const;
