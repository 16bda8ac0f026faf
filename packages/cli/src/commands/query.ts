import type { Table } from "@keelstore/node";
import { gridLines } from "../output/grid.js";
import { UsageError } from "../process/usage-error.js";
import { parseColumns, parseSortKeys } from "../query/column-lists.js";
import { parseSelection, rowCount, type Selected } from "../query/selection.js";
import type { Doubt } from "../query/sql-habits.js";
import { parseCondition } from "../query/where.js";
import { columnsOf, notInStore, tableResult } from "../stores/tables.js";
import { excerpt } from "../values/visible-text.js";
import type { Context } from "./context.js";
import { chosenWriter, type FormatOptions } from "./output-format.js";

/** The flags of `query`. */
export interface QueryOptions extends FormatOptions {
  readonly where?: readonly string[];
  readonly select?: readonly string[];
  readonly groupBy?: readonly string[];
  readonly having?: readonly string[];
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
    const { table, remarks } = refine(db.table(name), options);
    if (options.explain) {
      const plan = table.printGraph().trimEnd();
      printer.result({ plan }, plan.split("\n"));
      return;
    }
    host.report({ label: "Searching" });
    if (options.count) {
      const count = table.count();
      printer.result({ count }, [String(count)]);
    } else {
      const result = tableResult(table);
      printer.stream(write?.(result) ?? gridLines(result, options.wide ? undefined : host.terminalWidth));
    }
    for (const remark of remarks()) printer.note(remark);
  });
}

/** Applies the flags in the order that SQL applies its clauses. `remarks` may have to search the table. */
function refine(stored: Table, options: QueryOptions): { table: Table; remarks(): string[] } {
  const { select, groupBy, having, orderBy, offset, limit } = options;
  const names = stored.definition.columnNames;
  const matching = filter(stored, "--where", options.where);
  const filters = [matching];
  let { table } = matching;
  let selection = select && select.join() !== "*" ? parseSelection(select, names) : undefined;
  let sortKeys: (readonly [string, "asc" | "desc"])[] = [];
  if (groupBy || selection?.some(({ aggregate }) => aggregate)) {
    const keys = parseColumns("--group-by", groupBy ?? [], names);
    selection ??= [...keys.map((name) => ({ name })), rowCount(keys)];
    const groups = filter(group(table, keys, selection), "--having", having);
    filters.push(groups);
    table = groups.table;
    sortKeys = keys.map((key) => [key, "asc"]);
  } else if (having) {
    throw new UsageError("--having chooses among groups, so it needs --group-by; --where chooses rows");
  }
  if (orderBy) {
    const given = parseSortKeys(orderBy, table.definition.columnNames);
    const tieBreakers = sortKeys.filter(([key]) => !given.some(({ column }) => column === key));
    sortKeys = [...given.map(({ column, direction }) => [column, direction] as const), ...tieBreakers];
  }
  if (sortKeys.length > 0) table = table.orderBy(sortKeys);
  if (offset !== undefined) table = table.offset(offset);
  if (limit !== undefined) table = table.limit(limit);
  if (selection) table = table.select(...selection.map(({ name }) => name));
  return { table, remarks: () => filters.flatMap(dueRemarks) };
}

interface Filtered {
  readonly table: Table;
  readonly doubts: readonly Doubt[];
}

function filter(table: Table, flag: string, conditions: readonly string[] = []): Filtered {
  const types = new Map(columnsOf(table.definition).map(({ name, type }) => [name, type]));
  const parsed = conditions.map((text) => parseCondition(flag, text, types));
  return {
    table: parsed.reduce<Table>((rows, { predicate }) => rows.where(predicate), table),
    doubts: parsed.flatMap(({ doubts }) => doubts),
  };
}

function dueRemarks({ table, doubts }: Filtered): string[] {
  const isEmpty = doubts.some(({ onlyIfEmpty }) => onlyIfEmpty) && table.first() === undefined;
  return doubts.filter(({ onlyIfEmpty }) => isEmpty || !onlyIfEmpty).map(({ text }) => text);
}

function group(table: Table, keys: readonly string[], selection: readonly Selected[]): Table {
  for (const { name, aggregate } of selection) {
    if (aggregate === undefined && !keys.includes(name)) {
      const fix = `add it to --group-by, or select an aggregate such as max(${name})`;
      throw new UsageError(`--select: ${excerpt(name)} has many values in a group; ${fix}`);
    }
  }
  const aggregates = selection.flatMap(({ name, aggregate }) => (aggregate ? [[name, aggregate] as const] : []));
  return table.groupBy(keys, Object.fromEntries(aggregates)).untyped();
}
