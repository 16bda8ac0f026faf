import type { Database, SpaceOwner, SpaceUsage } from "@keelstore/node";
import { openMap } from "./maps.js";
import { type ColumnInfo, columnsOf } from "./tables.js";

/** A stored table, with the space that it takes. */
export interface TableSummary {
  readonly name: string;
  readonly rows: number;
  readonly bytes: number;
  readonly columns: readonly ColumnInfo[];
  readonly primaryKey: readonly string[];
  readonly indexes: readonly {
    readonly columns: readonly string[];
    readonly unique: boolean;
    readonly each?: string;
    readonly bytes: number;
  }[];
}

/** What a store holds: the output of `info --json`. */
export interface Summary {
  readonly store: string;
  readonly pageSize: number;
  readonly encrypted: boolean;
  readonly sizeBytes: number;
  readonly usedBytes: number;
  readonly freeBytes: number;
  readonly journalBytes: number;
  readonly dataFileBytes: number;
  readonly systemBytes: number;
  readonly closedCleanly: boolean;
  readonly tables: readonly TableSummary[];
  readonly maps: readonly {
    readonly name: string;
    readonly entries: number;
    readonly values: string;
    readonly bytes: number;
  }[];
}

/** Lists a store's contents, and measures them. */
export function survey(db: Database): { summary: Summary; usage: SpaceUsage } {
  const usage = db.spaceUsage();
  const { pageSize, encrypted, journalBytes, recovery } = db.stats();
  const sizes = new Map(
    usage.owners.map(({ kind, name, columns, bytes }) => [JSON.stringify([kind, name, columns]), bytes]),
  );
  const bytesOf = (kind: SpaceOwner["kind"], name = "", columns: readonly string[] = []) =>
    sizes.get(JSON.stringify([kind, name, columns])) ?? 0;
  const tables = db.listTables().map((name) => {
    const { definition, rowCount } = db.table(name);
    return {
      name,
      rows: rowCount,
      bytes: bytesOf("table", name),
      columns: columnsOf(definition),
      primaryKey: definition.primaryKey,
      indexes: definition.indexes.map((index) => ({ ...index, bytes: bytesOf("index", name, index.columns) })),
    };
  });
  const maps = db
    .listMaps()
    .map((map) => ({ ...map, entries: openMap(db, map).count(), bytes: bytesOf("map", map.name) }));
  const summary = {
    store: db.name,
    pageSize,
    encrypted,
    sizeBytes: usage.sizeBytes,
    usedBytes: usage.sizeBytes - bytesOf("free"),
    freeBytes: bytesOf("free"),
    journalBytes,
    dataFileBytes: bytesOf("files"),
    systemBytes: bytesOf("system"),
    closedCleanly: recovery.closedCleanly,
    tables,
    maps,
  };
  return { summary, usage };
}
