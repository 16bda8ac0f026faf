import type { DateOrder } from "../values/dates.js";
import type { DecimalMark } from "../values/numbers.js";
import type { ColumnProfile } from "./column-profile.js";

/** The spellings that the user has declared for a file. */
export interface Declared {
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
}

/** Settles each column's decimal mark and date order: by a flag, by its own cells, or by the file's other columns. */
export class Conventions {
  readonly #declared: Declared;
  readonly #delimiter: string | undefined;
  readonly #provenMark: DecimalMark | undefined;
  readonly #provenOrder: DateOrder | undefined;

  constructor(profiles: readonly ColumnProfile[], declared: Declared, delimiter: string | undefined) {
    this.#declared = declared;
    this.#delimiter = delimiter;
    this.#provenMark = unanimous(profiles.map(ownMark));
    this.#provenOrder = unanimous(profiles.map(ownOrder));
  }

  /** Undefined if the column's numbers can be read both ways and nothing says which is meant. */
  markFor(profile: ColumnProfile): DecimalMark | undefined {
    const { ".": point, ",": comma } = profile.numbers;
    if (this.#declared.decimal) return this.#declared.decimal;
    if (this.#delimiter === undefined) return ".";
    if (!point.holds || !comma.holds) {
      // Points alone, as in 192.168.100.200, do not make thousands unless the file has decimal commas.
      const hasCommas = comma.first.decimalMark !== undefined || this.#provenMark === ",";
      return hasCommas && comma.misfits < point.misfits ? "," : ".";
    }
    if (point.first.twoWays === undefined) return ".";
    // Where commas separate cells, 1.234 is the everyday spelling of a fraction.
    const isPlain = point.first.grouped === undefined;
    if (isPlain && this.#delimiter === ",") return ".";
    return this.#provenMark ?? (isPlain && this.#delimiter !== ";" ? "." : undefined);
  }

  /** Whether a flag, or a cell that can be read only one way, shows that the file has decimal points. */
  get isPointCertain(): boolean {
    return (this.#declared.decimal ?? this.#provenMark) === ".";
  }

  /** Undefined if the column's dates can be read both ways and nothing says which is meant. */
  orderFor(profile: ColumnProfile): DateOrder | undefined {
    const { dmy, mdy } = profile.dates;
    if (this.#declared.dateOrder) return this.#declared.dateOrder;
    if (!dmy.holds || !mdy.holds) return mdy.misfits < dmy.misfits ? "mdy" : "dmy";
    return dmy.first.usesOrder === undefined ? "dmy" : this.#provenOrder;
  }
}

function ownMark({ numbers: { ".": point, ",": comma } }: ColumnProfile): DecimalMark | undefined {
  if (point.holds === comma.holds) return undefined;
  if (point.holds) return ".";
  return comma.first.decimalMark === undefined ? undefined : ",";
}

function ownOrder({ dates: { dmy, mdy } }: ColumnProfile): DateOrder | undefined {
  if (dmy.holds === mdy.holds || (dmy.holds ? dmy : mdy).first.shortYear !== undefined) return undefined;
  return dmy.holds ? "dmy" : "mdy";
}

function unanimous<T>(votes: readonly (T | undefined)[]): T | undefined {
  const cast = new Set(votes.filter((vote) => vote !== undefined));
  return cast.size === 1 ? [...cast][0] : undefined;
}
