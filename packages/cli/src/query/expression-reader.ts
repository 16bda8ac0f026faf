import { UsageError } from "../process/usage-error.js";
import { findName, listNames } from "../values/column-names.js";
import { excerpt } from "../values/visible-text.js";

const QUOTED = /'((?:[^']|'')*)'|"((?:[^"]|"")*)"|`((?:[^`]|``)*)`/y;
const SPACE = /\s*/y;
const WORD_CHARACTER = /[\p{L}\p{N}_]/u;

/** A cursor over the text of a flag such as `--where`, which knows the table's column names. */
export class ExpressionReader {
  readonly #flag: string;
  readonly #text: string;
  readonly #columns: readonly string[];
  #at = 0;

  constructor(flag: string, text: string, columns: readonly string[]) {
    this.#flag = flag;
    this.#text = text;
    this.#columns = columns;
  }

  /** Moves past a match of the sticky `pattern`, if one comes next, and returns it. */
  take(pattern: RegExp): string | undefined {
    return this.#match(pattern)?.[0];
  }

  /** Moves past a match of the sticky `pattern`, which must come next. */
  expect(pattern: RegExp, wanted: string): string {
    return this.take(pattern) ?? this.unexpected(wanted);
  }

  /** Reads text in single, double or back quotes, where a doubled quote stands for itself. */
  quoted(): string | undefined {
    const match = this.#match(QUOTED);
    if (match !== undefined) return (match[1] ?? match[2] ?? match[3]).replaceAll(match[0][0].repeat(2), match[0][0]);
    if (/["'`]/.test(this.#text.charAt(this.#at))) this.fail("a quote is never closed");
    return undefined;
  }

  /** Reads the longest column name that comes next without quotes, so that names may hold spaces and signs. */
  bareColumn(): string | undefined {
    this.#match(SPACE);
    const rest = this.#text.slice(this.#at);
    const lengths = this.#columns.map((name) => name.length).sort((a, b) => b - a);
    for (const length of new Set(lengths)) {
      const name = length === 0 || length > rest.length ? undefined : findName(this.#columns, rest.slice(0, length));
      if (name === undefined || (WORD_CHARACTER.test(rest[length - 1]) && WORD_CHARACTER.test(rest.charAt(length))))
        continue;
      this.#at += length;
      return name;
    }
    return undefined;
  }

  /** Reads a column name, bare or in quotes. */
  column(): string {
    const bare = this.bareColumn();
    if (bare !== undefined) return bare;
    const written = this.quoted() ?? this.take(/[^\s,:=<>!()]+/y) ?? this.unexpected("a column");
    const name = findName(this.#columns, written);
    return name ?? this.fail(`there is no column ${excerpt(written)}; the columns are ${listNames(this.#columns)}`);
  }

  /** The column of a row count is called `count`, and may be written `count(*)` as it was selected. */
  skipCountBrackets(column: string): void {
    if (column === "count") this.take(/\(\s*\*?\s*\)/y);
  }

  /** The text that has not been read yet. */
  get rest(): string {
    return this.#text.slice(this.#at).trim();
  }

  /** Refuses whatever comes next. */
  unexpected(wanted: string): never {
    const { rest } = this;
    this.fail(`expected ${wanted}, but ${rest === "" ? "it ends" : `found ${excerpt(rest)}`}`);
  }

  /** Refuses the flag. */
  fail(problem: string): never {
    throw new UsageError(`${this.#flag} ${excerpt(this.#text)}: ${problem}`);
  }

  #match(pattern: RegExp): RegExpExecArray | undefined {
    SPACE.lastIndex = this.#at;
    SPACE.test(this.#text);
    this.#at = SPACE.lastIndex;
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text) ?? undefined;
    if (match !== undefined) this.#at = pattern.lastIndex;
    return match;
  }
}
