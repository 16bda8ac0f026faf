import type { ErrorCode } from "@keelstore/node";
import { counted } from "../values/amounts.js";
import { InputError } from "./input-error.js";
import { MAX_CELL_LENGTH, MAX_COLUMNS } from "./limits.js";
import type { TextWindow } from "./text-window.js";

/** One line of a delimited file, or several where a quoted cell has line breaks. */
export interface DelimitedRecord {
  readonly line: number;
  readonly cells: string[];
  readonly quoted: boolean[];
  readonly endsWithCrLf: boolean;
}

/** A record's cells, without the spaces around those that have no quotes. */
export function trimmedCells({ cells, quoted }: DelimitedRecord): string[] {
  return cells.map((cell, at) => (quoted[at] ? cell : cell.trim()));
}

/** How a file uses quotes: not at all, with `""` for a quote inside a cell, or with `\"` as well. */
export type Quoting = "none" | "doubled" | "backslash";

/** For a refusal, where a backslash stands before a quote. */
export const BACKSLASH_ADVICE = 'if \\" stands for a quote, use --backslash-escapes';

const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const QUOTE = 0x22;
/** What the cell readers return when the window ends before the cell does. */
const NEEDS_MORE = -1;
const NOT_QUOTED = -2;

/** Splits text into records as RFC 4180 does, with any delimiter and line end, and spaces allowed around quotes. */
export class DelimitedParser {
  /** Names the columns in errors, once the header is known. */
  columns: readonly string[] = [];
  readonly #window: TextWindow;
  readonly #delimiter: number;
  readonly #quoting: Quoting;
  #cells: string[] = [];
  #quoted: boolean[] = [];

  /** An empty `delimiter` makes each line one cell. */
  constructor(window: TextWindow, delimiter: string, quoting: Quoting) {
    this.#window = window;
    this.#delimiter = delimiter === "" ? -1 : delimiter.charCodeAt(0);
    this.#quoting = quoting;
  }

  /** Passes over lines without looking at their quotes. */
  skipLines(count: number): void {
    const plain = new DelimitedParser(this.#window, "", "none");
    for (let skipped = 0; skipped < count && plain.next() !== undefined; ) skipped++;
  }

  /** The next record, or undefined at the end of the file. */
  next(): DelimitedRecord | undefined {
    const window = this.#window;
    for (;;) {
      if (window.ended && window.position >= window.text.length) return undefined;
      const record = this.#readRecord();
      if (record !== undefined) return record;
      window.refill();
    }
  }

  #readRecord(): DelimitedRecord | undefined {
    const window = this.#window;
    const { text } = window;
    this.#cells = [];
    this.#quoted = [];
    for (let start = window.position; ; ) {
      if (this.#cells.length === MAX_COLUMNS) {
        this.#fail(start, `the row has more than the limit of ${counted(MAX_COLUMNS, "column")}`, "LIMIT");
      }
      let end = this.#quoting === "none" ? NOT_QUOTED : this.#readQuoted(start);
      if (end === NOT_QUOTED) end = this.#readBare(start);
      // The character after a cell, and the one after that, tell how the record goes on.
      if (end === NEEDS_MORE || (end + 1 >= text.length && !window.ended && text[end] !== "\n")) return undefined;
      start = end + 1;
      if (end < text.length && text.charCodeAt(end) === this.#delimiter) continue;
      const endsWithCrLf = text.startsWith("\r\n", end);
      const line = window.lineOf(window.position);
      window.position = endsWithCrLf ? start + 1 : start;
      return { line, cells: this.#cells, quoted: this.#quoted, endsWithCrLf };
    }
  }

  #readBare(start: number): number {
    const { text } = this.#window;
    const delimiter = this.#delimiter;
    let end = start;
    for (; end < text.length; end++) {
      const code = text.charCodeAt(end);
      if (code === delimiter || code === LINE_FEED || code === CARRIAGE_RETURN) break;
    }
    if (end - start > MAX_CELL_LENGTH) this.#failTooLong(start, "");
    this.#cells.push(text.slice(start, end));
    this.#quoted.push(false);
    return end;
  }

  #readQuoted(start: number): number {
    const { text, ended } = this.#window;
    const open = this.#skipSpaces(start);
    if (open >= text.length || text.charCodeAt(open) !== QUOTE) return NOT_QUOTED;
    const hasBackslashes = this.#quoting === "backslash";
    let close = nextQuote(text, open + 1, hasBackslashes);
    let doubled = 0;
    for (; close >= 0 && text[close + 1] === '"'; doubled++) close = nextQuote(text, close + 2, hasBackslashes);
    if ((close < 0 ? text.length : close) - open - 1 - doubled > MAX_CELL_LENGTH) {
      this.#failTooLong(start, close < 0 ? ", or its quote is never closed" : "");
    }
    if (close < 0) {
      if (!ended) return NEEDS_MORE;
      this.#failOnBackslash(start, text.slice(open));
      this.#fail(start, "the quote that opens this cell is never closed; if quotes are plain text, use --no-quotes");
    }
    const content = text.slice(open + 1, close);
    const end = this.#skipSpaces(close + 1);
    if (end < text.length && !this.#endsCell(text.charCodeAt(end))) {
      this.#failOnBackslash(start, `${content}"`);
      // In `"Big" Jim` the quotes are part of the text. Around a delimiter or a line break they cannot be.
      for (let at = 0; at < content.length; at++) {
        if (!this.#endsCell(content.charCodeAt(at))) continue;
        this.#fail(
          start,
          'text follows this cell\'s closing quote; write a quote inside a cell as "", or use --no-quotes',
        );
      }
      return NOT_QUOTED;
    }
    if (hasBackslashes) this.#cells.push(content.replace(/\\(["\\])|"(")/g, "$1$2"));
    else this.#cells.push(doubled === 0 ? content : content.replaceAll('""', '"'));
    this.#quoted.push(true);
    return end;
  }

  #endsCell(code: number): boolean {
    return code === this.#delimiter || code === LINE_FEED || code === CARRIAGE_RETURN;
  }

  #skipSpaces(start: number): number {
    const { text } = this.#window;
    let at = start;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if ((code !== SPACE && code !== TAB) || code === this.#delimiter) break;
    }
    return at;
  }

  /** Names the likely cause of quotes that do not pair up. */
  #failOnBackslash(start: number, cell: string): void {
    if (this.#quoting !== "doubled" || !cell.includes('\\"')) return;
    this.#fail(
      start,
      `this cell's quotes do not pair up; ${BACKSLASH_ADVICE}, and if quotes are plain text, --no-quotes`,
    );
  }

  #failTooLong(start: number, otherCause: string): never {
    this.#fail(
      start,
      `the cell is longer than the limit of ${counted(MAX_CELL_LENGTH, "character")}${otherCause}`,
      "LIMIT",
    );
  }

  #fail(index: number, problem: string, code?: ErrorCode): never {
    const column = this.columns[this.#cells.length] ?? this.#cells.length + 1;
    throw new InputError({ ...this.#window.placeOf(index), column }, problem, code);
  }
}

/** The index of the next quote that no backslash escapes, or -1. */
function nextQuote(text: string, from: number, hasBackslashes: boolean): number {
  if (!hasBackslashes) return text.indexOf('"', from);
  for (let at = from; at < text.length; at += text[at] === "\\" ? 2 : 1) if (text[at] === '"') return at;
  return -1;
}
