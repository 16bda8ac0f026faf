import { CellKind, type RowSource } from "../input/row-source.js";
import { type DateOrder, type DateReading, readRoundedDate } from "../values/dates.js";
import { readBoolean } from "../values/literals.js";
import { type DecimalMark, type NumberReading, readNumber } from "../values/numbers.js";

/** A cell, kept to be named in a message. */
export interface Sample {
  readonly line: number;
  readonly text: string;
}

/** After this many cells that do not fit, a column is plainly something else, and they are no longer tried. */
const MAX_MISFITS = 100;
const SAMPLE_LENGTH = 80;
const INFINITE: NumberReading = { type: "real", plain: "Infinity", fitsReal: true, hasMark: false, separator: "" };
const CODE = /^(?:\+\d+|\d+e\d+)$/i;
const AMOUNT = /^([(\p{Sc}]{0,2})\s?-?\d[\d.,]{0,30}(\s?[\p{Sc}%)-]|\s[\p{L}°µ/²³]{1,5})?$/u;

/** How well a column's cells fit one way of reading them, and the first cell to show each trait. */
export class Evidence<Trait extends string = never> {
  fits = 0;
  misfits = 0;
  readonly first: Partial<Record<Trait | "fit" | "misfit", Sample>> = {};

  /** Every cell fits, and there is at least one. */
  get holds(): boolean {
    return this.misfits === 0 && this.fits > 0;
  }

  get isHopeless(): boolean {
    return this.misfits > MAX_MISFITS;
  }

  count(isFit: boolean, line: number, text: string): void {
    if (isFit ? this.fits++ === 0 : this.misfits++ === 0) this.mark(isFit ? "fit" : "misfit", line, text);
  }

  mark(trait: Trait | "fit" | "misfit", line: number, text: string): void {
    this.first[trait] ??= sampleOf(line, text);
  }
}

/** Evidence for numbers. `twoWays` marks a cell like 1.234, whose value depends on the decimal mark. */
export type NumberEvidence = Evidence<
  "real" | "bigint" | "tooExactForReal" | "decimalMark" | "grouped" | "spaced" | "twoWays"
>;

/** Evidence for dates. */
export type DateEvidence = Evidence<"respelled" | "usesOrder" | "shortYear" | "noZone" | "rounded">;

/** Looks for signs that a column of numbers really holds codes or versions, whose spelling matters. */
export class NumberSpellings {
  /** The first cell whose fraction ends in a zero, such as 2.0 or 1.10. */
  padded: Sample | undefined;
  /** The first cell such as +44 or 12E3. */
  coded: Sample | undefined;
  /** The padded cell with the most decimals. */
  #longest: { readonly sample: Sample; readonly decimals: number } | undefined;
  #fewestDecimals = Number.POSITIVE_INFINITY;

  add({ plain, hasMark, type }: NumberReading, line: number, text: string): void {
    const hasExponent = type === "real" && (plain.includes("e") || plain.includes("E"));
    if ((hasExponent || text[0] === "+") && CODE.test(text)) this.coded ??= sampleOf(line, text);
    if (hasExponent) return;
    const decimals = hasMark ? plain.length - plain.indexOf(".") - 1 : 0;
    if (decimals < this.#fewestDecimals) this.#fewestDecimals = decimals;
    if (decimals <= (this.#longest?.decimals ?? 0) || !plain.endsWith("0")) return;
    this.#longest = { sample: sampleOf(line, text), decimals };
    this.padded ??= this.#longest.sample;
  }

  /** A padded cell in a column that also has shorter ones, so that 1.10 and 1.1 may both be there. */
  get clashing(): Sample | undefined {
    return this.#longest && this.#longest.decimals > this.#fewestDecimals ? this.#longest.sample : undefined;
  }
}

/** All that is remembered of a column's cells: a fixed amount, however many there are. */
export class ColumnProfile {
  readonly numbers: Record<DecimalMark, NumberEvidence> = { ".": new Evidence(), ",": new Evidence() };
  readonly dates: Record<DateOrder, DateEvidence> = { dmy: new Evidence(), mdy: new Evidence() };
  readonly spellings = new NumberSpellings();
  readonly booleans = new Evidence();
  /** Numbers that may carry a unit, a currency or an accountant's sign, which no type would keep. */
  readonly amounts = new Evidence<"decorated">();
  /** The first cell of each kind, in the order that the kinds appeared. */
  readonly kinds = new Map<CellKind, Sample>();
  /** The first JSON value that a `json` column would change. */
  fragile: Sample | undefined;
  #lastKind = CellKind.Null;

  add(written: string, kind: CellKind, line: number): void {
    if (kind === CellKind.Null || (kind === CellKind.Quoted && written === "")) return;
    if (kind !== this.#lastKind && !this.kinds.has(kind)) this.kinds.set(kind, sampleOf(line, written));
    this.#lastKind = kind;
    if (kind === CellKind.JsonFragile) {
      this.fragile ??= sampleOf(line, written);
    } else if (kind === CellKind.JsonNumber) {
      const reading = readNumber(written, ".");
      addNumber(this.numbers["."], reading ?? (written.endsWith("Infinity") ? INFINITE : undefined), line, written);
      if (!reading?.fitsReal) this.fragile ??= sampleOf(line, written);
    } else if (kind !== CellKind.JsonNested && kind !== CellKind.JsonBoolean) {
      this.#addText(kind === CellKind.JsonString ? written : written.trim(), line);
    }
  }

  #addText(text: string, line: number): void {
    const { ".": point, ",": comma } = this.numbers;
    if (!point.isHopeless || !comma.isHopeless) {
      const withPoint = readNumber(text, ".");
      const withComma = withPoint?.plain === text && !withPoint.hasMark ? withPoint : readNumber(text, ",");
      addNumber(point, withPoint, line, text);
      addNumber(comma, withComma, line, text);
      if (withPoint && withComma && withPoint.plain !== withComma.plain) point.mark("twoWays", line, text);
      const reading = withPoint ?? withComma;
      if (reading) this.spellings.add(reading, line, text);
    }
    const { dmy, mdy } = this.dates;
    if (!dmy.isHopeless || !mdy.isHopeless) {
      const dayFirst = readRoundedDate(text, "dmy");
      addDate(dmy, dayFirst, line, text);
      addDate(mdy, dayFirst?.usesOrder === false ? dayFirst : readRoundedDate(text, "mdy"), line, text);
    }
    if (this.amounts.misfits === 0) {
      const match = AMOUNT.exec(text);
      this.amounts.count(match !== null, line, text);
      if (match?.[1] || match?.[2]) this.amounts.mark("decorated", line, text);
    }
    if (!this.booleans.isHopeless) this.booleans.count(readBoolean(text) !== undefined, line, text);
  }
}

/** Reads a whole file once. There is a profile for each of its columns. */
export function profileColumns(source: RowSource): ColumnProfile[] {
  const profiles: ColumnProfile[] = [];
  for (const { line, texts, kinds } of source.rows()) {
    while (profiles.length < kinds.length) profiles.push(new ColumnProfile());
    for (let at = 0; at < kinds.length; at++) profiles[at].add(texts[at], kinds[at], line);
  }
  return source.columns.map((_, at) => profiles[at] ?? new ColumnProfile());
}

function sampleOf(line: number, text: string): Sample {
  // The copy lets go of the window that the text is a slice of.
  return { line, text: structuredClone(text.slice(0, SAMPLE_LENGTH)) };
}

function addNumber(evidence: NumberEvidence, reading: NumberReading | undefined, line: number, text: string): void {
  evidence.count(reading !== undefined, line, text);
  if (reading === undefined) return;
  if (reading.type !== "integer") evidence.mark(reading.type, line, text);
  if (!reading.fitsReal) evidence.mark("tooExactForReal", line, text);
  if (reading.hasMark) evidence.mark("decimalMark", line, text);
  if (reading.separator !== "") evidence.mark("grouped", line, text);
  if (reading.separator === " ") evidence.mark("spaced", line, text);
}

function addDate(evidence: DateEvidence, reading: DateReading | undefined, line: number, text: string): void {
  evidence.count(reading !== undefined, line, text);
  if (reading === undefined) return;
  if (!reading.isStandard) evidence.mark("respelled", line, text);
  if (reading.usesOrder) evidence.mark("usesOrder", line, text);
  if (reading.hasShortYear) evidence.mark("shortYear", line, text);
  if (reading.lacksZone) evidence.mark("noZone", line, text);
  if (reading.isRounded) evidence.mark("rounded", line, text);
}
