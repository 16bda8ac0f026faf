/** How a cell was written, which decides what it may become. */
export const enum CellKind {
  Null,
  /** Delimited text, to be read as whatever its column turns out to hold. */
  Loose,
  /** Delimited text in quotes that it does not need, in a file that otherwise quotes only what it must. */
  Quoted,
  /** Delimited text that an apostrophe marked as text. */
  Guarded,
  JsonString,
  JsonNumber,
  JsonBoolean,
  /** The source of an array or object. */
  JsonNested,
  /** The source of an array or object that `JSON.parse` would change: a number loses digits or a key repeats. */
  JsonFragile,
}

/** One row of a file. Cells past the end of the arrays are null. */
export interface SourceRow {
  readonly line: number;
  readonly texts: string[];
  readonly kinds: CellKind[];
}

/** A file as rows, which can be read more than once. */
export interface RowSource {
  /** Names the file in messages. */
  readonly name: string;
  /** The column names, in the file's order. They are final once the rows have been read to the end. */
  readonly columns: readonly string[];
  /** What separates the cells; undefined for JSON. */
  readonly delimiter?: string;
  rows(): Iterable<SourceRow>;
}

/** Collects what the user should know about how a file was read: the first remark on each topic. */
export class Notes {
  readonly #byTopic = new Map<string, string>();

  has(topic: string): boolean {
    return this.#byTopic.has(topic);
  }

  add(topic: string, text: string): void {
    if (!this.#byTopic.has(topic)) this.#byTopic.set(topic, text);
  }

  list(): string[] {
    return [...this.#byTopic.values()];
  }
}
