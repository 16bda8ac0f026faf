import type { OrderedMap } from "@keelstore/node";
import { isPlainJson } from "../notation/kinds.js";
import { notationExcerpt } from "../notation/write-notation.js";
import { jsonArray } from "../output/json-writer.js";
import { type ResultSet, reporting } from "../output/result-set.js";
import { existingMap } from "../stores/maps.js";
import { notInStore, tableResult } from "../stores/tables.js";
import type { Context } from "./context.js";
import { chosenWriter, type FormatOptions } from "./output-format.js";

/** The flags of `export`. */
export interface ExportOptions extends FormatOptions {
  readonly map?: boolean;
}

/** Streams a table or a map to standard output. */
export function exportRows(context: Context, store: string, name: string, options: ExportOptions): void {
  const { host, printer, stores } = context;
  const write = chosenWriter(context, options) ?? jsonArray;
  const stream = (result: ResultSet, total: number) =>
    printer.stream(write(reporting(result, host, "Exporting", total)));
  stores.reading(store, (db) => {
    if (!options.map && db.hasTable(name)) {
      const table = db.table(name);
      return stream(tableResult(table), table.rowCount);
    }
    if (!options.map && !db.hasMap(name)) throw notInStore(db, "table or map", name);
    const map = existingMap(db, name);
    stream(
      mapResult(map, (text) => printer.note(text)),
      map.count(),
    );
  });
}

/** A map's entries, with a note on the first whose type an export does not show. */
function mapResult(map: OrderedMap, note: (text: string) => void): ResultSet {
  let isNoted = false;
  return {
    columns: ["key", "value"],
    *rows() {
      for (const entry of map.entries()) {
        if (!isNoted && !isPlainJson(entry)) {
          isNoted = true;
          const loss = `the entry ${notationExcerpt(entry[0])} has a type that JSON and CSV lack, and is exported without it`;
          note(`${loss}; keelstore scan keeps every type`);
        }
        yield entry;
      }
    },
  };
}
