// A transaction or a savepoint ends when its callback returns, so the callback must have finished by then.

/** Whether `callback` is an async function or a generator, which returns before its end, or what a generator returns. */
export function isResumable(callback: unknown): boolean {
  return /^\[object (Async|Generator)/.test(Object.prototype.toString.call(callback));
}

/** Whether a callback's result shows that it has more to do. */
export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  const isObject = (typeof value === "object" && value !== null) || typeof value === "function";
  return isObject && "then" in value && typeof value.then === "function";
}
