import type { ColumnType } from "@keelstore/node";
import { type DateOrder, readDate, readRoundedDate } from "./dates.js";
import { readBase64 } from "./literals.js";
import { type DecimalMark, type NumberReading, readNumber } from "./numbers.js";

/** How a column's numbers and dates are written. */
export interface Spelling {
  readonly mark: DecimalMark;
  readonly order: DateOrder;
  /** Whether a time that is finer than a millisecond is rounded down, rather than refused. */
  readonly roundsTimes?: boolean;
}

// Only "true" and "false" make a column boolean. One that is boolean already takes the other usual spellings too.
const BOOLEANS = new Map([
  ...["true", "t", "yes", "y", "on", "1"].map((word) => [word, true] as const),
  ...["false", "f", "no", "n", "off", "0"].map((word) => [word, false] as const),
]);
const INFINITY = /^[-+]?Infinity$/;

/** The value of `text` in a column of `type`, or undefined if the column cannot hold it exactly. */
export function readValue(text: string, type: Exclude<ColumnType, "json">, spelling: Spelling): unknown {
  const { mark, order } = spelling;
  switch (type) {
    case "text":
      return text;
    case "integer": {
      const reading = readNumber(text, mark);
      const value = Number(reading?.plain);
      return Number.isSafeInteger(value) ? value : undefined;
    }
    case "bigint":
      return toBigint(readNumber(text, mark));
    case "real": {
      const reading = readNumber(text, mark);
      if (reading === undefined) return INFINITY.test(text) ? Number(text) : undefined;
      return reading.fitsReal ? Number(reading.plain) : undefined;
    }
    case "boolean":
      return BOOLEANS.get(text) ?? BOOLEANS.get(text.toLowerCase());
    case "date": {
      const reading = (spelling.roundsTimes ? readRoundedDate : readDate)(text, order);
      return reading && new Date(reading.timeMs);
    }
    case "blob":
      return readBase64(text);
  }
}

function toBigint(reading: NumberReading | undefined): bigint | undefined {
  if (reading === undefined) return undefined;
  if (reading.type !== "real") return BigInt(reading.plain);
  return Number.isSafeInteger(Number(reading.plain)) ? BigInt(Number(reading.plain)) : undefined;
}
