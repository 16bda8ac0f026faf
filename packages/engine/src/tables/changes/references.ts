// Foreign keys among rows. A reference must hold when a statement ends, so one statement may write rows in any order.
// All that is decided here is read through the trees, and so a concurrent transaction conflicts with whatever upsets it.
import { fault, preview } from "../../base/faults.js";
import type { State } from "../../transactions/scope.js";
import { Run } from "../execution/run.js";
import { Spool } from "../execution/spool.js";
import { type Cell, fromCell } from "../schema/cell.js";
import { keyCell } from "../schema/cell-order.js";
import { violation } from "../schema/violation.js";
import type { Catalog } from "../storage/catalog.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import type { StoredRows } from "../storage/stored-rows.js";
import type { Reference, TableFormat } from "../storage/table-format.js";

/** A column that refers to a table, and the table that has it. */
type Referrer = readonly [child: StoredRows, reference: Reference];

/** Why a key may be missing at the end of a statement. */
const enum Doubt {
  NotYetWritten,
  Removed,
}

/**
 * Refuses a row that is about to be written if it refers to none. `before` is the row that it replaces. In a statement
 * with `loose` ends, the table itself may yet get the missing row.
 */
export function requireParents(
  catalog: Catalog,
  table: StoredRows,
  cells: readonly Cell[],
  before?: readonly Cell[],
  loose?: LooseEnds,
): void {
  const { references, primary, name } = table.format;
  for (let place = 0; place < references.length; place++) {
    const reference = references[place];
    const cell = cells[reference.position];
    if (cell === null || cell === before?.[reference.position]) continue;
    const key = keyCell(reference.column.kind, cell);
    if (parentOf(catalog, table, reference).has([key])) continue;
    if (reference.parent !== name) throw noParent(table.format, reference, cell);
    if (loose !== undefined) loose.doubt(table, key, Doubt.NotYetWritten);
    else if (key !== keyCell(primary.kinds[0], cells[primary.positions[0]]))
      throw noParent(table.format, reference, cell);
  }
}

/** Refuses a reference that some row of the table breaks. This reads every row. */
export function requireAllParents(catalog: Catalog, table: StoredRows, reference: Reference): void {
  const { format } = table;
  const parent = parentOf(catalog, table, reference);
  table.eachRow(format, (view) => {
    const cell = view.cellAt(reference.position);
    if (cell === null) return;
    const key = table.visitedKey();
    if (!parent.has([keyCell(reference.column.kind, cell)])) throw noParent(format, reference, cell, format.inRow(key));
  });
}

/** Runs a statement that may take keys away, and then ties up its loose ends. It must be inside `atomically`. */
export function keepingReferences<T>(
  source: MasterTableDataSource,
  state: State,
  statement: (loose: LooseEnds) => T,
): T {
  const run = new Run(source.format, [source.scope], false);
  try {
    const loose = new LooseEnds(source.catalog, state, run);
    const result = statement(loose);
    loose.tie();
    return result;
  } finally {
    run.close();
  }
}

/** The keys that a statement has left without a row, and that rows may still refer to. They spill past the memory budget. */
export class LooseEnds {
  /** Rows of a table's id and a key cell. */
  private deletions: Spool | undefined = undefined;
  /** The same, and a `Doubt`. */
  private doubts: Spool | undefined = undefined;

  constructor(
    private readonly catalog: Catalog,
    private readonly state: State,
    private readonly run: Run,
  ) {}

  /** Notes a deleted row, so that each `onDelete` acts on the rows that refer to it. */
  deleted({ format }: StoredRows, key: readonly Cell[]): void {
    if (!format.isReferenced) return;
    this.deletions ??= new Spool(this.run, 2);
    this.deletions.add([format.id, key[0]]);
  }

  /** Notes that a row has left this key for another. No row may refer to it then, unless another takes it. */
  vacated(table: StoredRows, key: readonly Cell[]): void {
    if (table.format.isReferenced) this.doubt(table, key[0], Doubt.Removed);
  }

  doubt({ format }: StoredRows, key: Cell, doubt: Doubt): void {
    this.doubts ??= new Spool(this.run, 3);
    this.doubts.add([format.id, key, doubt]);
  }

  /** Cascades a generation at a time, so that a chain of any length needs no stack. Then it checks what is left. */
  tie(): void {
    for (let generation = this.deletions; generation !== undefined; generation = this.deletions) {
      this.deletions = undefined;
      for (const [id, key] of generation) this.actOnChildren(String(id), key);
      generation.clear();
    }
    for (const [id, key, doubt] of this.doubts ?? []) this.requireNoOrphan(String(id), key, doubt === Doubt.Removed);
  }

  private actOnChildren(id: string, key: Cell): void {
    const parent = this.catalog.byId(this.state, id);
    if (parent === undefined) return;
    const referrers = referrersOf(this.catalog, parent);
    if (referrers.some(([, { onDelete }]) => onDelete === "restrict")) this.vacated(parent, [key]);
    for (const [child, { onDelete, order, position }] of referrers) {
      if (onDelete === "restrict") continue;
      for (let row = child.firstWith(order, [key]); row !== undefined; row = child.firstWith(order, [key])) {
        const cells = child.cellsAt(row);
        // An entry that outlived its row would be found again for ever.
        if (cells === undefined || keyCell(order.kinds[0], cells[position]) !== key) {
          throw fault("CORRUPT", child.format.subject, `the index on ${order.title} has an entry that matches no row`);
        }
        if (onDelete === "set null") child.replace(row, cells, row, cells.with(position, null));
        else if (child.remove(row)) this.deleted(child, row);
      }
    }
  }

  private requireNoOrphan(id: string, key: Cell, wasRemoved: boolean): void {
    const parent = this.catalog.byId(this.state, id);
    if (parent === undefined || parent.has([key])) return;
    for (const [child, reference] of referrersOf(this.catalog, parent)) {
      const row = child.firstWith(reference.order, [key]);
      if (row === undefined) continue;
      const { format } = child;
      if (!wasRemoved) throw noParent(format, reference, key, format.inRow(row));
      const { name, kind } = reference.column;
      const target = `the key ${preview(fromCell(kind, key))} of table ${preview(reference.parent)}`;
      throw violation(
        "reference",
        format,
        [name],
        `column ${preview(name)} still refers to ${target}${format.inRow(row)}`,
      );
    }
  }
}

/** Every column that refers to a table, its own included. */
export function referrersOf(catalog: Catalog, parent: StoredRows): Referrer[] {
  const { state, format } = parent;
  const children = format.referrers.flatMap((id) => catalog.byId(state, id) ?? []);
  return [parent, ...children].flatMap((child) =>
    child.format.references.filter((each) => each.parent === format.name).map((each): Referrer => [child, each]),
  );
}

function parentOf(catalog: Catalog, table: StoredRows, { parent }: Reference): StoredRows {
  const { state, format } = table;
  const found = parent === format.name ? table : catalog.byName(state, parent);
  if (found === undefined) throw fault("CORRUPT", format.subject, `it refers to the missing table ${preview(parent)}`);
  return found;
}

function noParent(child: TableFormat, { column, parent }: Reference, cell: Cell, context = ""): Error {
  const target = `${preview(fromCell(column.kind, cell))}, which is no key of table ${preview(parent)}`;
  return violation("reference", child, [column.name], `column ${preview(column.name)} refers to ${target}${context}`);
}
