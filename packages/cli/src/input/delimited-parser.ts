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
  readonly #hasQuotes: boolean;
  #cells: string[] = [];
  #quoted: boolean[] = [];

  /** An empty `delimiter` makes each line one cell. */
  constructor(window: TextWindow, delimiter: string, hasQuotes: boolean) {
    this.#window = window;
    this.#delimiter = delimiter === "" ? -1 : delimiter.charCodeAt(0);
    this.#hasQuotes = hasQuotes;
  }

  /** Passes over lines without looking at their quotes. */
  skipLines(count: number): void {
    const plain = new DelimitedParser(this.#window, "", false);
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
      let end = this.#hasQuotes ? this.#readQuoted(start) : NOT_QUOTED;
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
    let close = text.indexOf('"', open + 1);
    let doubled = 0;
    for (; close >= 0 && text[close + 1] === '"'; doubled++) close = text.indexOf('"', close + 2);
    if ((close < 0 ? text.length : close) - open - 1 - doubled > MAX_CELL_LENGTH) {
      this.#failTooLong(start, close < 0 ? ", or its quote is never closed" : "");
    }
    if (close < 0) {
      if (!ended) return NEEDS_MORE;
      this.#fail(start, "the quote that opens this cell is never closed; if quotes are plain text, use --no-quotes");
    }
    const content = text.slice(open + 1, close);
    const end = this.#skipSpaces(close + 1);
    if (end < text.length && !this.#endsCell(text.charCodeAt(end))) {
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
    this.#cells.push(doubled === 0 ? content : content.replaceAll('""', '"'));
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
