import { KeelstoreError } from "@keelstore/node";
import { counted } from "../values/amounts.js";
import { excerpt, shellWord } from "../values/visible-text.js";
import { JsonScanner } from "./json-scanner.js";
import { MAX_COLUMNS } from "./limits.js";
import { CellKind, type Notes, type RowSource, type SourceRow } from "./row-source.js";
import type { TextWindow } from "./text-window.js";

/** The rows of a JSON array of objects, or of objects that follow one another as in JSON Lines. */
export class JsonSource implements RowSource {
  readonly name: string;
  readonly columns: string[] = [];
  readonly #open: () => TextWindow;
  readonly #rowsKey: string | undefined;
  readonly #notes: Notes;
  readonly #columnIndexes = new Map<string, number>();

  /** With `rowsKey`, the file is one object, and that member of it holds the array. */
  constructor(name: string, open: () => TextWindow, rowsKey: string | undefined, notes: Notes) {
    this.name = name;
    this.#open = open;
    this.#rowsKey = rowsKey;
    this.#notes = notes;
  }

  rows(): Iterable<SourceRow> {
    const scanner = new JsonScanner(this.#open());
    return this.#rowsKey === undefined ? this.#topLevelRows(scanner) : this.#memberRows(scanner, this.#rowsKey);
  }

  *#topLevelRows(scanner: JsonScanner): Generator<SourceRow> {
    let only: SourceRow | undefined;
    for (let count = 0, next = scanner.upcoming(); next !== ""; count++, next = scanner.upcoming()) {
      only = undefined;
      if (next === "[") {
        yield* this.#arrayRows(scanner);
      } else {
        const row = this.#row(scanner);
        if (count === 0) only = row;
        yield row;
      }
    }
    const wrapped = only?.texts.findIndex((text, at) => only.kinds[at] >= CellKind.JsonNested && /^\[\s*\{/.test(text));
    if (wrapped !== undefined && wrapped >= 0) {
      const flag = `--rows ${shellWord(this.columns[wrapped])}`;
      this.#notes.add("wrapped", `${this.name} is one object, so it made one row; ${flag} imports the array inside it`);
    }
  }

  *#memberRows(scanner: JsonScanner, rowsKey: string): Generator<SourceRow> {
    let isFound = false;
    scanner.step(() => scanner.expect("{", "an object, since --rows is given"));
    for (let more = !scanner.step(() => scanner.take("}")); more; more = scanner.step(() => scanner.hasMore("}"))) {
      if (scanner.step(() => scanner.key()) === rowsKey) {
        isFound = true;
        yield* this.#arrayRows(scanner);
      } else {
        scanner.step(() => scanner.value());
      }
    }
    if (scanner.upcoming() !== "") scanner.step(() => scanner.unexpected("the end of the file"));
    if (!isFound) throw new KeelstoreError("NOT_FOUND", `${this.name} has no member ${excerpt(rowsKey)} for --rows`);
  }

  *#arrayRows(scanner: JsonScanner): Generator<SourceRow> {
    const hasMore = () => scanner.hasMore("]");
    scanner.step(() => scanner.expect("[", "an array of rows"));
    for (let more = !scanner.step(() => scanner.take("]")); more; more = scanner.step(hasMore))
      yield this.#row(scanner);
  }

  #row(scanner: JsonScanner): SourceRow {
    scanner.upcoming();
    return scanner.step(() => {
      const row: SourceRow = { line: scanner.line, texts: [], kinds: [] };
      scanner.expect("{", "an object for each row");
      for (let more = !scanner.take("}"); more; more = scanner.hasMore("}")) {
        const key = scanner.key();
        const at = this.columns[row.kinds.length] === key ? row.kinds.length : this.#columnIndex(key, scanner);
        while (row.kinds.length <= at) {
          row.kinds.push(CellKind.Null);
          row.texts.push("");
        }
        // A null that was written has the text "null", which tells it from a gap.
        if (row.kinds[at] !== CellKind.Null || row.texts[at] !== "") {
          scanner.fail(`the key ${excerpt(key)} appears twice in one row`);
        }
        row.kinds[at] = scanner.value();
        row.texts[at] = scanner.text;
      }
      return row;
    });
  }

  #columnIndex(key: string, scanner: JsonScanner): number {
    const known = this.#columnIndexes.get(key);
    if (known !== undefined) return known;
    if (this.columns.length === MAX_COLUMNS) {
      scanner.fail(`the rows have more than the limit of ${counted(MAX_COLUMNS, "different key")}`, "LIMIT");
    }
    // A slice of the window would keep all of the window's text alive.
    const name = structuredClone(key);
    this.#columnIndexes.set(name, this.columns.length);
    return this.columns.push(name) - 1;
  }
}
