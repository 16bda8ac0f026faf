import { isKeelstoreError, KeelstoreError } from "@keelstore/node";

/** The `code` of an error from Node.js, such as `ENOENT`. */
export function errorCode(error: unknown): unknown {
  return typeof error === "object" && error !== null && "code" in error ? error.code : undefined;
}

/** The message of anything that was thrown. */
export function errorMessage(error: unknown): string {
  return String(typeof error === "object" && error !== null && "message" in error ? error.message : error);
}

/** Words a failed system call as "cannot read x: no such file or directory". */
export function systemFailure(action: string, error: unknown): KeelstoreError {
  if (isKeelstoreError(error)) return error;
  const message = errorMessage(error);
  const reason = /^[A-Z]+: ([^,]+),/.exec(message)?.[1] ?? message;
  return new KeelstoreError(errorCode(error) === "ENOENT" ? "NOT_FOUND" : "STORE_IO", `${action}: ${reason}`, {
    cause: error,
  });
}
