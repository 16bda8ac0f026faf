import { types } from "node:util";
import { and, type ColumnType, cmp, col, not, type Operator, or, type Predicate } from "@keelstore/node";
import { readValue } from "../values/cell-value.js";
import { readNumber } from "../values/numbers.js";
import { excerpt } from "../values/visible-text.js";
import { ExpressionReader } from "./expression-reader.js";
import { adviceOnBareText, adviceOnPattern, adviceOnText, type Doubt } from "./sql-habits.js";

const MAX_DEPTH = 64;
const COMPARISON = /==|!=|<>|<=|>=|=|<|>/y;
const COMPARISONS: Readonly<Record<string, Operator>> = {
  "=": "=",
  "==": "=",
  "!=": "!=",
  "<>": "!=",
  "<": "<",
  "<=": "<=",
  ">": ">",
  ">=": ">=",
};
const AND = /and\b/iy;
const NOT = /not\b/iy;
/** Without quotes, a value runs up to `and`, `or` or a closing bracket; in a list, up to a comma. */
const BARE_VALUE = /[^\s()=<>!](?:(?!\s(?:and|or)(?:[\s(]|$))[^()=<>])*/iy;
const BARE_ITEM = /[^,()]+/y;
const WANTED = {
  integer: "a number",
  bigint: "a number",
  real: "a number",
  text: "text",
  boolean: "true or false",
  date: "a date like 2024-01-31 or 2024-01-31T18:00:00Z",
  blob: "Base64",
  json: "a JSON value",
} satisfies Record<ColumnType, string>;

/** A condition, and what may be a slip in it. */
export interface Condition {
  readonly predicate: Predicate;
  readonly doubts: readonly Doubt[];
}

/** Reads the condition of `--where` or `--having`. A value is read as the type of the column that it is compared with. */
export function parseCondition(flag: string, text: string, columns: ReadonlyMap<string, ColumnType>): Condition {
  return new ConditionParser(flag, text, columns).parse();
}

class ConditionParser {
  readonly #flag: string;
  readonly #reader: ExpressionReader;
  readonly #types: ReadonlyMap<string, ColumnType>;
  readonly #names: readonly string[];
  readonly #doubts: Doubt[] = [];

  constructor(flag: string, text: string, columns: ReadonlyMap<string, ColumnType>) {
    this.#flag = flag;
    this.#types = columns;
    this.#names = [...columns.keys()];
    this.#reader = new ExpressionReader(flag, text, this.#names);
  }

  parse(): Condition {
    const predicate = this.#alternatives(0);
    const advice = adviceOnBareText(this.#reader.rest, []) ?? "put a value that has signs or brackets in quotes";
    this.#reader.expect(/$/y, `"and", "or" or the end (${advice})`);
    return { predicate, doubts: this.#doubts };
  }

  #alternatives(depth: number): Predicate {
    const alternatives: Predicate[] = [];
    do {
      const factors = [this.#factor(depth)];
      while (this.#reader.take(AND)) factors.push(this.#factor(depth));
      alternatives.push(factors.length === 1 ? factors[0] : and(...factors));
    } while (this.#reader.take(/or\b/iy));
    return alternatives.length === 1 ? alternatives[0] : or(...alternatives);
  }

  #factor(depth: number): Predicate {
    const reader = this.#reader;
    if (depth > MAX_DEPTH) reader.fail(`it nests deeper than the limit of ${MAX_DEPTH} levels`);
    const column = reader.bareColumn();
    // A column may be called "not", and then only the sign after it tells it from the word.
    const isWord = column?.toLowerCase() === "not" && reader.take(/(?![=!<>]|is\s)/iy) !== undefined;
    if (column !== undefined && !isWord) return this.#condition(column);
    if (isWord || reader.take(NOT)) return not(this.#factor(depth + 1));
    if (!reader.take(/\(/y)) return this.#condition(reader.column());
    const inner = this.#alternatives(depth + 1);
    reader.expect(/\)/y, '")"');
    return inner;
  }

  #condition(column: string): Predicate {
    const reader = this.#reader;
    reader.skipCountBrackets(column);
    const sign = reader.take(COMPARISON);
    if (sign !== undefined) return this.#comparison(column, COMPARISONS[sign]);
    if (reader.take(/is\b/iy)) return cmp(column, reader.take(NOT) ? "is not" : "is", this.#value(column, BARE_VALUE));
    const isNegated = reader.take(NOT) !== undefined;
    if (reader.take(/in\b/iy)) {
      const values = this.#list(column);
      if (values.includes(null)) this.#doubt('null in a list matches nothing, and makes "not in" false; use "is null"');
      return cmp(column, isNegated ? "not in" : "in", values);
    }
    if (reader.take(/contains\b/iy)) {
      const contains = cmp(column, "contains", this.#value(column, BARE_VALUE));
      return isNegated ? not(contains) : contains;
    }
    const like = reader.take(/i?like\b/iy)?.toLowerCase();
    if (like === "like" || like === "ilike") {
      const quoted = reader.quoted();
      const pattern = quoted ?? reader.expect(BARE_VALUE, "a pattern").trim();
      this.#doubtText(pattern, quoted === undefined, adviceOnPattern(pattern));
      return cmp(column, isNegated ? (`not ${like}` as const) : like, pattern);
    }
    reader.expect(/between\b/iy, "one of = != < <= > >= in, between, like, ilike, contains or is");
    const low = this.#value(column, BARE_VALUE);
    reader.expect(AND, '"and"');
    const between = cmp(column, "between", [low, this.#value(column, BARE_VALUE)]);
    return isNegated ? not(between) : between;
  }

  #comparison(column: string, operator: Operator): Predicate {
    const reader = this.#reader;
    // Only back quotes make a column of the right side, so that `kind = name` cannot silently mean two things.
    if (reader.take(/(?=`)/y) !== undefined) return cmp(column, operator, col(reader.column()));
    const value = this.#value(column, BARE_VALUE);
    if (value !== null) return cmp(column, operator, value);
    if (operator !== "=" && operator !== "!=") reader.fail("nothing is less or greater than null");
    return cmp(column, operator === "=" ? "is" : "is not", null);
  }

  #list(column: string): unknown[] {
    this.#reader.expect(/\(/y, "a list in brackets");
    const values = [this.#value(column, BARE_ITEM)];
    while (this.#reader.take(/,/y)) values.push(this.#value(column, BARE_ITEM));
    this.#reader.expect(/\)/y, '"," or ")"');
    return values;
  }

  #value(column: string, bare: RegExp): unknown {
    const quoted = this.#reader.quoted();
    const text = quoted ?? this.#reader.expect(bare, "a value").trim();
    if (quoted === undefined && text.toLowerCase() === "null") return null;
    const type = this.#types.get(column) ?? "text";
    const value = type === "json" && quoted !== undefined ? text : readOperand(text, type);
    const isBare = quoted === undefined;
    if (typeof value === "string") this.#doubtText(text, isBare, adviceOnText(text, isBare, this.#names));
    if (value !== undefined) return value;
    const advice = adviceOnBareText(text, this.#names);
    this.#reader.fail(
      `column ${excerpt(column)} takes ${WANTED[type]}, not ${excerpt(text)}${advice ? `; ${advice}` : ""}`,
    );
  }

  #doubtText(text: string, isBare: boolean, adviceIfEmpty: string | undefined): void {
    const advice = isBare ? adviceOnBareText(text, this.#names) : undefined;
    if (advice) this.#doubt(`${excerpt(text)} was read as text; ${advice}`);
    else if (adviceIfEmpty) this.#doubt(`nothing matches, with ${excerpt(text)} read as text; ${adviceIfEmpty}`, true);
  }

  #doubt(remark: string, onlyIfEmpty = false): void {
    this.#doubts.push({ text: `${this.#flag}: ${remark}`, onlyIfEmpty });
  }
}

function readOperand(text: string, type: ColumnType): unknown {
  if (type === "json") return readJsonOperand(text);
  if (type === "integer" || type === "bigint" || type === "real") {
    const reading = readNumber(text, ".");
    if (reading?.separator) return undefined;
    if (reading?.type === "bigint" && type !== "real") return BigInt(reading.plain);
    return readValue(text, "real", { mark: ".", order: "dmy" });
  }
  const [dayFirst, monthFirst] = (["dmy", "mdy"] as const).map((order) => readValue(text, type, { mark: ".", order }));
  if (!(types.isDate(dayFirst) && types.isDate(monthFirst))) return dayFirst ?? monthFirst;
  return dayFirst.getTime() === monthFirst.getTime() ? dayFirst : undefined;
}

function readJsonOperand(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
