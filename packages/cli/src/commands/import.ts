import { basename, extname } from "node:path";
import { isatty } from "node:tty";
import { type Database, type DataTable, isKeelstoreError } from "@keelstore/node";
import { ColumnPlanner } from "../infer/column-planner.js";
import { profileColumns } from "../infer/column-profile.js";
import type { Declared } from "../infer/conventions.js";
import { TypedRows } from "../infer/typed-rows.js";
import { InputError } from "../input/input-error.js";
import { InputFile } from "../input/input-file.js";
import { openSource, type SourceOptions } from "../input/open-source.js";
import { Notes, type RowSource } from "../input/row-source.js";
import { UsageError } from "../process/usage-error.js";
import { type ColumnInfo, columnsOf } from "../stores/tables.js";
import { counted } from "../values/amounts.js";
import { listNames } from "../values/column-names.js";
import { excerpt } from "../values/visible-text.js";
import type { Context } from "./context.js";
import { prepareTarget, type Target, type TargetOptions } from "./import-target.js";

/** The flags of `import`. */
export interface ImportOptions extends SourceOptions, TargetOptions, Declared {
  readonly table?: string;
}

interface Outcome {
  readonly table: string;
  readonly created: boolean;
  readonly rows: number;
  /** With `--upsert`, how many of those rows had a key that was there already. */
  readonly updated?: number;
  readonly columns: readonly ColumnInfo[];
}

/**
 * Reads a file twice: once to learn its columns' types, and once to load it in one transaction. The store is opened
 * only in between, so that an export of the same store can be piped in.
 */
export function importFile(
  { host, printer, stores }: Context,
  store: string,
  given: string | undefined,
  options: ImportOptions,
): void {
  if (given === undefined && isatty(host.stdin)) throw new UsageError("name a file to import, or pipe one in");
  const path = given ?? "-";
  const name = options.table ?? tableNameFor(path);
  // A mistyped URL is refused before the file is read.
  stores.backend(store);
  const notes = new Notes();
  const file = new InputFile(path, host.stdin);
  const reportAs = (label: string) => {
    file.onRead = (done) => host.report({ label, done, total: file.sizeBytes });
  };
  let outcome: Outcome;
  try {
    const source = openSource(file, options, notes);
    reportAs("Reading");
    const planner = new ColumnPlanner(source, profileColumns(source), options, notes);
    reportAs("Importing");
    const load = (db: Database) =>
      db.transaction(() => {
        const target = prepareTarget(db, name, source, planner, options);
        const rowsBefore = target.table.rowCount;
        const rows = writeRows(source, target, options.upsert === true);
        const counts = options.upsert ? { rows, updated: rows - (target.table.rowCount - rowsBefore) } : { rows };
        const columns = columnsOf(target.table.definition);
        const unfilled = columns.filter((column) => !target.plans.some((plan) => plan.name === column.name));
        if (rows > 0 && unfilled.length > 0) {
          notes.add("unfilled", `${source.name} has no values for ${listNames(unfilled.map((column) => column.name))}`);
        }
        host.report({ label: "Saving" });
        return { table: name, created: target.isNew, ...counts, columns };
      });
    outcome = host.protect(() => stores.creating(store, load));
  } finally {
    file.close();
  }
  for (const note of notes.list()) printer.note(note);
  printer.result({ ...outcome, notes: notes.list() }, describe(outcome));
}

function tableNameFor(path: string): string {
  if (path === "-" || /^\/dev\/(stdin|fd\/\d+)$/.test(path)) {
    throw new UsageError("a pipe has no name to give the table; choose one with --table");
  }
  // macOS hands out names with their accents apart, which nobody types.
  return basename(path, extname(path)).normalize();
}

function writeRows(source: RowSource, { table, plans }: Target, isUpsert: boolean): number {
  const rows = new TypedRows(source, plans);
  try {
    if (!isUpsert) return table.insertMany(rows);
    return plans.length === table.definition.columnNames.length ? table.upsertMany(rows) : mergeRows(table, rows);
  } catch (error) {
    const isAboutRow = isKeelstoreError(error, "CONSTRAINT") || isKeelstoreError(error, "LIMIT");
    if (!isAboutRow || rows.line === undefined) throw error;
    throw new InputError({ file: source.name, line: rows.line }, error.message, error.code);
  }
}

/** Upserts rows that lack some columns. A stored row keeps its values in those, where `upsert` would clear them. */
function mergeRows(table: DataTable, rows: TypedRows): number {
  const { primaryKey } = table.definition;
  let count = 0;
  for (const row of rows) {
    const key = primaryKey.length === 1 ? row[primaryKey[0]] : primaryKey.map((name) => row[name]);
    if (!table.update(key, row)) table.insert(row);
    count++;
  }
  return count;
}

function describe({ table, created, rows, updated, columns }: Outcome): string[] {
  const added = counted(rows - (updated ?? 0), "row");
  const updates = updated === undefined ? "" : `, and updated ${counted(updated, "row")}`;
  if (!created) return [`Added ${added} to the table ${excerpt(table)}${updates}.`];
  return [
    `Imported ${added} into the new table ${excerpt(table)}${updated ? `${updates} whose key came again` : ""}.`,
    `Columns: ${columns.map(({ name, type }) => `${name} (${type})`).join(", ")}`,
  ];
}
