import type { Table } from "@keelstore/node";
import { gridLines } from "../output/grid.js";
import { parseColumns, parseSortKeys } from "../query/column-lists.js";
import { parseWhere } from "../query/where.js";
import { columnsOf, notInStore, tableResult } from "../stores/tables.js";
import type { Context } from "./context.js";
import { chosenWriter, type FormatOptions } from "./output-format.js";

/** The flags of `query`. */
export interface QueryOptions extends FormatOptions {
  readonly where?: readonly string[];
  readonly select?: readonly string[];
  readonly orderBy?: readonly string[];
  readonly limit?: number;
  readonly offset?: number;
  readonly count?: boolean;
  readonly explain?: boolean;
  readonly wide?: boolean;
}

/** Prints the rows of a table that the flags select, their number, or the plan for finding them. */
export function query(context: Context, store: string, name: string, options: QueryOptions): void {
  const { host, printer, stores } = context;
  const write = chosenWriter(context, options);
  stores.reading(store, (db) => {
    if (!db.hasTable(name)) throw notInStore(db, "table", name);
    const table = refine(db.table(name), options);
    if (options.explain) {
      const plan = table.printGraph().trimEnd();
      printer.result({ plan }, plan.split("\n"));
      return;
    }
    host.report({ label: "Searching" });
    if (options.count) {
      const count = table.count();
      printer.result({ count }, [String(count)]);
      return;
    }
    const result = tableResult(table);
    printer.stream(write?.(result) ?? gridLines(result, options.wide ? undefined : host.terminalWidth));
  });
}

function refine(stored: Table, { where = [], orderBy, offset, limit, select }: QueryOptions): Table {
  const types = new Map(columnsOf(stored.definition).map(({ name, type }) => [name, type]));
  const names = [...types.keys()];
  let table = stored;
  for (const condition of where) table = table.where(parseWhere(condition, types));
  if (orderBy)
    table = table.orderBy(parseSortKeys(orderBy, names).map(({ column, direction }) => [column, direction] as const));
  if (offset !== undefined) table = table.offset(offset);
  if (limit !== undefined) table = table.limit(limit);
  if (select && select.join() !== "*") table = table.select(...parseColumns("--select", select, names));
  return table;
}
