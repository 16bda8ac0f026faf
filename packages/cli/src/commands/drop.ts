import { type Database, KeelstoreError } from "@keelstore/node";
import { UsageError } from "../process/usage-error.js";
import { existingMap } from "../stores/maps.js";
import { columnsOf, notInStore } from "../stores/tables.js";
import { counted } from "../values/amounts.js";
import { listNames } from "../values/column-names.js";
import { excerpt, visible } from "../values/visible-text.js";
import type { Context } from "./context.js";

/** The flags of `drop`. */
export interface DropOptions {
  readonly table?: boolean;
  readonly map?: boolean;
  readonly yes?: boolean;
}

interface Doomed {
  readonly kind: "table" | "map";
  readonly name: string;
  readonly count: number;
}

/** Deletes a table or a map with all that it holds. On a terminal it asks first. */
export function drop({ host, printer, stores }: Context, store: string, name: string, options: DropOptions): void {
  let confirmed: Doomed | undefined;
  if (host.ask !== undefined && !options.yes) {
    // The store is closed again before the question, so that nobody is locked out while it waits for an answer.
    confirmed = stores.reading(store, (db) => find(db, name, options));
    const answer = host.ask(visible(`Drop ${describe(confirmed)}? This cannot be undone. [y/N] `));
    if (!/^y(es)?$/i.test(answer.trim())) throw new Error("nothing was dropped");
  }
  const dropped = host.protect(() =>
    stores.changing(store, (db) =>
      db.transaction(() => {
        const doomed = find(db, name, options);
        if (confirmed !== undefined && describe(confirmed) !== describe(doomed)) {
          throw new KeelstoreError("CONFLICT", `${db.name}: it is now ${describe(doomed)}, so nothing was dropped`);
        }
        if (doomed.kind === "table") db.dropTable(name);
        else db.dropMap(name);
        return doomed;
      }),
    ),
  );
  printer.result(dropped, [`Dropped ${describe(dropped)}.`]);
}

function find(db: Database, name: string, options: DropOptions): Doomed {
  const isTable = !options.map && db.hasTable(name);
  const isMap = !options.table && db.hasMap(name);
  if (isTable && isMap) {
    throw new UsageError(`both a table and a map are called ${excerpt(name)}; choose with --table or --map`);
  }
  if (isTable) refuseIfReferenced(db, name);
  if (isTable) return { kind: "table", name, count: db.table(name).rowCount };
  if (isMap) return { kind: "map", name, count: existingMap(db, name).count() };
  throw notInStore(db, options.map ? "map" : options.table ? "table" : "table or map", name);
}

/** The store would refuse too, but only after the question had been answered. */
function refuseIfReferenced(db: Database, name: string): void {
  const refers = (table: string) => columnsOf(db.table(table).definition).some(({ references }) => references === name);
  const children = db.listTables().filter((table) => table !== name && refers(table));
  if (children.length === 0) return;
  const problem = `the table ${excerpt(name)} cannot be dropped while it is referred to by ${listNames(children)}`;
  throw new KeelstoreError("CONSTRAINT", `${db.name}: ${problem}`);
}

function describe({ kind, name, count }: Doomed): string {
  const content = kind === "table" ? counted(count, "row") : counted(count, "entry", "entries");
  return `the ${kind} ${excerpt(name)} with its ${content}`;
}
