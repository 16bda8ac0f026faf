import { KeelstoreError, type Key } from "@keelstore/node";
import { fromNotation } from "../notation/read-notation.js";
import { notationExcerpt, toNotation } from "../notation/write-notation.js";
import { shellWord } from "../values/visible-text.js";

/** The flag of every command that takes a key. */
export interface KeyOptions {
  /** Takes keys and values as plain text, whatever they look like. */
  readonly text?: boolean;
}

/** Reads a key from the command line. The engine refuses a value that cannot be a key. */
export function readKey(written: string, options: KeyOptions, what = "the key"): Key {
  const key = options.text ? written : fromNotation(written, what);
  // To the engine, a bound of `undefined` is no bound at all.
  if (key === undefined) throw new KeelstoreError("INVALID_ARGUMENT", `${what} cannot be undefined`);
  return key as Key;
}

/** Reads a bound such as `--gte`, if it was given. */
export function readBound(written: string | undefined, options: KeyOptions, flag: string): Key | undefined {
  return written === undefined ? undefined : readKey(written, options, flag);
}

/** A key that `exists` and is easily taken for `key`, as the text "42" and the bigint 42n are for the number 42. */
export function lookalike(key: Key, exists: (key: Key) => boolean): string | undefined {
  const others: Key[] = [];
  if (typeof key !== "string" && toNotation(key).length < 100) others.push(toNotation(key));
  if (typeof key === "number" && Number.isInteger(key)) others.push(BigInt(key));
  const other = others.find(exists);
  return other === undefined ? undefined : `${notationExcerpt(other)}, which is typed ${shellWord(toNotation(other))}`;
}

/** The error for a key that is not there. `problem` ends where the key is to be named. */
export function missingKey(problem: string, key: Key, exists: (key: Key) => boolean): KeelstoreError {
  const other = lookalike(key, exists);
  return new KeelstoreError("NOT_FOUND", `${problem} ${notationExcerpt(key)}${other ? `; there is ${other}` : ""}`);
}
