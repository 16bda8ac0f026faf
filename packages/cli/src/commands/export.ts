import type { Database } from "@keelstore/node";
import { jsonArray } from "../output/json-writer.js";
import type { ResultSet } from "../output/result-set.js";
import type { Host } from "../process/host.js";
import { openMap } from "../stores/maps.js";
import { notInStore, tableResult } from "../stores/tables.js";
import type { Context } from "./context.js";
import { chosenWriter, type FormatOptions } from "./output-format.js";

/** The flags of `export`. */
export interface ExportOptions extends FormatOptions {
  readonly map?: boolean;
}

const ROWS_PER_REPORT = 256;

/** Streams a table or a map to standard output. */
export function exportRows(context: Context, store: string, name: string, options: ExportOptions): void {
  const { host, printer, stores } = context;
  const write = chosenWriter(context, options) ?? jsonArray;
  stores.reading(store, (db) => {
    const { result, total } = find(db, name, options.map === true);
    printer.stream(write(reporting(result, total, host)));
  });
}

function find(db: Database, name: string, isMap: boolean): { result: ResultSet; total: number } {
  if (!isMap && db.hasTable(name)) {
    const table = db.table(name);
    return { result: tableResult(table), total: table.rowCount };
  }
  const info = db.listMaps().find((map) => map.name === name);
  if (info === undefined) throw notInStore(db, isMap ? "map" : "table or map", name);
  const map = openMap(db, info);
  return { result: { columns: ["key", "value"], rows: () => map.entries() }, total: map.count() };
}

function reporting({ columns, rows }: ResultSet, total: number, host: Host): ResultSet {
  return {
    columns,
    *rows() {
      let done = 0;
      for (const row of rows()) {
        if (done++ % ROWS_PER_REPORT === 0) host.report({ label: "Exporting", done, total });
        yield row;
      }
    },
  };
}
