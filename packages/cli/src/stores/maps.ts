import type { Codec, Database, Key, MapInfo, OrderedMap } from "@keelstore/node";
import { notInStore } from "./tables.js";

/** What the store knows of a map, if it has one of that name. */
export function findMap(db: Database, name: string): MapInfo | undefined {
  return db.listMaps().find((map) => map.name === name);
}

/** Opens a map that must exist. */
export function existingMap(db: Database, name: string): OrderedMap {
  const info = findMap(db, name);
  if (info === undefined) throw notInStore(db, "map", name);
  return openMap(db, info);
}

/** Opens any map. The values of one that a program wrote through its own codec are the bytes that were stored. */
export function openMap(db: Database, { name, values }: MapInfo): OrderedMap {
  const codecName = /^codec(?::(.*))?$/s.exec(values);
  if (codecName === null) return db.map(name);
  const codec: Codec<Uint8Array> = { name: codecName[1], encode: (bytes) => bytes, decode: (bytes) => bytes };
  return db.map<Key, Uint8Array>(name, { values: codec }) as OrderedMap;
}
