import { isKeelstoreError, KeelstoreError, StoreAccessError, StoreIOError } from "@keelstore/api";

const ACCESS_CODES = new Set(["EACCES", "EPERM", "EROFS"]);
const BAD_PATHS = new Map([
  ["ENOTDIR", "a part of the path is a file, not a directory"],
  ["EEXIST", "a part of the path is not a directory"],
  ["EISDIR", "it is a directory, not a file"],
  ["ELOOP", "its symbolic links form a loop"],
  ["ENAMETOOLONG", "the name is too long"],
]);

/** The `code` of an error from the operating system, such as `"ENOENT"`, or `""`. */
export function systemCode(error: unknown): string {
  return typeof error === "object" && error !== null && "code" in error ? String(error.code) : "";
}

/** Without `instanceof`, since under Jest Node's own errors come from another realm. */
export function messageOf(error: unknown): string {
  return String(Object(error).message ?? error);
}

/** The coded form of an error from the operating system. `verb` completes "Cannot … path". */
export function systemError(verb: string, path: string, cause: unknown): KeelstoreError {
  if (isKeelstoreError(cause)) return cause;
  const code = systemCode(cause);
  const failure = `Cannot ${verb} ${path}`;
  const badPath = BAD_PATHS.get(code);
  if (badPath !== undefined)
    return new KeelstoreError("INVALID_ARGUMENT", `${failure}: ${badPath} (${code})`, { cause });
  if (code === "ENOENT") return new KeelstoreError("NOT_FOUND", `${failure}: it does not exist (${code})`, { cause });
  const message = `${failure}: ${messageOf(cause)}`;
  return ACCESS_CODES.has(code) ? new StoreAccessError(message, { cause }) : new StoreIOError(message, { cause });
}
