import { UsageError } from "../process/usage-error.js";
import { readDate } from "../values/dates.js";
import { readNumber } from "../values/numbers.js";
import { excerpt } from "../values/visible-text.js";
import { TYPED_ARRAYS } from "./typed-arrays.js";

const MAX_DEPTH = 1000;
const WORDS = new Map<string, unknown>([
  ["null", null],
  ["undefined", undefined],
  ["true", true],
  ["false", false],
  ["NaN", Number.NaN],
  ["Infinity", Number.POSITIVE_INFINITY],
  ["-Infinity", Number.NEGATIVE_INFINITY],
]);
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;
const BIGINT = /^-?(?:0|[1-9]\d*)n$/;
const TYPE_NAMES = ["Date", "Bytes", "Map", "Set", ...TYPED_ARRAYS.keys()].join("|");
const OPENING = new RegExp(`^\\s*(?:["[{]|(?:${TYPE_NAMES})\\()`);
const TYPE_CALL = new RegExp(`(?:${TYPE_NAMES})\\(`, "y");
const SPACE = /\s*/y;

/**
 * Reads a key or a value as `toNotation` writes it. Text needs its quotes only where it would pass for something else,
 * so `user:7` is text. What starts like the notation must be valid: a mistyped array never turns into text.
 * `what` names the argument in errors.
 */
export function fromNotation(text: string, what: string): unknown {
  const isNotation = OPENING.test(text) || WORDS.has(text) || NUMBER.test(text) || BIGINT.test(text);
  return isNotation ? new NotationReader(text, what).whole() : text;
}

class NotationReader {
  readonly #text: string;
  readonly #what: string;
  #at = 0;

  constructor(text: string, what: string) {
    this.#text = text;
    this.#what = what;
  }

  whole(): unknown {
    const value = this.#value(0);
    this.#expect(/$/y, "the end");
    return value;
  }

  #value(depth: number): unknown {
    if (depth > MAX_DEPTH) this.#fail(`it nests deeper than the limit of ${MAX_DEPTH} levels`);
    if (this.#take(/"/y)) return this.#string();
    if (this.#take(/\[/y)) return this.#items(/\]/y, '"," or "]"', () => this.#value(depth + 1));
    if (this.#take(/\{/y)) return this.#object(depth);
    const call = this.#take(TYPE_CALL);
    if (call === undefined) return this.#word();
    const value = this.#content(call.slice(0, -1), depth);
    this.#expect(/\)/y, '")"');
    return value;
  }

  #word(): unknown {
    const word = this.#expect(/[\w.+-]+/y, "a value");
    if (WORDS.has(word)) return WORDS.get(word);
    if (BIGINT.test(word)) return BigInt(word.slice(0, -1));
    if (!NUMBER.test(word)) this.#fail(`${excerpt(word)} is not a value; text in brackets needs double quotes`);
    const number = Number(word);
    if (String(number) === word || readNumber(word, ".")?.fitsReal) return number;
    this.#fail(`a number cannot hold ${word} exactly${/^-?\d+$/.test(word) ? `, but the bigint ${word}n can` : ""}`);
  }

  /** Reads on from an opening quote. */
  #string(): string {
    const text = this.#text;
    const open = this.#at - 1;
    while (this.#at < text.length && text[this.#at] !== '"') this.#at += text[this.#at] === "\\" ? 2 : 1;
    if (this.#at >= text.length) this.#fail("a quote is never closed");
    try {
      return JSON.parse(text.slice(open, ++this.#at));
    } catch {
      this.#fail("in quotes, write a backslash as \\\\, a line break as \\n and a tab as \\t");
    }
  }

  #object(depth: number): object {
    const members = this.#items(/\}/y, '"," or "}"', (): [string, unknown] => {
      const name = this.#take(/"/y) ? this.#string() : this.#expect(/[\p{L}\p{N}_$]+/uy, "a name");
      this.#expect(/:/y, '":"');
      return [name, this.#value(depth + 1)];
    });
    const object = Object.fromEntries(members);
    if (Object.keys(object).length < members.length) this.#fail("an object has the same name twice");
    return object;
  }

  /** Reads what stands between the brackets of `Date(…)` and its like. */
  #content(type: string, depth: number): unknown {
    if (type === "Date") return this.#date();
    if (type === "Bytes") {
      const hex = this.#expect(/[\da-f]*/iy, "hexadecimal digits");
      if (hex.length % 2 === 1) this.#fail("Bytes takes two hexadecimal digits for each byte, as in Bytes(01ff)");
      return Buffer.from(hex, "hex");
    }
    this.#expect(/\[/y, `an array, as in ${type}([…])`);
    const items = this.#items(/\]/y, '"," or "]"', () => this.#value(depth + 1));
    const TypedArray = TYPED_ARRAYS.get(type);
    if (TypedArray !== undefined) {
      const misfit = () => this.#fail(`an item does not fit ${type}`);
      if (items.some((item) => typeof item !== (type.startsWith("Big") ? "bigint" : "number"))) misfit();
      const array = Object.assign(new TypedArray(items.length), items);
      // Floats round, as they must. An integer that is out of range would wrap round.
      if (!type.startsWith("Float") && items.some((item, at) => item !== array[at])) misfit();
      return array;
    }
    const collection = type === "Set" ? new Set(items) : new Map(items.map((item) => this.#pair(item)));
    if (collection.size < items.length) this.#fail(`a ${type} has the same key twice`);
    return collection;
  }

  #pair(item: unknown): [unknown, unknown] {
    if (Array.isArray(item) && item.length === 2) return [item[0], item[1]];
    this.#fail('Map takes pairs, as in Map([["a", 1], ["b", 2]])');
  }

  #date(): Date {
    const written = this.#expect(/[^)]*/y, "a date")
      .trim()
      .replace(/^"(.*)"$/, "$1");
    // Only a date that starts with its year cannot be read two ways.
    const reading = /^[-+]?\d{4}/.test(written) ? readDate(written, "dmy") : undefined;
    if (reading === undefined) this.#fail("expected a date like Date(2024-01-31) or Date(2024-01-31T18:00:00Z)");
    return new Date(reading.timeMs);
  }

  #items<Item>(closer: RegExp, wanted: string, readItem: () => Item): Item[] {
    if (this.#take(closer)) return [];
    const items = [readItem()];
    while (this.#take(/,/y)) items.push(readItem());
    this.#expect(closer, wanted);
    return items;
  }

  #take(pattern: RegExp): string | undefined {
    SPACE.lastIndex = this.#at;
    SPACE.test(this.#text);
    this.#at = pattern.lastIndex = SPACE.lastIndex;
    const match = pattern.exec(this.#text)?.[0];
    this.#at += match?.length ?? 0;
    return match;
  }

  #expect(pattern: RegExp, wanted: string): string {
    const match = this.#take(pattern);
    if (match !== undefined) return match;
    const rest = this.#text.slice(this.#at);
    this.#fail(`expected ${wanted}, but ${rest === "" ? "it ends" : `found ${excerpt(rest)}`}`);
  }

  #fail(problem: string): never {
    throw new UsageError(`${this.#what} ${excerpt(this.#text)}: ${problem}; --text takes it as plain text`);
  }
}
