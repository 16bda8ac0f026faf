import { basename, extname } from "node:path";
import { isatty } from "node:tty";
import { type Database, isKeelstoreError, open } from "@keelstore/node";
import { ColumnPlanner } from "../infer/column-planner.js";
import { profileColumns } from "../infer/column-profile.js";
import type { Declared } from "../infer/conventions.js";
import { TypedRows } from "../infer/typed-rows.js";
import { InputError } from "../input/input-error.js";
import { InputFile } from "../input/input-file.js";
import { openSource, type SourceOptions } from "../input/open-source.js";
import { Notes, type RowSource } from "../input/row-source.js";
import { UsageError } from "../process/usage-error.js";
import { removingOnFailure } from "../stores/new-store.js";
import { closing } from "../stores/store-access.js";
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
  const backend = stores.backend(store);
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
        const rows = insertRows(source, target);
        const columns = columnsOf(target.table.definition);
        const unfilled = columns.filter((column) => !target.plans.some((plan) => plan.name === column.name));
        if (rows > 0 && unfilled.length > 0) {
          notes.add("unfilled", `${source.name} has no values for ${listNames(unfilled.map((column) => column.name))}`);
        }
        host.report({ label: "Saving" });
        return { table: name, created: target.isNew, rows, columns };
      });
    outcome = host.protect(() => removingOnFailure(backend, (watched) => closing(open(watched, stores.options), load)));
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

function insertRows(source: RowSource, { table, plans }: Target): number {
  const rows = new TypedRows(source, plans);
  try {
    return table.insertMany(rows);
  } catch (error) {
    const isAboutRow = isKeelstoreError(error, "CONSTRAINT") || isKeelstoreError(error, "LIMIT");
    if (!isAboutRow || rows.line === undefined) throw error;
    throw new InputError({ file: source.name, line: rows.line }, error.message, error.code);
  }
}

function describe({ table, created, rows, columns }: Outcome): string[] {
  if (!created) return [`Added ${counted(rows, "row")} to the table ${excerpt(table)}.`];
  return [
    `Imported ${counted(rows, "row")} into the new table ${excerpt(table)}.`,
    `Columns: ${columns.map(({ name, type }) => `${name} (${type})`).join(", ")}`,
  ];
}
