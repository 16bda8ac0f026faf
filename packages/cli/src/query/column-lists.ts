import { excerpt } from "../values/visible-text.js";
import { ExpressionReader } from "./expression-reader.js";

/** A column to sort by. */
export interface SortKey {
  readonly column: string;
  readonly direction: "asc" | "desc";
}

/** Reads the columns that one or more uses of a flag list, such as `origin,destination`. */
export function parseColumns(flag: string, texts: readonly string[], columns: readonly string[]): string[] {
  const seen = new Set<string>();
  return parseList(flag, texts, columns, (reader) => {
    const column = reader.column();
    if (seen.size === seen.add(column).size) reader.fail(`${excerpt(column)} is listed twice`);
    return column;
  });
}

/** Reads `--order-by`, where descending order is `delay desc`, `delay:desc` or `-delay`. */
export function parseSortKeys(texts: readonly string[], columns: readonly string[]): SortKey[] {
  return parseList("--order-by", texts, columns, (reader) => {
    const bare = reader.bareColumn();
    if (bare === undefined && reader.take(/-/y)) return { column: reader.column(), direction: "desc" };
    const column = bare ?? reader.column();
    reader.skipCountBrackets(column);
    return { column, direction: /desc/i.test(reader.take(/:?\s*(asc|desc)\b/iy) ?? "") ? "desc" : "asc" };
  });
}

/** Reads the items that one or more uses of a flag list, with commas between them. */
export function parseList<Item>(
  flag: string,
  texts: readonly string[],
  columns: readonly string[],
  readItem: (reader: ExpressionReader) => Item,
): Item[] {
  return texts.flatMap((text) => {
    const reader = new ExpressionReader(flag, text, columns);
    const items = [readItem(reader)];
    while (reader.take(/,/y)) items.push(readItem(reader));
    reader.expect(/$/y, "a comma or the end");
    return items;
  });
}
