import { types } from "node:util";
import type { Host } from "../process/host.js";
import { isWholeDay } from "../values/dates.js";

/** Rows to be written. They can be read more than once, and come out the same each time. */
export interface ResultSet {
  readonly columns: readonly string[];
  rows(): Iterable<readonly unknown[]>;
}

/** The first rows of a result, which a writer looks at to choose its style, and then all of them. */
export interface Preview {
  readonly head: readonly (readonly unknown[])[];
  /** Whether `head` is the whole result. */
  readonly isComplete: boolean;
  /** Every row, the head included. To be read once. */
  readonly rows: Iterable<readonly unknown[]>;
  /** For each column, whether its dates in the head are all days without a time. */
  readonly prefersDay: readonly boolean[];
}

const ROWS_PER_REPORT = 256;
const HEAD_ROWS = 1000;
const HEAD_WEIGHT = 4 * 2 ** 20;

/** Starts reading a result, holding a bounded number of rows back. */
export function preview(result: ResultSet): Preview {
  const iterator = result.rows()[Symbol.iterator]();
  const head: (readonly unknown[])[] = [];
  let isComplete = false;
  for (let weight = 0; !isComplete && head.length < HEAD_ROWS && weight < HEAD_WEIGHT; ) {
    const next = iterator.next();
    if (next.done) isComplete = true;
    else weight += weigh(head[head.push(next.value) - 1]);
  }
  function* rows(): Generator<readonly unknown[]> {
    yield* head;
    if (!isComplete) yield* { [Symbol.iterator]: () => iterator };
  }
  const prefersDay = result.columns.map((_, at) => head.every((row) => !types.isDate(row[at]) || isWholeDay(row[at])));
  return { head, isComplete, rows: rows(), prefersDay };
}

/** The same result, which reports its progress as it is read, and so can be stopped. */
export function reporting({ columns, rows }: ResultSet, host: Host, label: string, total?: number): ResultSet {
  return {
    columns,
    *rows() {
      let done = 0;
      for (const row of rows()) {
        if (done++ % ROWS_PER_REPORT === 0) host.report({ label, done, total });
        yield row;
      }
    },
  };
}

/** Roughly the bytes that a value takes. */
function weigh(value: unknown): number {
  if (typeof value === "string") return 16 + value.length;
  if (typeof value !== "object" || value === null) return 16;
  if (ArrayBuffer.isView(value)) return value.byteLength;
  let weight = 16;
  for (const member of types.isMap(value) || types.isSet(value) ? value : Object.values(value)) weight += weigh(member);
  return weight;
}
