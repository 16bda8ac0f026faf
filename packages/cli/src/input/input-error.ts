import { type ErrorCode, KeelstoreError } from "@keelstore/node";
import { excerpt } from "../values/visible-text.js";

/** A spot in an input file. A column is a name, or a position counted from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column?: string | number;
}

/** `prices.csv, line 7, column "net"`. */
export function describePlace({ file, line, column }: Place): string {
  if (column === undefined) return `${file}, line ${line}`;
  return `${file}, line ${line}, column ${typeof column === "string" ? excerpt(column) : column}`;
}

/** A fault in the file being imported. */
export class InputError extends KeelstoreError {
  constructor(place: Place, problem: string, code: ErrorCode = "INVALID_ARGUMENT") {
    super(code, `${describePlace(place)}: ${problem}`);
  }
}
