import { inspect } from "node:util";
import {
  type ErrorCode,
  isKeelstoreError,
  KeelstoreError,
  StoreAccessError,
  StoreClosedError,
  StoreIOError,
} from "@keelstore/api";

/** An error as plain data. Copying an `Error` between threads would drop its code. */
export interface Failure {
  readonly message: string;
  readonly code: string | number | undefined;
  readonly stack: string | undefined;
  readonly cause: Failure | undefined;
}

const MAX_CAUSES = 4;

/** The message of whatever was thrown. */
export function messageOf(error: unknown): string {
  const { message, code, errors } = Object(error);
  if (typeof message !== "string") return typeof error === "string" ? error : inspect(error);
  // Failing to connect to each address of a host gives an AggregateError without a message.
  return message || (Array.isArray(errors) ? errors.map(messageOf).join("; ") : String(code ?? error));
}

/** Whatever was thrown, ready to be posted. */
export function failureOf(error: unknown, depth = 0): Failure {
  const { code, stack, cause } = Object(error);
  return {
    message: messageOf(error),
    code: typeof code === "string" || typeof code === "number" ? code : undefined,
    stack: typeof stack === "string" ? stack : undefined,
    cause: cause === undefined || depth === MAX_CAUSES ? undefined : failureOf(cause, depth + 1),
  };
}

/** A likeness of the error that `failure` was made from. */
export function originalOf({ message, code, stack, cause }: Failure): Error {
  const error = new Error(message, cause && { cause: originalOf(cause) });
  if (stack !== undefined) error.stack = stack;
  return code === undefined ? error : Object.assign(error, { code });
}

/** The error for the caller. One of Keelstore's codes is kept, and any other error becomes the cause of a `STORE_IO`. */
export function codedErrorOf(store: string, failure: Failure): KeelstoreError {
  const message = failure.message.includes(store) ? failure.message : `${store}: ${failure.message}`;
  const options = failure.cause && { cause: originalOf(failure.cause) };
  if (failure.code === "STORE_IO") return new StoreIOError(message, options);
  if (failure.code === "STORE_ACCESS") return new StoreAccessError(message, options);
  if (failure.code === "STORE_CLOSED") return new StoreClosedError(message, options);
  const coded: unknown = new KeelstoreError(failure.code as ErrorCode, message, options);
  return isKeelstoreError(coded) ? coded : new StoreIOError(message, { cause: originalOf(failure) });
}
