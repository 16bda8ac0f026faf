// The entries of the schema tree, whichever layer wrote them. docs/format.md and docs/table-format.md give their keys.
import type { ByteBuffer } from "../base/byte-buffer.js";
import { preview } from "../base/faults.js";
import { keyText } from "../encoding/key-text.js";
import { decodeKeyElements } from "../encoding/keys.js";
import { decodeText } from "../encoding/text.js";
import { MAP_PREFIX } from "../maps/map-schema.js";
import { MIGRATION_PREFIX } from "../procedures/migrations.js";
import { PROCEDURE_PREFIX, parseProcedure } from "../procedures/stored-procedures.js";
import { Catalog, TABLE_BY_ID, TABLE_BY_NAME } from "../tables/storage/catalog.js";
import { peekEntry, schemaKey } from "../tables/storage/schema-entry.js";
import type { TableFormat } from "../tables/storage/table-format.js";
import { nameKey } from "../transactions/catalog.js";
import type { State } from "../transactions/scope.js";
import { unlessMalformed } from "./unless-malformed.js";

/** Says whose entry this is, as in `map "users"`, if that can be told. */
export function definitionOwner(state: State, key: ByteBuffer): string | undefined {
  const text = keyText(key);
  const named = (kind: string, name: unknown) => (name === undefined ? undefined : `${kind} ${preview(name)}`);
  return unlessMalformed(() => {
    if (text.startsWith(MAP_PREFIX)) return named("map", mapNameIn(key));
    if (text.startsWith(PROCEDURE_PREFIX)) return named("procedure", nameIn(key, PROCEDURE_PREFIX));
    if (text.startsWith(MIGRATION_PREFIX)) return named("migration", nameIn(key, MIGRATION_PREFIX));
    if (text.startsWith(TABLE_BY_ID)) return named("table", tableOf(state, nameIn(key, TABLE_BY_ID))?.definition.name);
    return text.startsWith(TABLE_BY_NAME) ? named("table", nameIn(key, TABLE_BY_NAME)) : undefined;
  });
}

/** Whether the entry under `key` can be read, and belongs there. A table's name is sound only beside its definition. */
export function isSoundDefinition(state: State, key: ByteBuffer): boolean {
  const text = keyText(key);
  const isKeyOf = (prefix: string, name?: string) => name !== undefined && keyText(schemaKey(prefix, name)) === text;
  const isSound = unlessMalformed(() => {
    const entry = peekEntry(state, key) ?? "";
    if (text.startsWith(MAP_PREFIX)) return keyText(nameKey(MAP_PREFIX + mapNameIn(key))) === text;
    if (text.startsWith(PROCEDURE_PREFIX)) return isKeyOf(PROCEDURE_PREFIX, parseProcedure("", entry).definition.name);
    if (text.startsWith(TABLE_BY_ID)) return isKeyOf(TABLE_BY_ID, tableOf(state, nameIn(key, TABLE_BY_ID))?.id);
    return !text.startsWith(TABLE_BY_NAME) || isKeyOf(TABLE_BY_NAME, tableOf(state, entry)?.definition.name);
  });
  return isSound === true;
}

function tableOf(state: State, id: unknown): TableFormat | undefined {
  return typeof id === "string" ? new Catalog("").byId(state, id)?.format : undefined;
}

function mapNameIn({ region, length }: ByteBuffer): string {
  return decodeText(region, MAP_PREFIX.length, length);
}

function nameIn({ region, length }: ByteBuffer, prefix: string): unknown {
  return decodeKeyElements(region, prefix.length, length)[0];
}
