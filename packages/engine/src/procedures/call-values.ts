// Holds what goes into a call, and what comes out, to the procedure's declared types.

import { fault, preview } from "../base/faults.js";
import { isOrdinaryObject } from "../encoding/builtins.js";
import { checkedCell, fromCell, type NamedType } from "../tables/schema/cell.js";
import { isPromiseLike } from "../transactions/synchronous.js";
import type { Procedure } from "./definition.js";

/** The function gets copies, so it cannot change the caller's objects. Trailing nullable arguments may be left out. */
export function checkedArguments(procedure: Procedure, given: object): unknown[] {
  const { subject, params, signature } = procedure;
  const args = isOrdinaryObject(given) ? inOrder(procedure, given) : given;
  if (!Array.isArray(args) || args.length > params.length) {
    throw fault("INVALID_ARGUMENT", subject, `${signature} cannot take the arguments ${preview(args)}`);
  }
  return params.map((param, place) => checkedValue(param, args[place], subject, "parameter"));
}

function inOrder({ subject, params, signature }: Procedure, named: object): unknown[] {
  const values = new Map(Object.entries(named));
  for (const name of values.keys()) {
    if (params.some((param) => param.name === name)) continue;
    throw fault("INVALID_ARGUMENT", subject, `${signature} has no parameter ${preview(name)}`);
  }
  return params.map(({ name }) => values.get(name));
}

/** The caller gets a copy too. */
export function checkedResult({ subject, result }: Procedure, value: unknown): unknown {
  if (isPromiseLike(value)) {
    // Whatever it still does is refused, and that must not end the process as an unhandled rejection.
    Promise.resolve(value).catch(() => {});
    throw notSynchronous(subject);
  }
  if (result !== undefined) return checkedValue(result, value, subject, "the result of");
  if (value === undefined || value === null) return undefined;
  throw fault("INVALID_ARGUMENT", subject, `it is declared to return nothing, but returned ${preview(value)}`);
}

function checkedValue(type: NamedType, value: unknown, subject: string, role: string): unknown {
  return fromCell(type.kind, checkedCell(type, value, subject, role));
}

/** The error for a function that is async or returns a promise. */
export function notSynchronous(subject: string): Error {
  return fault("INVALID_ARGUMENT", subject, "a procedure must finish before it returns, as its savepoint ends there");
}
