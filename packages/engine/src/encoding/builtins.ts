// Recognises built-in objects from any realm: under a test runner's `vm` context, `instanceof` misses Node's own.
import { preview } from "../base/faults.js";

/** The name of the built-in class that `value` is a direct instance of. A subclass, or a user's class, has none. */
export function builtinName(value: object): string | undefined {
  const prototype: object | null = Object.getPrototypeOf(value);
  if (prototype === null) return "Object";
  const type: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  if (typeof type !== "function" || type.prototype !== prototype) return undefined;
  return Function.prototype.toString.call(type).endsWith("{ [native code] }") ? type.name : undefined;
}

/** Whether `value` is a `Uint8Array`, which a `Buffer` is. */
export function isBytes(value: unknown): value is Uint8Array {
  if (value instanceof Uint8Array) return true;
  return ArrayBuffer.isView(value) && Symbol.toStringTag in value && value[Symbol.toStringTag] === "Uint8Array";
}

/** Whether `value` is a `Date`. */
export function isDate(value: object): value is Date {
  return value instanceof Date || Object.prototype.toString.call(value) === "[object Date]";
}

/** Says what a refused value is, for an error message. */
export function describe(value: unknown): string {
  if (typeof value !== "object" || value === null || Array.isArray(value) || isBytes(value)) return preview(value);
  const name: unknown = Object.getPrototypeOf(value)?.constructor?.name;
  return typeof name === "string" && name !== "" && name !== "Object" ? `an instance of ${name}` : "an object";
}

/** Whether `value` is an object literal or an ordinary class's instance, and no array, `Map`, promise or the like. */
export function isOrdinaryObject(value: unknown): boolean {
  return Object.prototype.toString.call(value) === "[object Object]";
}
