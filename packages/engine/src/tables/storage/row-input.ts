import { fault, preview } from "../../base/faults.js";
import { describe, isOrdinaryObject } from "../../encoding/builtins.js";
import type { Cell } from "../schema/cell.js";
import type { UntypedRow } from "../schema/row-types.js";
import type { ValueRule } from "../schema/value-rule.js";

/** What a row is checked against. */
export interface StoredColumns {
  readonly subject: string;
  readonly rules: readonly ValueRule[];
  /** The position of the key that the id sequence fills, or -1. */
  readonly generatedKey: number;
}

const { hasOwnProperty: owns } = Object.prototype;
const HIDDEN = () => "; this handle's definition lacks the column, and the store has no default for it";

/** Turns the rows and changes that a handle is given into checked cells, in their stored order. This runs the user's code. */
export class RowInput {
  private readonly subject: string;
  private readonly rules: readonly ValueRule[];
  private readonly generatedKey: number;
  /** The names of the columns that are shown, and for each name its place among them. */
  private readonly names: readonly string[];
  private readonly places: ReadonlyMap<string, number>;
  private readonly hidden: readonly number[];

  /** `positions` are those of the columns that the handle shows, in its order. */
  constructor(
    { subject, rules, generatedKey }: StoredColumns,
    private readonly positions: readonly number[],
    private readonly defaults: ReadonlyMap<string, () => unknown> | undefined,
  ) {
    this.subject = subject;
    this.rules = rules;
    this.generatedKey = generatedKey;
    this.names = positions.map((position) => rules[position].column.name);
    this.places = new Map(this.names.map((name, place) => [name, place]));
    this.hidden = [...rules.keys()].filter((position) => !this.has(rules[position].column.name));
  }

  /** Whether the handle shows a column of this name. */
  has(name: string): boolean {
    return this.places.has(name);
  }

  /** The stored position of a column that the handle must show. */
  positionOf(name: string): number {
    const place = this.places.get(name);
    if (place === undefined) throw fault("INVALID_ARGUMENT", this.subject, `there is no column ${preview(name)}`);
    return this.positions[place];
  }

  /** Checks a new row, and fills in defaults. A generated key that was left out is null, and hidden columns are holes. */
  cellsOf(row: unknown): Cell[] {
    const { positions } = this;
    const cells = new Array<Cell>(this.rules.length);
    if (this.assign(row, cells) === positions.length) return cells;
    for (let place = 0; place < positions.length; place++) {
      if (cells[positions[place]] === undefined) cells[positions[place]] = this.leftOut(positions[place]);
    }
    return cells;
  }

  /** Fills the hidden columns from the row that is replaced, or else with their defaults. None of the user's code runs. */
  fillHidden(cells: Cell[], replaced: readonly Cell[] | undefined): void {
    const { hidden, rules } = this;
    for (let place = 0; place < hidden.length; place++) {
      const position = hidden[place];
      const rule = rules[position];
      cells[position] =
        replaced === undefined ? (rule.defaultCell ?? rule.cellOf(undefined, HIDDEN)) : replaced[position];
    }
  }

  /** Checks the members of `row` that are not `undefined` into `cells`, and returns how many there were. */
  assign(row: unknown, cells: Cell[]): number {
    if (!isRecord(row)) throw this.notARow(row);
    const { names, positions, rules } = this;
    let assigned = 0;
    let place = 0;
    for (const name in row) {
      if (!owns.call(row, name)) continue;
      const value = row[name];
      // Members mostly come in the order of the columns.
      if (place >= names.length || names[place] !== name) place = this.placeFor(name, value);
      if (value !== undefined) {
        const position = positions[place];
        cells[position] = rules[position].cellOf(value);
        assigned++;
      }
      place++;
    }
    if (assigned < names.length && Object.getPrototypeOf(row) !== Object.prototype) {
      assigned += this.assignInherited(row, cells);
    }
    // A Map or a promise has no members either, and must not pass for an empty row.
    if (assigned === 0 && !isOrdinaryObject(row)) throw this.notARow(row);
    return assigned;
  }

  private leftOut(position: number): Cell {
    const rule = this.rules[position];
    const compute = this.defaults?.get(rule.column.name);
    if (compute !== undefined) return rule.cellOf(compute());
    return rule.defaultCell ?? (position === this.generatedKey ? null : rule.cellOf(undefined));
  }

  /** Takes the columns that a row has through its class or prototype, as getters do. The compiler counts those too. */
  private assignInherited(row: UntypedRow, cells: Cell[]): number {
    if (!isOrdinaryObject(row)) return 0;
    let assigned = 0;
    for (const [place, name] of this.names.entries()) {
      const value = owns.call(row, name) || name in Object.prototype ? undefined : row[name];
      if (value === undefined || typeof value === "function") continue;
      const position = this.positions[place];
      cells[position] = this.rules[position].cellOf(value);
      assigned++;
    }
    return assigned;
  }

  private placeFor(name: string, value: unknown): number {
    const place = this.places.get(name);
    if (place !== undefined) return place;
    throw fault("INVALID_ARGUMENT", this.subject, `there is no column ${preview(name)} to hold ${preview(value)}`);
  }

  private notARow(row: unknown): Error {
    return fault("INVALID_ARGUMENT", this.subject, `a row must be a plain object, not ${describe(row)}`);
  }
}

function isRecord(value: unknown): value is UntypedRow {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
