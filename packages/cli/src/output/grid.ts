import stringWidth from "string-width";
import { visible } from "../values/visible-text.js";
import { preview, type ResultSet } from "./result-set.js";
import { toText } from "./value-text.js";

/** One huge cell sticks out of its column rather than padding every other row to its width. */
const MAX_PADDED_WIDTH = 200;
const MIN_CUT_WIDTH = 24;
const GAP = "  ";
const PRINTABLE_ASCII = /^[ -~]*$/;
const graphemes = new Intl.Segmenter();

/** A result as lines of aligned columns. With `fitWidth`, long cells are cut short so that lines tend to fit it. */
export function* gridLines(result: ResultSet, fitWidth?: number): Generator<string> {
  const { rows, head, isComplete, prefersDay } = preview(result);
  const cellText = (value: unknown, at: number) =>
    value === null || value === undefined ? "NULL" : visible(toText(value, prefersDay[at]));
  const names = result.columns.map(visible);
  let widths = names.map(widthOf);
  const isNumeric = names.map((): boolean | undefined => undefined);
  for (const row of rows) {
    for (const [at, value] of row.entries()) {
      widths[at] = Math.max(widths[at], widthOf(cellText(value, at)));
      if (value !== null && isNumeric[at] !== false)
        isNumeric[at] = typeof value === "number" || typeof value === "bigint";
    }
  }
  const limit = fitWidth === undefined ? MAX_PADDED_WIDTH : widestThatFits(widths, fitWidth);
  widths = widths.map((width, at) => Math.min(width, isNumeric[at] ? MAX_PADDED_WIDTH : limit));

  const line = (texts: readonly string[]) => {
    const cells = texts.map((whole, at) => {
      const text = fitWidth === undefined || isNumeric[at] ? whole : cut(whole, widths[at]);
      const padding = " ".repeat(Math.max(0, widths[at] - widthOf(text)));
      return isNumeric[at] ? padding + text : at === texts.length - 1 ? text : text + padding;
    });
    return `${cells.join(GAP)}\n`;
  };
  yield line(names);
  yield line(widths.map((width) => "-".repeat(width)));
  // A long result is read a second time, so that it lines up without being held in memory.
  for (const row of isComplete ? head : result.rows()) yield line(row.map(cellText));
}

/** The columns that `text` takes on a terminal, counted only as far as it matters. */
function widthOf(text: string): number {
  return PRINTABLE_ASCII.test(text) ? text.length : stringWidth(text.slice(0, MAX_PADDED_WIDTH * 8));
}

/** The largest limit on a column's width that keeps a line within `lineWidth`. */
function widestThatFits(widths: readonly number[], lineWidth: number): number {
  const total = (limit: number) =>
    widths.reduce((sum, width) => sum + Math.min(width, limit) + GAP.length, -GAP.length);
  let limit = MAX_PADDED_WIDTH;
  while (limit > MIN_CUT_WIDTH && total(limit) > lineWidth) limit--;
  return limit;
}

function cut(text: string, width: number): string {
  if (text.length <= MAX_PADDED_WIDTH * 8 && widthOf(text) <= width) return text;
  let kept = "";
  let used = 0;
  for (const { segment } of graphemes.segment(text.slice(0, MAX_PADDED_WIDTH * 8).toWellFormed())) {
    used += widthOf(segment);
    if (used >= width) break;
    kept += segment;
  }
  return `${kept}…`;
}
