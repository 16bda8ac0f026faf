import { type ErrorCode, isKeelstoreError, KeelstoreError } from "@keelstore/api";
import { isBytes, isError, timeOf } from "./realms.js";

const PREVIEW_LENGTH = 60;

/** A coded error about `subject`: a store, or something in one such as `./data, map "users"`. */
export function fault(code: ErrorCode, subject: string, problem: string, cause?: unknown): KeelstoreError {
  return new KeelstoreError(code, `${subject}: ${problem}`, cause === undefined ? undefined : { cause });
}

/** Puts `subject` before the message of an error that does not yet name its store. */
export function about(subject: string, error: unknown): unknown {
  if (!isKeelstoreError(error)) return error;
  const colon = error.message.indexOf(": ");
  const namesStore = colon > 0 && subject.startsWith(error.message.slice(0, colon));
  return namesStore ? error : fault(error.code, subject, error.message, error.cause);
}

/** The message of an error from any realm, or a picture of whatever else was thrown. */
export function messageOf(thrown: unknown): string {
  return isError(thrown) ? thrown.message : preview(thrown);
}

/** A short, single-line picture of any value, for an error message. */
export function preview(value: unknown, depth = 0): string {
  if (typeof value === "string") {
    return value.length > PREVIEW_LENGTH ? `${JSON.stringify(value.slice(0, PREVIEW_LENGTH))}…` : JSON.stringify(value);
  }
  if (typeof value === "bigint") return `${value.toString().slice(0, PREVIEW_LENGTH)}n`;
  if (typeof value === "function") return "a function";
  if (typeof value !== "object" || value === null) return String(value);
  if (isBytes(value)) return `${value.length} bytes`;
  if (!Array.isArray(value)) {
    const time = timeOf(value);
    if (time === undefined) return "an object";
    return Number.isNaN(time) ? "an invalid Date" : new Date(time).toISOString();
  }
  if (depth > 2) return "[…]";
  const shown = value.slice(0, 8).map((member) => preview(member, depth + 1));
  return `[${shown.join(", ")}${value.length > shown.length ? ", …" : ""}]`;
}
