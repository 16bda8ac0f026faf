import { KeelstoreError } from "@keelstore/api";
import { about, fault, preview } from "../../base/faults.js";
import { decodeLatin1, encodeLatin1 } from "../../base/platform.js";
import { isBytes, timeOf } from "../../base/realms.js";
import { attached } from "../../encoding/builtins.js";
import { isText, Kind, specOf, type ValueType } from "./column.js";
import { fromJsonText, toJsonText } from "./json-text.js";

/**
 * A value inside the table layer. It is always a primitive, so it can be shared, hashed and spilled as it is: a date is
 * its time, a boolean is 0 or 1, a blob is a latin1 string, and JSON is its text.
 */
export type Cell = null | number | bigint | string;

/** Reads one cell of whatever row its cursor is on. */
export type Reader = () => Cell;

/** The largest blob. */
export const MAX_BLOB_BYTES = 2 ** 28;

/** A bigint's magnitude has at most this many bits. */
export const MAX_BIGINT_BITS = 4096;

const BIGINT_LIMIT = 1n << BigInt(MAX_BIGINT_BITS);

/** Whether a `bigint` column can hold `value`. */
export function isStorableBigint(value: bigint): boolean {
  return value < BIGINT_LIMIT && -value < BIGINT_LIMIT;
}

const MAX_TIME = 8.64e15;

/** Whether something that was read from a store is a cell of this kind, other than null. */
export function isCellOf(kind: Kind, cell: unknown): cell is NonNullable<Cell> {
  switch (kind) {
    case Kind.Integer:
      return Number.isSafeInteger(cell);
    case Kind.Real:
      return typeof cell === "number" && !Number.isNaN(cell);
    case Kind.Date:
      return typeof cell === "number" && Number.isInteger(cell) && Math.abs(cell) <= MAX_TIME;
    case Kind.Boolean:
      return cell === 0 || cell === 1;
    case Kind.Bigint:
      return typeof cell === "bigint" && isStorableBigint(cell);
    default:
      return typeof cell === "string";
  }
}

/** The cell for a value that is not null, or `undefined` if it is not of that kind. */
export function toCell(kind: Kind, value: unknown): Cell | undefined {
  switch (kind) {
    case Kind.Integer:
      // Adding zero turns -0 into 0.
      return typeof value === "number" && Number.isSafeInteger(value) ? value + 0 : undefined;
    case Kind.Text:
    case Kind.Caseless:
      return typeof value === "string" ? value : undefined;
    case Kind.Real:
      return typeof value === "number" && !Number.isNaN(value) ? value : undefined;
    case Kind.Boolean:
      return typeof value === "boolean" ? Number(value) : undefined;
    default:
      return toUncommonCell(kind, value);
  }
}

function toUncommonCell(kind: Kind, value: unknown): Cell | undefined {
  if (kind === Kind.Json) return toJsonText(value);
  if (kind === Kind.Date) {
    const time = timeOf(value);
    return Number.isNaN(time) ? undefined : time;
  }
  if (kind === Kind.Bigint) {
    if (typeof value !== "bigint") return undefined;
    if (!isStorableBigint(value)) throw new KeelstoreError("LIMIT", `a bigint has at most ${MAX_BIGINT_BITS} bits`);
    return value;
  }
  if (!isBytes(value)) return undefined;
  if (value.length > MAX_BLOB_BYTES) throw new KeelstoreError("LIMIT", "a blob is larger than the limit of 256 MiB");
  return decodeLatin1(attached(value), 0, value.length);
}

/** Something with a type and a name: a column, or a procedure's parameter. */
export interface NamedType extends ValueType {
  readonly name: string;
}

/** The cell for `value`, where `undefined` means null; or `undefined` if the type cannot hold it. */
export function cellFor(type: NamedType, value: unknown, subject: string, role = "column"): Cell | undefined {
  if (value === null || value === undefined) return type.nullable ? null : undefined;
  try {
    return toCell(type.kind, value);
  } catch (error) {
    throw about(`${subject}, ${role} ${preview(type.name)}`, error);
  }
}

/** {@link cellFor} for an argument, which is `INVALID_ARGUMENT` if the type cannot hold it. */
export function checkedCell(type: NamedType, value: unknown, subject: string, role = "column"): Cell {
  const cell = cellFor(type, value, subject, role);
  if (cell === undefined) throw fault("INVALID_ARGUMENT", subject, cannotHold(type, value, role));
  return cell;
}

/** Says that a type cannot hold a value. */
export function cannotHold(type: NamedType, value: unknown, role = "column"): string {
  return `${role} ${preview(type.name)} is ${specOf(type)} and cannot hold ${preview(value)}`;
}

/** Whether a cell of this kind is already the value that users see. */
export function isOwnValue(kind: Kind): boolean {
  return kind === Kind.Integer || isText(kind) || kind === Kind.Real || kind === Kind.Bigint;
}

/** The value that users see. An object is new each time. */
export function fromCell(kind: Kind, cell: Cell): unknown {
  if (typeof cell === "number") return kind === Kind.Date ? new Date(cell) : kind === Kind.Boolean ? cell !== 0 : cell;
  if (typeof cell !== "string" || isText(kind)) return cell;
  if (kind === Kind.Json) return fromJsonText(cell);
  const bytes = new Uint8Array(cell.length);
  encodeLatin1(cell, bytes, 0);
  return bytes;
}

/** Roughly what a cell takes in an array, for memory budgets. */
export function cellBytes(cell: Cell): number {
  return typeof cell === "string" ? 32 + cell.length * 2 : typeof cell === "bigint" ? 48 : 16;
}
