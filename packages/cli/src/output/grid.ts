import { formatCount } from "../values/amounts.js";
import { visible } from "../values/visible-text.js";
import { preview, type ResultSet } from "./result-set.js";
import { cut, paddingFor, widthOf, wrap } from "./text-width.js";
import { toText } from "./value-text.js";

/** One huge cell sticks out of its column rather than padding every other row to its width. */
const MAX_PADDED_WIDTH = 200;
/** Text that is cut shorter than this says too little. A date with its time just fits. */
const MIN_CUT_WIDTH = 24;
const GAP = "  ";

/**
 * A result as lines of aligned columns. With `fitWidth`, no line is wider than that: long text is cut short, and if the
 * columns still do not fit, the rows are shown one at a time.
 */
export function* gridLines(result: ResultSet, fitWidth?: number): Generator<string> {
  const { rows, head, isComplete, prefersDay } = preview(result);
  const cellText = (value: unknown, at: number) =>
    value === null || value === undefined ? "NULL" : visible(toText(value, prefersDay[at]));
  const names = result.columns.map(visible);
  const fullWidths = names.map(widthOf);
  const isNumeric = names.map((): boolean | undefined => undefined);
  for (const row of rows) {
    for (const [at, value] of row.entries()) {
      fullWidths[at] = Math.max(fullWidths[at], widthOf(cellText(value, at)));
      if (value !== null && isNumeric[at] !== false)
        isNumeric[at] = typeof value === "number" || typeof value === "bigint";
    }
  }
  // A long result is read a second time, so that it lines up without being held in memory.
  function* textRows(): Generator<string[]> {
    for (const row of isComplete ? head : result.rows()) yield row.map(cellText);
  }

  const widths =
    fitWidth === undefined
      ? fullWidths.map((width) => Math.min(width, MAX_PADDED_WIDTH))
      : widthsThatFit(fullWidths, isNumeric, fitWidth);
  if (widths === undefined) return yield* recordLines(names, textRows(), fitWidth ?? 0);
  const line = (texts: readonly string[]) => {
    const cells = texts.map((whole, at) => {
      const text = fitWidth === undefined ? whole : cut(whole, widths[at]);
      const padding = paddingFor(text, widths[at]);
      return isNumeric[at] ? padding + text : at === texts.length - 1 ? text : text + padding;
    });
    return `${cells.join(GAP)}\n`;
  };
  yield line(names);
  yield line(widths.map((width) => "-".repeat(width)));
  for (const texts of textRows()) yield line(texts);
}

/** Narrows the widest columns of text until a line fits, if it can. A number is never cut. */
function widthsThatFit(
  fullWidths: readonly number[],
  isNumeric: readonly (boolean | undefined)[],
  lineWidth: number,
): number[] | undefined {
  for (let limit = MAX_PADDED_WIDTH; limit >= MIN_CUT_WIDTH; limit--) {
    const widths = fullWidths.map((width, at) => (isNumeric[at] ? width : Math.min(width, limit)));
    if (widths.reduce((sum, width) => sum + GAP.length + width, -GAP.length) <= lineWidth) return widths;
  }
  return undefined;
}

/** Each row under a heading of its own, with a line for each column. Long names and values wrap. */
function* recordLines(names: readonly string[], rows: Iterable<string[]>, lineWidth: number): Generator<string> {
  const nameWidth = Math.min(Math.max(...names.map(widthOf)), Math.floor((lineWidth - GAP.length) / 2));
  const labels = names.map((name) => wrap(name, nameWidth));
  let count = 0;
  for (const texts of rows) {
    yield `${`-- row ${formatCount(++count)} `.padEnd(lineWidth, "-")}\n`;
    for (const [at, label] of labels.entries()) {
      const value = wrap(texts[at], lineWidth - nameWidth - GAP.length);
      for (let line = 0; line < Math.max(label.length, value.length); line++) {
        const name = label[line] ?? "";
        yield `${name}${paddingFor(name, nameWidth)}${GAP}${value[line] ?? ""}\n`;
      }
    }
  }
  if (count === 0) yield "(no rows)\n";
}
