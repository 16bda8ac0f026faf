import { KeelstoreError } from "@keelstore/api";

/** The error for a bad option. `problem` must not quote a value that could hold a secret. */
export function invalidOption(store: string, problem: string): KeelstoreError {
  return new KeelstoreError("INVALID_ARGUMENT", `${store}: ${problem}`);
}
