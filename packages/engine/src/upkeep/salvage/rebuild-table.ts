import { isKeelstoreError } from "@keelstore/api";
import { preview } from "../../base/faults.js";
import { listNames } from "../../tables/schema/definition.js";
import { dropIndex } from "../../tables/storage/alterations.js";
import { MasterTableDataSource } from "../../tables/storage/master-table-data-source.js";
import { highestKey } from "../../tables/storage/sequence.js";
import type { TableFormat } from "../../tables/storage/table-format.js";
import { DatabaseScope } from "../../transactions/database-scope.js";
import type { DraftStore } from "../draft-store.js";
import type { ProgressMeter } from "../progress.js";

/** Builds a table's indexes from its rows, and moves its sequence past them. Returns a line for each index dropped. */
export function rebuildTable(draft: DraftStore, format: TableFormat, meter: ProgressMeter): string[] {
  const { state } = draft;
  const source = new MasterTableDataSource(new DatabaseScope(draft.store), format);
  const problems: string[] = [];
  if (format.hasIntegerKey) source.noteKey(state, highestKey(source.in(state)));
  for (const [place, { names }] of format.indexes.entries()) {
    const table = source.in(state);
    const { allocatedBytes } = state.heap;
    try {
      table.buildIndex(place - problems.length);
    } catch (error) {
      // Pages of different ages can hold rows that never existed together. The rows matter more than the index.
      if (!isKeelstoreError(error, "CONSTRAINT")) throw error;
      dropIndex(source.catalog, table, names);
      const index = `the unique index on ${listNames(names)}`;
      problems.push(`table ${preview(format.definition.name)}: ${index} was dropped, as the rows repeat its values`);
    }
    meter.advance(state.heap.allocatedBytes - allocatedBytes);
  }
  return problems;
}
