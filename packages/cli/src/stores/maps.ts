import type { Codec, Database, MapInfo, OrderedMap } from "@keelstore/node";

/** Opens any map. One that a program wrote through its own codec is read as the bytes that were stored. */
export function openMap(db: Database, { name, values }: MapInfo): OrderedMap {
  const codecName = /^codec(?::(.*))?$/s.exec(values);
  if (codecName === null) return db.map(name);
  const codec: Codec<unknown> = {
    name: codecName[1],
    encode: () => new Uint8Array(),
    decode: (bytes) => bytes.slice(),
  };
  return db.map(name, { values: codec });
}
