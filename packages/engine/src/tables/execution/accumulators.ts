import { fault, preview } from "../../base/faults.js";
import type { AggregateName } from "../query/aggregate.js";
import { type Cell, cellBytes } from "../schema/cell.js";
import { comparable, compareCells } from "../schema/cell-order.js";
import { type Column, Kind } from "../schema/column.js";

/** One aggregate's running state for many groups, which are numbered from zero in the order that they are opened. */
export interface Accumulator {
  /** Starts a group, or starts it again. */
  open(group: number): void;
  /** Takes a cell that is not null. Returns by how many bytes its memory grew. */
  add(group: number, cell: Cell): number;
  result(group: number): Cell;
}

/** The accumulator for an aggregate of `column`, or for a count of rows. Errors are about `subject`. */
export function accumulator(name: AggregateName, column: Column | undefined, subject: string): Accumulator {
  if (name === "count" || column === undefined) return new Count();
  if (name === "min" || name === "max") return new Extreme(column.kind, name === "min" ? -1 : 1);
  return column.kind === Kind.Real ? new RealSum(name === "avg") : new WholeSum(name === "avg", column, subject);
}

class Count implements Accumulator {
  private readonly counts: number[] = [];

  open(group: number): void {
    this.counts[group] = 0;
  }

  add(group: number): number {
    this.counts[group]++;
    return 0;
  }

  result(group: number): Cell {
    return this.counts[group];
  }
}

class Extreme implements Accumulator {
  private readonly best: Cell[] = [];

  constructor(
    private readonly kind: Kind,
    private readonly sign: number,
  ) {}

  open(group: number): void {
    this.best[group] = null;
  }

  add(group: number, cell: Cell): number {
    const { kind } = this;
    const best = this.best[group];
    if (best !== null && compareCells(comparable(kind, cell), comparable(kind, best)) * this.sign <= 0) return 0;
    this.best[group] = cell;
    return cellBytes(cell) - cellBytes(best);
  }

  result(group: number): Cell {
    return this.best[group];
  }
}

/** Keeps what each addition rounds away (Neumaier's method), so that the order of the rows hardly matters. */
class RealSum implements Accumulator {
  /** For each group: the count, the sum and its error. */
  private readonly state: number[] = [];

  constructor(private readonly mean: boolean) {}

  open(group: number): void {
    for (let at = group * 3; at < group * 3 + 3; at++) this.state[at] = 0;
  }

  add(group: number, cell: Cell): number {
    const { state } = this;
    const at = group * 3;
    const value = typeof cell === "number" ? cell : 0;
    const before = state[at + 1];
    const after = before + value;
    state[at]++;
    state[at + 1] = after;
    state[at + 2] += Math.abs(before) >= Math.abs(value) ? before - after + value : value - after + before;
    return 0;
  }

  result(group: number): Cell {
    const [count, sum, error] = this.state.slice(group * 3, group * 3 + 3);
    // Opposite infinities have no sum, and no cell holds NaN.
    if (count === 0 || Number.isNaN(sum)) return null;
    const total = Number.isFinite(error) ? sum + error : sum;
    return this.mean ? total / count : total;
  }
}

/** Exact: it adds numbers while they are safe, and carries the rest in a bigint. */
class WholeSum implements Accumulator {
  /** For each group: the count, and the part of the sum that is not carried. */
  private readonly state: number[] = [];
  private readonly carried: bigint[] = [];

  constructor(
    private readonly mean: boolean,
    private readonly column: Column,
    private readonly subject: string,
  ) {}

  open(group: number): void {
    this.state[group * 2] = 0;
    this.state[group * 2 + 1] = 0;
    this.carried[group] = 0n;
  }

  add(group: number, cell: Cell): number {
    const { state } = this;
    state[group * 2]++;
    const sum = typeof cell === "number" ? state[group * 2 + 1] + cell : Number.POSITIVE_INFINITY;
    if (Math.abs(sum) <= Number.MAX_SAFE_INTEGER) state[group * 2 + 1] = sum;
    else this.carried[group] += BigInt(cell ?? 0);
    return 0;
  }

  result(group: number): Cell {
    const count = this.state[group * 2];
    if (count === 0) return null;
    const part = this.state[group * 2 + 1];
    const carried = this.carried[group];
    if (this.column.kind === Kind.Bigint && !this.mean) return carried;
    const total = carried === 0n ? part : Number(carried + BigInt(part));
    if (this.mean) return total / count;
    if (Number.isSafeInteger(total)) return total;
    throw fault("LIMIT", this.subject, `the sum of column ${preview(this.column.name)} is not a safe integer`);
  }
}

/** Strings origins together. */
export class Origins implements Accumulator {
  private readonly texts: string[] = [];

  open(group: number): void {
    this.texts[group] = "";
  }

  add(group: number, cell: Cell): number {
    this.texts[group] += cell;
    return cellBytes(cell);
  }

  result(group: number): Cell {
    return this.texts[group];
  }
}
