import { KeelstoreError } from "@keelstore/node";
import { guard, isTypedDespiteQuotes, needsQuotes } from "../values/csv-escapes.js";
import { looksTyped } from "../values/literals.js";
import { excerpt } from "../values/visible-text.js";
import { preview, type ResultSet } from "./result-set.js";
import { toText } from "./value-text.js";

const KEEP_NULLS = "--null NA, here and at the import, keeps such rows as they are";

/** The flags that shape CSV. */
export interface CsvOptions {
  /** The word to write for null, instead of an empty cell. */
  readonly null?: string;
  /** Adds no apostrophes, for a reader that is not a spreadsheet. */
  readonly verbatim?: boolean;
}

/** A result as CSV that imports as the same values, and that no spreadsheet runs unless it is `verbatim`. */
export function* csvLines(result: ResultSet, options: CsvOptions, note: (text: string) => void): Generator<string> {
  const { columns } = result;
  const { null: nullWord = "", verbatim = false } = options;
  const { head, rows, prefersDay } = preview(result);
  // One cell that is plainly text makes an import keep the whole column as text. Otherwise every cell has to say so.
  const mustMarkText = columns.map((_, at) => !head.some((row) => isPlainText(row[at])));
  const untextual = columns.findIndex((_, at) => head.some((row) => row[at] !== null && typeof row[at] !== "string"));
  yield `${columns.map((name) => textCell(name, false, "", verbatim)).join(",")}\n`;
  let count = 0;
  let mustNote = untextual < 0;
  for (const row of rows) {
    const cells = row.map((value, at) => {
      if (value === null || value === undefined) return nullWord;
      if (typeof value === "string") return textCell(value, mustMarkText[at], nullWord, verbatim);
      const text = toText(value, prefersDay[at]);
      return typeof value === "boolean" || Number.isFinite(value) ? text : textCell(text, false, nullWord, verbatim);
    });
    count++;
    if (!cells.some((cell) => cell !== "")) {
      // Readers skip a line with nothing in it. Outside a column of text, empty text is read as null.
      cells[Math.max(0, untextual)] = '""';
      if (mustNote) note(`row ${count} has only nulls, so its first cell is written as empty text; ${KEEP_NULLS}`);
      mustNote = false;
    }
    const line = cells.join(",");
    if (!line.isWellFormed()) {
      const column = excerpt(columns[cells.findIndex((cell) => !cell.isWellFormed())]);
      const problem = "the text has a lone surrogate, which UTF-8 cannot hold; --format json keeps it";
      throw new KeelstoreError("INVALID_ARGUMENT", `row ${count}, column ${column}: ${problem}`);
    }
    yield `${line}\n`;
  }
}

function isPlainText(value: unknown): boolean {
  return typeof value === "string" && value !== "" && !looksTyped(value);
}

function textCell(text: string, mustMarkText: boolean, nullWord: string, verbatim: boolean): string {
  const guarded = verbatim ? text : guard(text);
  const isMarked = mustMarkText && guarded === text && looksTyped(text);
  const cell = isMarked && !verbatim && isTypedDespiteQuotes(text) ? `'${text}` : guarded;
  return isMarked || cell === nullWord || needsQuotes(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}
