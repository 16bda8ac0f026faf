import type { ColumnType } from "@keelstore/node";
import { type DateOrder, readDate } from "./dates.js";
import { readBase64, readBoolean } from "./literals.js";
import { type DecimalMark, type NumberReading, readNumber } from "./numbers.js";

/** How a column's numbers and dates are written. */
export interface Spelling {
  readonly mark: DecimalMark;
  readonly order: DateOrder;
}

const INFINITY = /^[-+]?Infinity$/;

/** The value of `text` in a column of `type`, or undefined if the column cannot hold it exactly. */
export function readValue(text: string, type: Exclude<ColumnType, "json">, { mark, order }: Spelling): unknown {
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
      return text === "0" || text === "1" ? text === "1" : readBoolean(text);
    case "date": {
      const reading = readDate(text, order);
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
