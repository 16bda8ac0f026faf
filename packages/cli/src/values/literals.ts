import { readDate } from "./dates.js";
import { readNumber } from "./numbers.js";

/** Reads `true` or `false` in any letter case. */
export function readBoolean(text: string): boolean | undefined {
  if (text.length !== 4 && text.length !== 5) return undefined;
  const word = text.toLowerCase();
  return word === "true" || word === "false" ? word === "true" : undefined;
}

/** Reads padded, standard Base64. */
export function readBase64(text: string): Uint8Array | undefined {
  const bytes = Buffer.from(text, "base64");
  return bytes.toString("base64") === text ? bytes : undefined;
}

/** Whether an import could take `text` for a number, a date or a boolean. */
export function looksTyped(text: string): boolean {
  const value = text.trim();
  const reading =
    readNumber(value, ".") ??
    readNumber(value, ",") ??
    readBoolean(value) ??
    readDate(value, "dmy") ??
    readDate(value, "mdy");
  return reading !== undefined;
}
