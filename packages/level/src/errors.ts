import { type ErrorCode, isKeelstoreError } from "@keelstore/node";

/** The failures that classic-level has codes for. Programs written for it look for those. */
const LEVEL_CODES: Partial<Record<ErrorCode, string>> = {
  STORE_LOCKED: "LEVEL_LOCKED",
  CORRUPT: "LEVEL_CORRUPTION",
  STORE_IO: "LEVEL_IO_ERROR",
  STORE_ACCESS: "LEVEL_IO_ERROR",
};

/** An error with one of abstract-level's codes. */
export function levelError(code: string, message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { code });
}

/** `error` under classic-level's code for it, if there is one, with the original as its cause. */
export function translated(error: unknown): unknown {
  if (!isKeelstoreError(error)) return error;
  const code = LEVEL_CODES[error.code];
  return code === undefined ? error : levelError(code, error.message, { cause: error });
}

/** Runs `work`, and throws its failure {@link translated}. The paths that are hot spare the closure. */
export function translating<T>(work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw translated(error);
  }
}
