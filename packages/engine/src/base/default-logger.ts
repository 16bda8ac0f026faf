import type { Logger } from "@keelstore/api";

/** Prints only errors: those have no other way to reach the program. */
export const defaultLogger: Logger = {
  info() {},
  warn() {},
  error: (message) => console.error(message),
};
