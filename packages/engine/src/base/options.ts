import type { Logger, StoreDataAccessorFactory } from "@keelstore/api";
import { fault, preview } from "./faults.js";

/** Refuses anything but an object with some of the `known` keys, so that a misspelt option is never ignored. */
export function checkOptions(subject: string, options: unknown, known: readonly string[]): void {
  if (!isOptionsObject(options)) {
    throw fault("INVALID_ARGUMENT", subject, `options must be a plain object, not ${preview(options)}`);
  }
  for (const key in options) {
    if (known.includes(key)) continue;
    throw fault("INVALID_ARGUMENT", subject, `unknown option ${preview(key)}; the options are ${known.join(", ")}`);
  }
}

/** A `Date`, a `Set` or a promise has no keys, and would pass for no options: `clear(date)` would delete everything. */
function isOptionsObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  return value.constructor === Object || /^\[object (Object|Module)]$/.test(Object.prototype.toString.call(value));
}

/** Returns `value` if it is a whole number in the range. */
export function checkInteger(
  subject: string,
  name: string,
  value: unknown,
  min = 0,
  max = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw fault("INVALID_ARGUMENT", subject, `${name} must be a whole number ${range}, not ${preview(value)}`);
}

/** Returns `value`, or `fallback` if it is `undefined`. */
export function checkBoolean(subject: string, name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value === "boolean") return value;
  throw fault("INVALID_ARGUMENT", subject, `${name} must be true or false, not ${preview(value)}`);
}

/** Refuses anything but a function. */
export function checkFunction(subject: string, name: string, value: unknown): void {
  if (typeof value === "function") return;
  throw fault("INVALID_ARGUMENT", subject, `${name} must be a function, not ${preview(value)}`);
}

/** Refuses anything that lacks one of `methods`. `what` names the expected interface. */
export function checkMethods(subject: string, name: string, value: unknown, what: string, methods: string[]): void {
  const missing = methods.find((method) => typeof Object(value)[method] !== "function");
  if (missing === undefined) return;
  throw fault("INVALID_ARGUMENT", subject, `${name} must be ${what}, but ${preview(value)} has no ${missing} method`);
}

/** Returns `value` if it looks like a backend. */
export function checkBackend(subject: string, name: string, value: StoreDataAccessorFactory): StoreDataAccessorFactory {
  checkMethods(subject, name, value, "a StoreDataAccessorFactory", ["createStoreDataAccessor"]);
  if (typeof value.name !== "string") throw fault("INVALID_ARGUMENT", subject, `${name} needs a name`);
  return value;
}

/** Returns `value` if it looks like a logger. */
export function checkLogger(subject: string, value: Logger): Logger {
  checkMethods(subject, "the logger", value, "a Logger", ["info", "warn", "error"]);
  return value;
}
