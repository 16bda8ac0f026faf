import { types } from "node:util";
import { formatDate } from "../values/dates.js";
import { formatNumber } from "../values/numbers.js";

/** JSON leaves these raw, though a terminal may act on them. */
const TERMINAL_CONTROLS = /[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/**
 * Any stored value as JSON. A bigint keeps all its digits; dates, bytes and infinities become strings; a `Map` becomes
 * an array of pairs, and a `Set` an array.
 */
export function toJson(value: unknown, preferDay = false): string {
  switch (typeof value) {
    case "string":
      return JSON.stringify(value).replace(TERMINAL_CONTROLS, escapeUnit);
    case "number":
      return Number.isFinite(value) ? formatNumber(value) : `"${value}"`;
    case "bigint":
    case "boolean":
      return String(value);
    case "object":
      return value === null ? "null" : objectToJson(value, preferDay);
    default:
      return "null";
  }
}

/** A value that is not null, as the text of a cell. */
export function toText(value: unknown, preferDay: boolean): string {
  if (typeof value === "number") return formatNumber(value);
  if (typeof value !== "object") return String(value);
  if (types.isDate(value)) return formatDate(value, preferDay);
  if (types.isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64");
  return toJson(value);
}

function objectToJson(value: object, preferDay: boolean): string {
  if (types.isDate(value) || types.isUint8Array(value)) return `"${toText(value, preferDay)}"`;
  if (Symbol.iterator in value) return `[${Array.from(value as Iterable<unknown>, (item) => toJson(item)).join(",")}]`;
  const members = Object.entries(value).map(([key, member]) => `${toJson(key)}:${toJson(member)}`);
  return `{${members.join(",")}}`;
}

function escapeUnit(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
