import { isKeelstoreError } from "@keelstore/api";
import { preview } from "../../base/faults.js";
import { dropIndex } from "../../tables/changes/alterations.js";
import { reshape } from "../../tables/changes/reshape.js";
import { expectedReferrers } from "../../tables/changes/table-links.js";
import { declarationsOf, edited } from "../../tables/schema/definition-edits.js";
import { Catalog } from "../../tables/storage/catalog.js";
import { MasterTableDataSource } from "../../tables/storage/master-table-data-source.js";
import { AFTER_CELLS } from "../../tables/storage/row-keys.js";
import { RowView } from "../../tables/storage/row-view.js";
import { highestKey } from "../../tables/storage/sequence.js";
import type { TableFormat } from "../../tables/storage/table-format.js";
import { brokenReference } from "../../tables/table-upkeep.js";
import { DatabaseScope } from "../../transactions/database-scope.js";
import { Weighing } from "../../tree/node-layout.js";
import type { DraftStore } from "../draft-store.js";
import type { ProgressMeter } from "../progress.js";
import { unlessMalformed } from "../unless-malformed.js";
import type { PageCensus } from "./page-census.js";
import { type EntrySink, entryCount, salvageTree, type TreeOutcome } from "./tree-salvage.js";

/** Tells rows that decode from those that do not, such as one from before the table's last alteration. */
export function rowTest({ layout, subject, rules }: TableFormat): EntrySink {
  const view = new RowView(layout, subject);
  return (key, row) =>
    unlessMalformed(() => {
      view.point(row, key);
      return view.cells().every((cell, position) => rules[position].allows(cell));
    }) === true;
}

/** The key that users see, unless it is malformed. */
export function rowKeyOf(format: TableFormat, text: string): unknown {
  return unlessMalformed(() => format.keyFromText(text));
}

/** Where the rows' own root is lost, any index that is whole knows how many there were. */
export function countLostRows(rows: TreeOutcome, census: PageCensus, indexRoots: readonly number[]): void {
  const gap = rows.gaps.find(({ weight }) => weight === undefined);
  if (gap === undefined) return;
  for (const root of indexRoots) {
    const index = salvageTree(census, root, Weighing.One, (key) => key.region.bytes[0] !== AFTER_CELLS);
    if (index.gaps.length > 0) continue;
    const others = rows.gaps.filter((each) => each !== gap);
    gap.weight = index.recovered - entryCount({ ...rows, gaps: others });
    if (gap.weight <= 0) rows.gaps.splice(rows.gaps.indexOf(gap), 1);
    return;
  }
}

/** Builds a table's indexes from its rows, and moves its sequence past them. Returns a line for each index dropped. */
export function rebuildTable(draft: DraftStore, format: TableFormat, meter: ProgressMeter): string[] {
  const { state } = draft;
  const source = new MasterTableDataSource(new DatabaseScope(draft.store), state, format);
  const problems: string[] = [];
  if (format.hasIntegerKey) source.noteKey(state, highestKey(source.in(state)));
  for (const [place, { names, each, title }] of format.indexes.entries()) {
    const table = source.in(state);
    const { allocatedBytes } = state.heap;
    try {
      table.buildIndex(place - problems.length);
    } catch (error) {
      // Pages of different ages can hold rows that never existed together. The rows matter more than the index.
      if (!isKeelstoreError(error, "CONSTRAINT")) throw error;
      dropIndex(source, table, each ? { each: names[0] } : names);
      const index = `the unique index on ${title}`;
      problems.push(`table ${preview(format.definition.name)}: ${index} was dropped, as the rows repeat its values`);
    }
    meter.advance(state.heap.allocatedBytes - allocatedBytes);
  }
  return problems;
}

/** Drops each reference that lost rows or tables have broken, and keeps the rows. Returns a line for each. */
export function mendReferences({ store, state }: DraftStore): string[] {
  const scope = new DatabaseScope(store);
  const catalog = Catalog.of(scope);
  const problems: string[] = [];
  for (const table of catalog.list(state)) {
    const { format } = table;
    const broken = new Set<string>();
    for (const reference of format.references) {
      const problem = brokenReference(catalog, table, reference);
      if (problem === undefined) continue;
      broken.add(reference.column.name);
      problems.push(`table ${preview(format.name)}: a reference was dropped, as ${problem}`);
    }
    if (broken.size === 0) continue;
    const columns = declarationsOf(format.definition).map(
      ([name, own]) => [name, broken.has(name) ? { ...own, references: undefined, onDelete: undefined } : own] as const,
    );
    const source = new MasterTableDataSource(scope, state, format);
    reshape(source, source.in(state), edited(format.subject, format.definition, { columns }));
  }
  const tables = catalog.list(state);
  for (const { format } of tables) {
    const referrers = expectedReferrers(format, tables);
    if (referrers.join() !== format.referrers.join()) catalog.redefine(state, format, { referrers });
  }
  return problems;
}
