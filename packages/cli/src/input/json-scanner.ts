import type { ErrorCode } from "@keelstore/node";
import { counted } from "../values/amounts.js";
import { readNumber } from "../values/numbers.js";
import { excerpt } from "../values/visible-text.js";
import { InputError } from "./input-error.js";
import { MAX_CELL_LENGTH, MAX_NESTING } from "./limits.js";
import { CellKind } from "./row-source.js";
import type { TextWindow } from "./text-window.js";

/** Unwinds to {@link JsonScanner.step} when the window ends in the middle of something. */
const NEEDS_MORE = Symbol("needs more text");
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;
const WORD = /[\w.+-]*/y;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACE = 0x20;

const HINTS: Readonly<Record<string, string>> = {
  "/": "JSON has no comments",
  "#": "JSON has no comments",
  "'": "JSON strings take double quotes",
  "“": "JSON strings take straight double quotes",
  "`": "remove the Markdown code fence",
};

/** Reads JSON (RFC 8259) piece by piece. Numbers stay as they were written, and keys come in the file's order. */
export class JsonScanner {
  /** The text of the value that {@link value} read last. */
  text = "";
  readonly #window: TextWindow;
  readonly #onNaN: (() => void) | undefined;
  #at = 0;
  #isFragile = false;

  /** `onNaN` allows `NaN` and `Infinity`, which Python writes, and is told of each cell that is `NaN` and so reads as null. */
  constructor(window: TextWindow, onNaN?: () => void) {
    this.#onNaN = onNaN;
    this.#window = window;
  }

  /** Runs `read`, again with more text each time that it runs out, and then moves past what it read. */
  step<T>(read: () => T): T {
    for (;;) {
      this.#at = this.#window.position;
      try {
        const result = read();
        this.#window.position = this.#at;
        return result;
      } catch (error) {
        if (error !== NEEDS_MORE) throw error;
        this.#window.refill();
      }
    }
  }

  /** Between steps: moves to the next character that is not white space, and returns it, or "" at the end. */
  upcoming(): string {
    const window = this.#window;
    for (;;) {
      this.#at = window.position;
      window.position = this.#skipSpace();
      if (window.position < window.text.length || window.ended) return window.text.charAt(window.position);
      window.refill();
    }
  }

  /** The line that the current step starts on. */
  get line(): number {
    return this.#window.lineOf(this.#window.position);
  }

  /** Moves past `character` if it comes next. */
  take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.#at++;
    return true;
  }

  /** Moves past `character`, which must come next. */
  expect(character: string, wanted = `"${character}"`): void {
    if (!this.take(character)) this.unexpected(wanted);
  }

  /** After an item: moves past a comma and returns true, or past `closer` and returns false. */
  hasMore(closer: string): boolean {
    if (this.take(closer)) return false;
    this.expect(",", `"," or "${closer}"`);
    if (this.#peek() === closer) this.fail(`JSON allows no comma before "${closer}"`);
    return true;
  }

  /** Reads a key and its colon. */
  key(): string {
    if (this.#peek() !== '"') this.unexpected("a key in double quotes");
    const key = this.#string();
    this.expect(":");
    return key;
  }

  /** Reads one cell into {@link text}: a string's content, or the source of anything else. */
  value(): CellKind {
    this.#peek();
    const start = this.#at;
    this.#isFragile = false;
    const kind = this.#value(start, 0);
    if (kind !== CellKind.JsonString) this.text = this.#window.text.slice(start, this.#at);
    if (this.text.length > MAX_CELL_LENGTH) this.#failTooLong(start);
    return kind === CellKind.JsonNested && this.#isFragile ? CellKind.JsonFragile : kind;
  }

  /** Refuses whatever comes next. */
  unexpected(wanted: string, advice?: string): never {
    const next = this.#peek();
    if (next === "") this.fail(`expected ${wanted}, but the file ends here`);
    const [found] = this.#window.text.slice(this.#at, this.#at + 80).split(/[\r\n]/);
    const hint = advice ?? HINTS[next];
    this.fail(`expected ${wanted}, but found ${excerpt(found)}${hint ? `; ${hint}` : ""}`);
  }

  /** Refuses the file at the current character. */
  fail(problem: string, code?: ErrorCode, index = this.#at): never {
    throw new InputError(this.#window.placeOf(index), problem, code);
  }

  #value(cellStart: number, depth: number): CellKind {
    const first = this.#peek();
    if (first === '"') {
      this.text = this.#string();
      return CellKind.JsonString;
    }
    if (first !== "[" && first !== "{") return this.#word(depth > 0);
    if (depth === MAX_NESTING) this.fail(`the value nests deeper than the limit of ${MAX_NESTING} levels`, "LIMIT");
    this.#at++;
    const closer = first === "[" ? "]" : "}";
    if (this.take(closer)) return CellKind.JsonNested;
    const keys = first === "{" ? new Set<string>() : undefined;
    do {
      if (keys !== undefined && keys.size === keys.add(this.key()).size) this.#isFragile = true;
      this.#value(cellStart, depth + 1);
      if (this.#at - cellStart > MAX_CELL_LENGTH) this.#failTooLong(cellStart);
    } while (this.hasMore(closer));
    return CellKind.JsonNested;
  }

  #word(isNested: boolean): CellKind {
    const { text, ended } = this.#window;
    WORD.lastIndex = this.#at;
    WORD.test(text);
    const end = WORD.lastIndex;
    if (end - this.#at > MAX_CELL_LENGTH) this.#failTooLong(this.#at);
    if (end === text.length && !ended) throw NEEDS_MORE;
    const word = text.slice(this.#at, end);
    let kind = CellKind.JsonNumber;
    if (word === "null") kind = CellKind.Null;
    else if (word === "true" || word === "false") kind = CellKind.JsonBoolean;
    else if (!NUMBER.test(word)) kind = this.#notFinite(word, isNested);
    else if (isNested && !readNumber(word, ".")?.fitsReal) this.#isFragile = true;
    this.#at = end;
    return kind;
  }

  #notFinite(word: string, isNested: boolean): CellKind {
    if (!NOT_FINITE.test(word)) this.unexpected("a JSON value");
    if (this.#onNaN === undefined) this.unexpected("a JSON value", "--allow-nan reads NaN and Infinity");
    if (isNested) this.#isFragile = true;
    if (isNested || word !== "NaN") return CellKind.JsonNumber;
    this.#onNaN();
    return CellKind.Null;
  }

  #string(): string {
    const { text, ended } = this.#window;
    const open = this.#at;
    let escapes = 0;
    for (let at = open + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        this.#at = at + 1;
        return escapes === 0 ? text.slice(open + 1, at) : this.#unescape(open);
      }
      if (code === BACKSLASH) {
        at++;
        escapes++;
      } else if (code < SPACE) {
        this.fail(
          "a string holds a raw line break or control character, or its closing quote is missing",
          undefined,
          at,
        );
      }
    }
    // The longest escape, \uXXXX, takes five more characters than it stands for.
    if (text.length - open - 1 - 5 * escapes > MAX_CELL_LENGTH) this.#failTooLong(open);
    if (!ended) throw NEEDS_MORE;
    this.fail("the string that starts here is never closed");
  }

  #unescape(open: number): string {
    try {
      return JSON.parse(this.#window.text.slice(open, this.#at));
    } catch {
      this.fail("the string has an invalid escape; write a backslash as \\\\", undefined, open);
    }
  }

  #peek(): string {
    const { text, ended } = this.#window;
    if (this.#skipSpace() < text.length) return text[this.#at];
    if (!ended) throw NEEDS_MORE;
    return "";
  }

  #skipSpace(): number {
    const { text } = this.#window;
    let at = this.#at;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      // A byte-order mark turns up between values where files were joined.
      if (code !== SPACE && code !== 0x0a && code !== 0x0d && code !== 0x09 && code !== 0xfeff) break;
    }
    this.#at = at;
    return at;
  }

  #failTooLong(start: number): never {
    this.fail(`the value is longer than the limit of ${counted(MAX_CELL_LENGTH, "character")}`, "LIMIT", start);
  }
}
