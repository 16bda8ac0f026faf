/** The name of a value's type, such as `String`, `Date` or `Uint8Array`. Unlike `instanceof`, it works across realms. */
export function kindOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

/** Whether `value` comes back from JSON as it went in. */
export function isPlainJson(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== "object" || value === null) return typeof value !== "bigint" && value !== undefined;
  return (Array.isArray(value) || kindOf(value) === "Object") && Object.values(value).every(isPlainJson);
}
