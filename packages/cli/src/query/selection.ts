import { avg, count, max, min, sum, type Table } from "@keelstore/node";
import { excerpt } from "../values/visible-text.js";
import { parseList } from "./column-lists.js";
import type { ExpressionReader } from "./expression-reader.js";

/** One column of a result: a column of the table, or an aggregate over each group of rows. */
export interface Selected {
  readonly name: string;
  readonly aggregate?: AnyAggregate;
}

type AnyAggregate = NonNullable<Parameters<Table["groupBy"]>[1]>[string];

const AGGREGATES = new Map<string, (column: string) => AnyAggregate>(Object.entries({ count, sum, avg, min, max }));

/** Reads `--select`, such as `origin, count(*), avg(delay) as late`. */
export function parseSelection(texts: readonly string[], columns: readonly string[]): Selected[] {
  const seen = new Set<string>();
  return parseList("--select", texts, columns, (reader) => {
    const selected = readSelected(reader, columns);
    if (seen.size === seen.add(selected.name).size) reader.fail(`${excerpt(selected.name)} is listed twice`);
    return selected;
  });
}

/** The number of rows in each group, under a name that no column has. */
export function rowCount(columns: readonly string[]): Selected {
  return { name: columns.includes("count") ? "count(*)" : "count", aggregate: count() };
}

function readSelected(reader: ExpressionReader, columns: readonly string[]): Selected {
  // A column may be called "sum" or even "sum(x)", and so the table's own names are tried first.
  const word = reader.bareColumn() ?? reader.take(/count\b|\w+(?=\s*\()/iy);
  if (word === undefined) return { name: reader.column() };
  const isCall = reader.take(/\(/y) !== undefined;
  if (!isCall && columns.includes(word)) return { name: word };
  const kind = word.toLowerCase();
  const aggregateOf =
    AGGREGATES.get(kind) ?? reader.fail(`there is no aggregate ${excerpt(word)}; use count, sum, avg, min or max`);
  let selected = rowCount(columns);
  if (isCall && !(kind === "count" && reader.take(/\*?\s*\)/y))) {
    const column = reader.column();
    reader.expect(/\)/y, '")"');
    selected = { name: `${kind}(${column})`, aggregate: aggregateOf(column) };
  }
  if (!reader.take(/as\b/iy)) return selected;
  return { ...selected, name: reader.quoted() ?? reader.expect(/[^\s,]+/y, "a name") };
}
