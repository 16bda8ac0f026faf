import { KeelstoreError } from "@keelstore/api";

/** Refuses anything but an object with some of the `known` keys: a misspelt option would quietly test less. */
export function checkOptions(subject: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) {
    throw new KeelstoreError("INVALID_ARGUMENT", `${subject}: options must be an object, not ${String(options)}`);
  }
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  const problem = `unknown option ${JSON.stringify(unknown)}; the options are ${known.join(", ")}`;
  throw new KeelstoreError("INVALID_ARGUMENT", `${subject}: ${problem}`);
}
