import type { ColumnType } from "@keelstore/node";
import { InvalidArgumentError } from "commander";
import { isKnownEncoding } from "../input/decoding.js";
import { guard, needsQuotes } from "../values/csv-escapes.js";
import type { DateOrder } from "../values/dates.js";
import { looksTyped } from "../values/literals.js";
import type { DecimalMark } from "../values/numbers.js";

const COLUMN_TYPES: readonly ColumnType[] = ["integer", "bigint", "real", "text", "boolean", "date", "blob", "json"];
/** The most that the engine takes. */
const MAX_CACHE_MIB = 2 ** 20;
const DELIMITER_NAMES = new Map([
  ["tab", "\t"],
  ["\\t", "\t"],
  ["comma", ","],
  ["semicolon", ";"],
  ["space", " "],
  ["none", ""],
]);

/** Gathers the uses of a flag that may be repeated. */
export function repeatable(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

/** Reads a count of zero or more. */
export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("Expected a whole number.");
}

/** Reads `--cache`. */
export function mebibytes(text: string): number {
  const count = wholeNumber(text);
  if (count >= 1 && count <= MAX_CACHE_MIB) return count;
  throw new InvalidArgumentError(`Expected a number of MiB from 1 to ${MAX_CACHE_MIB}.`);
}

/** Reads `--delimiter`. */
export function delimiter(text: string): string {
  const character = DELIMITER_NAMES.get(text) ?? text;
  if (text !== "" && /^[^"\r\n]?$/.test(character)) return character;
  throw new InvalidArgumentError("Expected one character, or tab, comma, semicolon, space or none.");
}

/** Reads `--encoding`. */
export function encoding(text: string): string {
  if (isKnownEncoding(text)) return text;
  throw new InvalidArgumentError("Expected a name such as utf-8, utf-16le, windows-1252, shift_jis or gbk.");
}

/** Reads `--decimal`. */
export function decimalMark(text: string): DecimalMark {
  if (text === "point" || text === ".") return ".";
  if (text === "comma" || text === ",") return ",";
  throw new InvalidArgumentError("Expected point or comma.");
}

/** Reads `--date-order`. */
export function dateOrder(text: string): DateOrder {
  const order = text.toLowerCase();
  if (order === "dmy" || order === "mdy") return order;
  throw new InvalidArgumentError("Expected dmy (day first) or mdy (month first).");
}

/** Reads the `--null` of an export, which is written bare and must pass for nothing else. */
export function nullWord(text: string): string {
  if (!needsQuotes(text) && guard(text) === text && !looksTyped(text)) return text;
  throw new InvalidArgumentError("Expected a plain word, such as NA, NULL or \\N.");
}

/** Gathers the uses of `--type`. */
export function columnType(text: string, earlier: readonly [string, ColumnType][] = []): [string, ColumnType][] {
  const split = text.lastIndexOf("=");
  const type = COLUMN_TYPES.find((known) => known === text.slice(split + 1).toLowerCase());
  if (split >= 0 && type !== undefined) return [...earlier, [text.slice(0, split), type]];
  throw new InvalidArgumentError(`Expected column=type, with one of the types ${COLUMN_TYPES.join(", ")}.`);
}
