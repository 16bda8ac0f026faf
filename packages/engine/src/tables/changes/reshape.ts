// The one way in which a table's columns, rules and indexes change. It does only the work that the difference needs.
import { fault, preview } from "../../base/faults.js";
import { decodeLatin1 } from "../../base/platform.js";
import { keyText } from "../../encoding/key-text.js";
import { ALL_KEYS } from "../../tree/ordered-tree.js";
import type { RowStream } from "../execution/row-file.js";
import { Run } from "../execution/run.js";
import { Spool } from "../execution/spool.js";
import type { Cell } from "../schema/cell.js";
import { type Column, specOf } from "../schema/column.js";
import { columnsOf, type IndexDefinition, optionsOf, type TableDefinition } from "../schema/definition.js";
import { allIndexesOf } from "../schema/definition-edits.js";
import type { UntypedRow } from "../schema/row-types.js";
import { ValueRule } from "../schema/value-rule.js";
import type { MasterTableDataSource } from "../storage/master-table-data-source.js";
import { RowView } from "../storage/row-view.js";
import type { StoredRows } from "../storage/stored-rows.js";
import type { KeyOrder, TableFormat } from "../storage/table-format.js";
import { requireAllParents } from "./references.js";
import { relink, requireFittingParents } from "./table-links.js";

/** Where the cells of the new columns come from, if not from the old columns of the same names. */
export interface Sources {
  /** For each column that is renamed, its old name. */
  readonly renamed?: ReadonlyMap<string, string>;
  /** For some columns, a value for every row or a function of the old row. A new one that has none gets its default. */
  readonly fills?: ReadonlyMap<string, unknown>;
}

/** One column of the new definition. */
interface Target {
  readonly rule: ValueRule;
  /** Its position in the old rows, if it keeps their cells. */
  readonly from: number | undefined;
  readonly compute: ((row: UntypedRow) => unknown) | undefined;
  readonly constant: Cell;
}

/** Stores a new definition with the same name and key, and brings the rows and indexes into line. Not atomic. */
export function reshape(
  source: MasterTableDataSource,
  table: StoredRows,
  definition: TableDefinition,
  sources: Sources = {},
): TableFormat {
  const { catalog, scope } = source;
  const { state } = table;
  const targets = columnsOf(definition).map((column) => targetOf(table.format, definition, column, sources));
  const run = new Run(table.format, [scope], false);
  try {
    const computed = computeCells(source, table.format, targets, run);
    const old = source.unaltered(state, table.format);
    const before = old.format;
    // The user's function may have renamed the table, and the new definition has the old name.
    if (before.name !== definition.name) throw changedMeanwhile(before);
    const kept = allIndexesOf(definition).map((index) => reusableIndex(before, index, targets));
    for (const { place } of before.indexes) if (!kept.includes(before.indexes[place])) old.indexes[place].drop();
    let number = Math.max(-1, ...before.indexNumbers);
    const indexNumbers = kept.map((index) => (index === undefined ? ++number : before.indexNumbers[index.place]));
    const next = catalog.redefine(state, before, { definition, indexNumbers, widened: widenedOf(before, targets) });
    const { format } = next;

    if (!hasSameLayout(before, targets)) rewrite(next, before, targets, computed);
    for (const [place, index] of kept.entries()) if (index === undefined) next.buildIndex(place);
    const added = format.references.filter(({ position, parent }) => {
      return !before.references.some((each) => each.position === targets[position].from && each.parent === parent);
    });
    if (added.length > 0) requireFittingParents(catalog, state, format, definition);
    for (const reference of added) requireAllParents(catalog, next, reference);
    relink(catalog, state, before, format);
    return format;
  } finally {
    run.close();
  }
}

function targetOf(old: TableFormat, definition: TableDefinition, column: Column, { renamed, fills }: Sources): Target {
  const { name } = column;
  const options = optionsOf(definition, name);
  const rule = new ValueRule(old, column, options);
  const from = old.definition.columnNames.indexOf(renamed?.get(name) ?? name);
  const given = fills?.get(name);
  if (given === undefined && from >= 0) return { rule, from, compute: undefined, constant: null };
  const fill = given === undefined ? options.default : given;
  const target = { rule, from: undefined, compute: undefined, constant: null };
  if (typeof fill === "function")
    return { ...target, compute: given === undefined ? () => fill() : (row) => fill(row) };
  // A column that needs a value and has none is refused at the first row, if there is one.
  if (fill === undefined && !column.nullable) return { ...target, compute: () => undefined };
  return { ...target, constant: rule.cellOf(fill) };
}

/** For each row, its key and the cells that functions give. They all run before the first write, and see the old table. */
function computeCells(
  source: MasterTableDataSource,
  old: TableFormat,
  targets: readonly Target[],
  run: Run,
): RowStream | undefined {
  const computing = targets.filter(({ compute }) => compute !== undefined);
  if (computing.length === 0) return undefined;
  const results = new Spool(run, 1 + computing.length);
  const view = new RowView(old.layout, old.subject);
  const build = old.shownIn(source.view).builderOn(view);
  const pin = source.scope.freeze();
  try {
    let key = "";
    const context = () => old.inRow(old.keyCellsFromText(key));
    for (const scan = pin.state.tree(old.id).scan(ALL_KEYS); scan.next(); ) {
      view.pointAtEntry(scan);
      key = decodeLatin1(scan.leaf.bytes, scan.keyStart, scan.keyEnd);
      const row = build();
      results.add([key, ...computing.map(({ rule, compute }) => rule.cellOf(compute?.(row), context))]);
    }
  } finally {
    pin.release();
  }
  return results.read();
}

function rewrite(
  table: StoredRows,
  old: TableFormat,
  targets: readonly Target[],
  computed: RowStream | undefined,
): void {
  table.rewrite(old, (cells, key) => {
    if (computed !== undefined && !(computed.next() && computed.cells[computed.at] === keyText(key)))
      throw changedMeanwhile(old);
    let at = computed?.at ?? 0;
    return targets.map(({ from, compute, constant }) => {
      if (from !== undefined) return cells[from];
      return compute === undefined || computed === undefined ? constant : computed.cells[++at];
    });
  });
  if (computed?.next()) throw changedMeanwhile(old);
}

function hasSameLayout({ columns }: TableFormat, targets: readonly Target[]): boolean {
  const stays = ({ from, rule }: Target, position: number) =>
    from === position && specOf(rule.column) === specOf(columns[position]);
  return targets.length === columns.length && targets.every(stays);
}

/** The old index whose entries are just those that `index` needs, and are unique if they must be. */
function reusableIndex(old: TableFormat, index: IndexDefinition, targets: readonly Target[]): KeyOrder | undefined {
  const parts = index.columns.map((name) => targets.find(({ rule }) => rule.column.name === name));
  return old.indexes.find(
    ({ positions, kinds, unique, each }) =>
      (unique || !index.unique) &&
      each === (index.each !== undefined) &&
      positions.length === parts.length &&
      parts.every((part, place) => part?.from === positions[place] && part.rule.column.kind === kinds[place]),
  );
}

function widenedOf({ columns, widened }: TableFormat, targets: readonly Target[]): string[] {
  const wasNarrow = ({ from }: Target) =>
    from !== undefined && (!columns[from].nullable || widened.includes(columns[from].name));
  return targets
    .filter((target) => target.rule.column.nullable && wasNarrow(target))
    .map(({ rule }) => rule.column.name);
}

function changedMeanwhile({ subject, name }: TableFormat): Error {
  return fault(
    "CONFLICT",
    subject,
    `the function that fills a column renamed ${preview(name)}, or added or deleted its rows`,
  );
}
