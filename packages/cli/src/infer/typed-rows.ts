import type { ColumnType } from "@keelstore/node";
import { InputError } from "../input/input-error.js";
import { JsonScanner } from "../input/json-scanner.js";
import { CellKind, type RowSource } from "../input/row-source.js";
import { TextWindow } from "../input/text-window.js";
import { readValue, type Spelling } from "../values/cell-value.js";
import { readNumber } from "../values/numbers.js";
import { excerpt } from "../values/visible-text.js";

/** Where one column of a file goes. */
export interface ColumnPlan {
  /** The table's name for it. */
  readonly name: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
  readonly spelling: Spelling;
}

const JSON_SPELLING: Spelling = { mark: ".", order: "dmy" };

/** A file's rows as objects for a table. */
export class TypedRows implements Iterable<Record<string, unknown>> {
  /** The line of the row that was handed out last, until the rows end. */
  line: number | undefined;
  readonly #source: RowSource;
  readonly #plans: readonly ColumnPlan[];

  constructor(source: RowSource, plans: readonly ColumnPlan[]) {
    this.#source = source;
    this.#plans = plans;
  }

  *[Symbol.iterator](): Generator<Record<string, unknown>> {
    const plans = this.#plans;
    // Copies of this have each column as an own property, so that assigning to `__proto__` is an ordinary write.
    const blank: Record<string, unknown> = Object.fromEntries(plans.map(({ name }) => [name, null]));
    for (const { line, texts, kinds } of this.#source.rows()) {
      const row = { ...blank };
      for (let at = 0; at < plans.length; at++) {
        const plan = plans[at];
        const value = at < kinds.length ? convert(texts[at], kinds[at], plan) : null;
        if (value === undefined)
          this.#refuse(line, at, `${excerpt(texts[at])} does not fit the column's type, ${plan.type}`);
        if (value === null && !plan.nullable) this.#refuse(line, at, "the cell is empty, but the column needs a value");
        row[plan.name] = value;
      }
      this.line = line;
      yield row;
      this.line = undefined;
    }
  }

  #refuse(line: number, at: number, problem: string): never {
    throw new InputError({ file: this.#source.name, line, column: this.#source.columns[at] }, problem, "CONSTRAINT");
  }
}

function convert(text: string, kind: CellKind, { type, spelling }: ColumnPlan): unknown {
  if (kind === CellKind.Null) return null;
  if (type === "text") return text;
  if (text === "" && kind === CellKind.Quoted) return null;
  if (type === "json") return toJson(text, kind);
  return readValue(text.trim(), type, kind === CellKind.JsonNumber ? JSON_SPELLING : spelling);
}

function toJson(text: string, kind: CellKind): unknown {
  if (kind === CellKind.JsonString || kind === CellKind.Guarded) return text;
  if (kind === CellKind.Loose || kind === CellKind.Quoted) return toJson(text, jsonKindOf(text));
  if (kind === CellKind.JsonFragile) return undefined;
  if (kind === CellKind.JsonNumber && !readNumber(text.trim(), ".")?.fitsReal) return undefined;
  return JSON.parse(text);
}

/** What a delimited cell is as JSON. Text that is not JSON is a string. */
function jsonKindOf(text: string): CellKind {
  const scanner = new JsonScanner(new TextWindow("", [text]));
  try {
    const kind = scanner.step(() => scanner.value());
    return scanner.upcoming() === "" && kind !== CellKind.Null ? kind : CellKind.JsonString;
  } catch (error) {
    if (error instanceof InputError && error.code !== "LIMIT") return CellKind.JsonString;
    if (error instanceof InputError) return CellKind.JsonFragile;
    throw error;
  }
}
