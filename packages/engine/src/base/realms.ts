// Recognises built-in objects from any realm. A `vm` context, such as a test runner's, has its own `Date`, `Set` and so
// on, which a test of the prototype would miss.

const typedArrayName = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), Symbol.toStringTag)
  ?.get as (this: unknown) => string | undefined;

/** Whether `value` is a `Uint8Array`, which a `Buffer` is. */
export function isBytes(value: unknown): value is Uint8Array {
  return typedArrayName.call(value) === "Uint8Array";
}

/** What is wrong with a view for which {@link isDetached} holds. */
export const DETACHED = "the bytes are detached: their ArrayBuffer has been transferred, or has shrunk past them";

/** Whether a view's memory has been transferred or shrunk away. Such a typed array passes for an empty one. */
export function isDetached(view: ArrayBufferView): boolean {
  if (typedArrayName.call(view) === undefined) return !works(() => view.byteLength);
  return view.byteLength === 0 && !works(() => Uint8Array.prototype.at.call(view, 0));
}

/** The time of a `Date`, which is `NaN` for an invalid one, or `undefined` if `value` is no date. */
export function timeOf(value: unknown): number | undefined {
  try {
    return Date.prototype.getTime.call(value);
  } catch {
    return undefined;
  }
}

/** Whether `value` is a `Set`, or a proxy that passes for one. */
export function isSet(value: unknown): value is ReadonlySet<unknown> {
  return tagOf(value) === "[object Set]" || works(() => Set.prototype.has.call(value, undefined));
}

/** Whether `value` is an `Error`, or a `DOMException`. */
export function isError(value: unknown): value is Error {
  return /^\[object (Error|DOMException)]$/.test(tagOf(value));
}

function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value);
}

function works(probe: () => unknown): boolean {
  try {
    probe();
    return true;
  } catch {
    return false;
  }
}
