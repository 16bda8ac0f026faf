import { preview } from "../../base/faults.js";
import { type Cell, cannotHold, cellFor } from "./cell.js";
import type { Column } from "./column.js";
import type { ColumnOptions } from "./row-types.js";
import { type TableOwner, violation } from "./violation.js";

/** What one column accepts: its type, whether it allows null, and `oneOf`. */
export class ValueRule {
  /** The stored default, which is never a function. */
  readonly defaultCell: Cell | undefined;
  private readonly oneOf: ReadonlySet<Cell> | undefined;

  constructor(
    private readonly table: TableOwner,
    readonly column: Column,
    { oneOf, default: value }: ColumnOptions = {},
  ) {
    this.oneOf = oneOf && new Set(oneOf);
    this.defaultCell = value === undefined || typeof value === "function" ? undefined : this.cellOf(value);
  }

  /** Whether a cell of the column's type is among its `oneOf`, if it has that. */
  allows(cell: Cell): boolean {
    return this.oneOf === undefined || cell === null || this.oneOf.has(cell);
  }

  /** The cell for `value`, where `undefined` means null. `context` gives the end of the message if it is refused. */
  cellOf(value: unknown, context?: () => string): Cell {
    const cell = cellFor(this.column, value, this.table.subject);
    if (cell !== undefined && this.allows(cell)) return cell;
    throw this.refusal(value, cell !== undefined, context?.() ?? "");
  }

  private refusal(value: unknown, hasType: boolean, context: string): Error {
    const { column } = this;
    const problem = hasType
      ? `column ${preview(column.name)} is one of ${preview([...(this.oneOf ?? [])])} and cannot hold ${preview(value)}`
      : cannotHold(column, value);
    const kind = value === null || value === undefined ? "missing" : "type";
    return violation(kind, this.table, [column.name], problem + context);
  }
}
