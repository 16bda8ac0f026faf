// The notation is JSON with words added for what JSON lacks. `read-notation.ts` reads back all that is written here.
import { types } from "node:util";
import { formatDate } from "../values/dates.js";
import { formatNumber } from "../values/numbers.js";
import { quoted } from "../values/visible-text.js";
import { kindOf } from "./kinds.js";

const EXCERPT_LENGTH = 60;

/** Any key or value, on one line that is safe for a terminal. Different values never look the same. */
export function toNotation(value: unknown): string {
  if (typeof value === "string") return quoted(value);
  if (typeof value === "number") return formatNumber(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return list(value);
  if (types.isDate(value)) return `Date(${formatDate(value, true)})`;
  if (types.isUint8Array(value)) {
    return `Bytes(${Buffer.from(value.buffer, value.byteOffset, value.length).toString("hex")})`;
  }
  if (types.isMap(value) || types.isSet(value) || types.isTypedArray(value)) return `${kindOf(value)}(${list(value)})`;
  const members = Object.entries(value).map(([name, member]) => `${quoted(name)}: ${toNotation(member)}`);
  return `{${members.join(", ")}}`;
}

/** The start of a key or value, for a message. */
export function notationExcerpt(value: unknown): string {
  const text = toNotation(value);
  return text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH).toWellFormed()}…` : text;
}

function list(items: Iterable<unknown>): string {
  return `[${Array.from(items, toNotation).join(", ")}]`;
}
