/** The backend did something that a rule forbids. */
export class Breach extends Error {}

/** A rule does not apply to this backend, for the reason in the message. */
export class NotApplicable extends Error {}

export function expectThat(holds: boolean, otherwise: string): asserts holds {
  if (!holds) throw new Breach(otherwise);
}

export function expectSame(what: string, actual: unknown, expected: string | number | boolean | undefined): void {
  expectThat(actual === expected, `${what} gave ${show(actual)}, not ${show(expected)}`);
}

/** `position` is where both runs of bytes start in their resource. */
export function expectBytes(what: string, actual: Uint8Array, expected: Uint8Array, position = 0): void {
  expectThat(actual.length === expected.length, `${what} has ${actual.length} bytes, not ${expected.length}`);
  for (let i = 0; i < expected.length; i++) {
    if (actual[i] === expected[i]) continue;
    throw new Breach(`${what} has ${hex(actual[i])} at byte ${position + i}, not ${hex(expected[i])}`);
  }
}

/** Returns the error, which may be of any kind. */
export function expectThrow(what: string, call: () => unknown): unknown {
  try {
    call();
  } catch (error) {
    if (error instanceof Breach) throw error;
    return error;
  }
  throw new Breach(`${what} did not throw`);
}

/** Also knows the promises of another realm. */
export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  return typeof Object(value).then === "function";
}

function show(value: unknown): string {
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "string") return String(value);
  return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
}

function hex(byte: number): string {
  return `0x${byte.toString(16).padStart(2, "0")}`;
}
