import { KeelstoreError } from "@keelstore/api";
import { builtinName } from "../../encoding/builtins.js";
import { MAX_VALUE_DEPTH } from "../../encoding/value-limits.js";

/** `value` as JSON, or `undefined` if JSON would change it. Members that are `undefined` are left out. */
export function toJsonText(value: unknown): string | undefined {
  return isJson(value, 0) ? JSON.stringify(value) : undefined;
}

function isJson(value: unknown, depth: number): boolean {
  if (typeof value !== "object")
    return typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
  if (value === null) return true;
  if (depth >= MAX_VALUE_DEPTH) throw new KeelstoreError("LIMIT", `JSON nests more than ${MAX_VALUE_DEPTH} deep`);
  if (Array.isArray(value)) return value.findIndex((member) => !isJson(member, depth + 1)) < 0;
  if (Object.getPrototypeOf(value) !== Object.prototype && builtinName(value) !== "Object") return false;
  return Object.values(value).every((member) => member === undefined || isJson(member, depth + 1));
}

/** Parses a stored cell. */
export function fromJsonText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new KeelstoreError("CORRUPT", "a stored cell is not valid JSON", { cause });
  }
}

/** The same value with the members of each object sorted, so that equal values have equal text. */
export function canonicalJson(text: string): string {
  return text.includes("{") ? sortedText(fromJsonText(text), 0) : text;
}

function sortedText(value: unknown, depth: number): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (depth >= MAX_VALUE_DEPTH) throw new KeelstoreError("CORRUPT", "a stored JSON cell nests too deep");
  if (Array.isArray(value)) return `[${value.map((member) => sortedText(member, depth + 1)).join(",")}]`;
  const members = Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1));
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${sortedText(member, depth + 1)}`).join(",")}}`;
}

/** The canonical text of each distinct member of a stored array, nulls apart. Any other value has none. */
export function membersOf(text: string): string[] {
  const array = text.startsWith("[") ? fromJsonText(text) : undefined;
  if (!Array.isArray(array)) return [];
  return [...new Set(array.filter((member) => member !== null).map((member) => sortedText(member, 0)))];
}
