import { isKeelstoreError, KeelstoreError } from "@keelstore/node";
import { counted } from "../values/amounts.js";
import { excerpt, shellWord } from "../values/visible-text.js";
import { describePlace } from "./input-error.js";
import { JsonScanner } from "./json-scanner.js";
import { MAX_COLUMNS } from "./limits.js";
import { findRows } from "./nested-rows.js";
import { CellKind, type Notes, type RowSource, type SourceRow } from "./row-source.js";
import type { TextWindow } from "./text-window.js";

/** What the user has said about a JSON file. */
export interface JsonOptions {
  /** Where the rows are in a file that is one object: names with dots between them, or "." for the object itself. */
  readonly rows?: string;
  readonly allowNan?: boolean;
}

/** The column for each row's name, where the rows are the members of an object. */
const NAME_COLUMN = "_key";

/** The rows of a JSON array of objects, or of objects that follow one another as in JSON Lines. */
export class JsonSource implements RowSource {
  readonly name: string;
  readonly columns: string[] = [];
  readonly #open: () => TextWindow;
  readonly #options: JsonOptions;
  readonly #notes: Notes;
  readonly #columnIndexes = new Map<string, number>();

  constructor(name: string, open: () => TextWindow, options: JsonOptions, notes: Notes) {
    this.name = name;
    this.#open = open;
    this.#options = options;
    this.#notes = notes;
  }

  rows(): Iterable<SourceRow> {
    const { rows: path, allowNan } = this.#options;
    const noteNaN = () => {
      const place = describePlace({ file: this.name, line: scanner.line });
      this.#notes.add("NaN", `${place}: NaN was read as null, here and wherever else`);
    };
    const scanner: JsonScanner = new JsonScanner(this.#open(), allowNan ? noteNaN : undefined);
    return path === undefined ? this.#topLevelRows(scanner) : this.#rowsAt(scanner, path);
  }

  *#topLevelRows(scanner: JsonScanner): Generator<SourceRow> {
    let only: SourceRow | undefined;
    for (let count = 0, next = scanner.upcoming(); next !== ""; count++, next = scanner.upcoming()) {
      only = undefined;
      if (next === "[") {
        yield* this.#arrayRows(scanner);
      } else {
        const row = count === 0 ? this.#firstRow(scanner) : this.#row(scanner);
        if (count === 0) only = row;
        yield row;
      }
    }
    if (only === undefined || !only.kinds.some((kind) => kind >= CellKind.JsonNested)) return;
    const path = findRows(this.columns, only);
    const fix = path === undefined ? "" : `; --rows ${shellWord(path)} imports the rows inside it`;
    this.#notes.add("wrapped", `${this.name} is one object, so it made one row${fix}`);
  }

  /** An object that is too large for a row is most likely the whole file, with the rows inside it. */
  #firstRow(scanner: JsonScanner): SourceRow {
    try {
      return this.#row(scanner);
    } catch (error) {
      if (!isKeelstoreError(error, "LIMIT")) throw error;
      const fix = "if the rows are inside this object, --rows says where, and --rows . takes each member as a row";
      throw new KeelstoreError("LIMIT", `${error.message}; ${fix}`);
    }
  }

  *#rowsAt(scanner: JsonScanner, path: string): Generator<SourceRow> {
    const isFound = yield* path === "." ? this.#rowsOfValue(scanner) : this.#rowsInside(scanner, path);
    if (scanner.upcoming() !== "") scanner.step(() => scanner.unexpected("the end of the file"));
    if (!isFound) throw new KeelstoreError("NOT_FOUND", `${this.name} has no member ${excerpt(path)} for --rows`);
  }

  /** Follows `path` into the object that comes next, and returns whether it led anywhere. A name may hold dots itself. */
  *#rowsInside(scanner: JsonScanner, path: string): Generator<SourceRow, boolean> {
    let isFound = false;
    for (const name of memberNames(scanner, "an object, since --rows is given")) {
      if (name === path) isFound = yield* this.#rowsOfValue(scanner);
      else if (!isFound && path.startsWith(`${name}.`) && scanner.upcoming() === "{") {
        isFound = yield* this.#rowsInside(scanner, path.slice(name.length + 1));
      } else scanner.step(() => scanner.value());
    }
    return isFound;
  }

  /** The items of the array, or the members of the object, that comes next. */
  *#rowsOfValue(scanner: JsonScanner): Generator<SourceRow, true> {
    if (scanner.upcoming() !== "{") yield* this.#arrayRows(scanner);
    else for (const name of memberNames(scanner, "an object")) yield this.#row(scanner, name);
    return true;
  }

  *#arrayRows(scanner: JsonScanner): Generator<SourceRow> {
    const hasMore = () => scanner.hasMore("]");
    scanner.step(() => scanner.expect("[", "an array of rows"));
    for (let more = !scanner.step(() => scanner.take("]")); more; more = scanner.step(hasMore))
      yield this.#row(scanner);
  }

  #row(scanner: JsonScanner, name?: string): SourceRow {
    scanner.upcoming();
    return scanner.step(() => {
      const row: SourceRow = { line: scanner.line, texts: [], kinds: [] };
      if (name !== undefined) {
        const at = this.#columnIndex(NAME_COLUMN, scanner);
        row.texts[at] = name;
        row.kinds[at] = CellKind.JsonString;
      }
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

/** Walks through the object that comes next. The caller reads each member's value before it takes the next name. */
function* memberNames(scanner: JsonScanner, wanted: string): Generator<string> {
  scanner.step(() => scanner.expect("{", wanted));
  for (let more = !scanner.step(() => scanner.take("}")); more; more = scanner.step(() => scanner.hasMore("}"))) {
    yield scanner.step(() => scanner.key());
  }
}
