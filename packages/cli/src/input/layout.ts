import { looksTyped } from "../values/literals.js";
import { DelimitedParser, type DelimitedRecord, type Quoting, trimmedCells } from "./delimited-parser.js";
import { InputError } from "./input-error.js";
import { TextWindow } from "./text-window.js";

/** What the user has said about a delimited file's layout. */
export interface LayoutOptions {
  readonly delimiter?: string;
  readonly skipLines?: number;
  readonly header: boolean;
  readonly quotes: boolean;
  readonly backslashEscapes?: boolean;
}

/** Where a delimited file's table starts, and what separates its cells. */
export interface Layout {
  readonly delimiter: string;
  readonly quoting: Quoting;
  /** The lines above the header. */
  readonly skipLines: number;
  /** The first thing written in those lines, if they were found rather than given. */
  readonly title?: string;
  /** The line of a row further down that could be the real header. */
  readonly rivalHeaderLine?: number;
}

/** In the order that settles a tie: a comma turns up inside cells more often than a tab or a semicolon does. */
const DELIMITERS = ["\t", ";", ",", "|"];
const SAMPLE_RECORDS = 200;
const MAX_TITLE_RECORDS = 30;
const EXCEL_SEPARATOR_LINE = /^sep=([^\r\n])[\r\n]/i;

/** A record that is not blank. */
interface SampleRow {
  readonly line: number;
  readonly cells: readonly string[];
  readonly filled: number;
  /** The number of cells up to the last filled one. */
  readonly extent: number;
  readonly followsBlank: boolean;
  /** Every delimiter is a comma with a space after it, as in a sentence. */
  readonly isProse: boolean;
}

/** Finds the layout from the start of a file. `usual` is the delimiter that the file's name suggests. */
export function detectLayout(sample: string, options: LayoutOptions, usual: string): Layout {
  const declared = EXCEL_SEPARATOR_LINE.exec(sample)?.[1];
  const skipLines = options.skipLines ?? (declared === undefined ? 0 : 1);
  const quoting = !options.quotes ? "none" : options.backslashEscapes ? "backslash" : "doubled";
  const split = (delimiter: string) => sampleRows(sample, delimiter, quoting, skipLines);
  const delimiter = options.delimiter ?? declared ?? chooseDelimiter(split, usual);
  if (options.skipLines !== undefined || !options.header) return { delimiter, quoting, skipLines };
  const rows = split(delimiter);
  const header = findHeader(rows);
  const layout: Layout = { delimiter, quoting, skipLines, rivalHeaderLine: findRivalHeader(rows.slice(header))?.line };
  if (header === 0) return layout;
  return { ...layout, skipLines: rows[header].line - 1, title: rows[0].cells.find((cell) => cell !== "") };
}

function sampleRows(sample: string, delimiter: string, quoting: Quoting, skipLines: number): SampleRow[] {
  const parser = new DelimitedParser(new TextWindow("", [sample]), delimiter, quoting);
  const rows: SampleRow[] = [];
  parser.skipLines(skipLines);
  for (let followsBlank = false; rows.length < SAMPLE_RECORDS; ) {
    const record = nextOrNothing(parser);
    if (record === undefined) break;
    const cells = trimmedCells(record);
    const filled = cells.filter((cell) => cell !== "").length;
    const extent = cells.findLastIndex((cell) => cell !== "") + 1;
    const isProse = delimiter === "," && record.cells.slice(1).every((cell) => cell.startsWith(" "));
    if (filled > 0) rows.push({ line: record.line, cells, filled, extent, followsBlank, isProse });
    followsBlank = filled === 0 && !record.quoted.includes(true);
  }
  return rows;
}

/** A wrong delimiter, or the sample's end, can break a quoted cell. Real faults are reported when the file is read. */
function nextOrNothing(parser: DelimitedParser): DelimitedRecord | undefined {
  try {
    return parser.next();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** The delimiter that splits the header, and cuts the most rows into the same number of cells. */
function chooseDelimiter(split: (delimiter: string) => SampleRow[], usual: string): string {
  let best = { delimiter: usual, score: 0 };
  for (const delimiter of DELIMITERS) {
    const rows = split(delimiter);
    const header = findHeader(rows);
    const width = rows[header]?.cells.length ?? 0;
    if (width < 2) continue;
    const agreeing = rows.slice(header).filter((row) => row.cells.length === width || row.extent === width).length;
    const score = agreeing + (header === 0 ? 0.5 : 0) + width / 1e5;
    if (score > best.score) best = { delimiter, score };
  }
  return best.delimiter;
}

/** The index of the header: 0, unless the rows above another are clearly a title or export details. */
function findHeader(rows: readonly SampleRow[]): number {
  if (rows.length < 2) return 0;
  const cellCount = commonest(rows.map((row) => row.cells.length));

  const width = Math.max(2, commonest(rows.map((row) => row.extent)));
  const top = rows.slice(0, MAX_TITLE_RECORDS);
  const isFull = (row: SampleRow) => row.extent >= width && row.filled * 2 >= row.extent;
  const namesTypedColumns = (index: number) =>
    typedCount(rows[index]) === 0 && rows.slice(index + 1, index + 6).some((row) => typedCount(row) > 0);

  if (cellCount < 2) return rows[1].followsBlank && namesTypedColumns(1) ? 1 : 0;

  // Details like `Exported:,2024-01-31` are as wide as a narrow table, so only the gap below them sets them apart.
  const gap = top.findIndex((row, index) => index > 0 && row.followsBlank);
  if (gap > 0 && isFull(rows[gap]) && namesTypedColumns(gap)) {
    const above = rows.slice(0, gap);
    // A header may have years for names, but hardly another number or a date.
    const hasValue = above[0].cells.some((cell) => looksTyped(cell) && (gap === 1 || !/^\d{4}$/.test(cell)));
    const isDetails = hasValue && (gap === 1 || above.every((row) => !looksTyped(row.cells[0]) && row.extent <= 2));
    if (!isFull(above[0]) || above[0].cells[0].endsWith(":") || isDetails) return gap;
  }

  const candidate = top.findIndex(isFull);
  if (candidate <= 0) return 0;
  const header = rows[candidate];
  const above = rows.slice(0, candidate);
  if (namesTypedColumns(candidate)) return candidate;
  const areTitles = above.every((row) => row.filled === 1 && row.extent === 1);
  if (header.followsBlank) return areTitles || above.every((row) => row.cells.length < width) ? candidate : 0;
  if (!areTitles || typedCount(header) === header.filled) return 0;
  // `name` above `Ash, Ann` is the header of one column, whose cells have commas.
  if (header.isProse && above[0].cells.length === 1) return 0;
  // `name,` above `ada,36` is a header with a blank name.
  return width === 2 && above[0].cells.length === 2 && typedCount(header) > 0 ? 0 : candidate;
}

/** A row of words that comes after a gap and has numbers or dates below it, as a header has. `rows` start at the header. */
function findRivalHeader(rows: readonly SampleRow[]): SampleRow | undefined {
  return rows.slice(0, MAX_TITLE_RECORDS).find((row, index) => {
    const isWords = row.filled === row.cells.length && typedCount(row) === 0;
    return index > 0 && row.followsBlank && isWords && index + 1 < rows.length && typedCount(rows[index + 1]) > 0;
  });
}

function typedCount(row: SampleRow): number {
  return row.cells.filter(looksTyped).length;
}

/** The most frequent number; the larger of two that tie. */
function commonest(numbers: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const number of numbers) counts.set(number, (counts.get(number) ?? 0) + 1);
  return [...counts].sort(([a, timesA], [b, timesB]) => timesB - timesA || b - a)[0][0];
}
