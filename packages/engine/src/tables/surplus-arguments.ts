import { fault, preview } from "../base/faults.js";

/** Refuses surplus arguments, which untyped code can pass, where ignoring them would read or change the wrong rows. */
export function checkNoMore(owner: { readonly subject: string }, surplus: readonly unknown[], usage: string): void {
  const given = surplus.find((argument) => argument !== undefined);
  if (given === undefined) return;
  throw fault("INVALID_ARGUMENT", owner.subject, `${preview(given)} is one argument too many: ${usage}`);
}
