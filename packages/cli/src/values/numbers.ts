/** The character between a number's whole part and its fraction. */
export type DecimalMark = "." | ",";

/** A number that some column type holds without loss. */
export interface NumberReading {
  /** The narrowest type that holds it. */
  readonly type: "integer" | "bigint" | "real";
  /** Its spelling for `Number` or `BigInt`. */
  readonly plain: string;
  /** Whether a `real` holds it too. */
  readonly fitsReal: boolean;
  /** Whether it was written with a decimal mark. */
  readonly hasMark: boolean;
  /** The thousands separator that it was written with, or "". */
  readonly separator: string;
}

const MAX_LENGTH = 400;
const SHORT_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
const SPELLINGS = {
  ".": /^([-+−]?)(0|[1-9]\d*|[1-9]\d{0,2}([, '’\u00a0\u202f])\d{3}(?:\3\d{3})*)?(?:\.(\d+))?([eE][-+]?\d{1,3})?$/,
  ",": /^([-+−]?)(0|[1-9]\d*|[1-9]\d{0,2}([. '’\u00a0\u202f])\d{3}(?:\3\d{3})*)?(?:,(\d+))?([eE][-+]?\d{1,3})?$/,
};
const PHONE_DIGITS = 7;
const SAFE_REAL_DIGITS = 15;
const MAX_REAL_DIGITS = 17;

/** Reads a number, unless that would lose something: leading zeros, a phone number's plus, or digits. */
export function readNumber(text: string, mark: DecimalMark): NumberReading | undefined {
  if (SHORT_INTEGER.test(text)) return { type: "integer", plain: text, fitsReal: true, hasMark: false, separator: "" };
  const match = text.length > MAX_LENGTH ? null : SPELLINGS[mark].exec(text);
  if (match === null) return undefined;
  const [, sign, grouped = "", separator = "", fraction = "", exponent = ""] = match;
  const whole = separator === "" ? grouped : grouped.replaceAll(separator, "");
  if (whole === "" && fraction === "") return undefined;
  const hasMark = fraction !== "";
  const plain = `${sign === "" || sign === "+" ? "" : "-"}${whole}${hasMark ? "." : ""}${fraction}${exponent}`;
  if (hasMark || exponent !== "" || plain === "-0") {
    const isShort = exponent === "" && whole.length + fraction.length <= SAFE_REAL_DIGITS;
    if (!isShort && !keepsDigits(Number(plain), whole + fraction)) return undefined;
    return { type: "real", plain, fitsReal: true, hasMark, separator };
  }
  if (sign === "+" && whole.length >= PHONE_DIGITS) return undefined;
  const value = Number(plain);
  if (Number.isSafeInteger(value)) return { type: "integer", plain, fitsReal: true, hasMark, separator };
  return { type: "bigint", plain, fitsReal: digitsOf(value) === significant(whole), hasMark, separator };
}

/** The shortest spelling that reads back as the same number. */
export function formatNumber(value: number): string {
  return Object.is(value, -0) ? "-0" : String(value);
}

/** Whether `value` prints as `digits`, in its shortest form or the way C's `%.17g` prints it. */
function keepsDigits(value: number, digits: string): boolean {
  const wanted = significant(digits);
  if (!Number.isFinite(value) || wanted.length > MAX_REAL_DIGITS) return false;
  return digitsOf(value) === wanted || (wanted !== "" && digitsOf(value, wanted.length) === wanted);
}

function digitsOf(value: number, count?: number): string {
  const [mantissa = ""] = Math.abs(value)
    .toExponential(count === undefined ? undefined : count - 1)
    .split("e");
  return significant(mantissa.replace(".", ""));
}

function significant(digits: string): string {
  return digits.replace(/^0+|0+$/g, "");
}
