import { counted } from "../values/amounts.js";
import { UndecodableText } from "./decoding.js";
import { InputError, type Place } from "./input-error.js";
import { MAX_ROW_LENGTH } from "./limits.js";

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

/**
 * The part of a file's text that a parser is working on. A parser that runs out of text in the middle of a row calls
 * `refill` and starts the row again; the window doubles each time, which keeps the total work linear.
 */
export class TextWindow {
  readonly file: string;
  text = "";
  /** Where the unread text starts. */
  position = 0;
  /** Whether `text` reaches the end of the file. */
  ended = false;
  readonly #pieces: Iterator<string>;
  #fault: UndecodableText | undefined;
  #counted = 0;
  #line = 1;
  #lineStart = 0;
  #afterReturn = false;

  constructor(file: string, pieces: Iterable<string>) {
    this.file = file;
    this.#pieces = pieces[Symbol.iterator]();
  }

  /** Drops the text before `position` and reads more. */
  refill(): void {
    if (this.#fault) throw new InputError(this.placeOf(this.text.length), this.#fault.message);
    const keptLength = this.text.length - this.position;
    if (keptLength > MAX_ROW_LENGTH) {
      const problem = `the row is longer than the limit of ${counted(MAX_ROW_LENGTH, "character")}`;
      throw new InputError(this.placeOf(this.position), problem, "LIMIT");
    }
    this.lineOf(this.position);
    this.#counted -= this.position;
    this.#lineStart -= this.position;
    const parts = [this.text.slice(this.position)];
    const wanted = Math.max(1, Math.min(keptLength, MAX_ROW_LENGTH + 1 - keptLength));
    try {
      for (let added = 0; added < wanted && !this.ended; ) {
        const next = this.#pieces.next();
        if (next.done) this.ended = true;
        else added += parts[parts.push(next.value) - 1].length;
      }
    } catch (error) {
      if (!(error instanceof UndecodableText)) throw error;
      this.#fault = error;
    }
    this.text = parts.join("");
    this.position = 0;
  }

  /** The line of a character in `text`. Successive calls must not go backwards. */
  lineOf(index: number): number {
    const { text } = this;
    for (let at = this.#counted; at < index; at++) {
      const code = text.charCodeAt(at);
      if (code > CARRIAGE_RETURN || (code !== LINE_FEED && code !== CARRIAGE_RETURN)) continue;
      if (code === CARRIAGE_RETURN || !this.#afterReturn || this.#lineStart !== at) this.#line++;
      this.#afterReturn = code === CARRIAGE_RETURN;
      this.#lineStart = at + 1;
    }
    this.#counted = Math.max(this.#counted, index);
    return this.#line;
  }

  /** The line and column of a character in `text`. */
  placeOf(index: number): Place {
    return { file: this.file, line: this.lineOf(index), column: index - this.#lineStart + 1 };
  }
}
