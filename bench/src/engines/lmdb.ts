import { foldEntry, type Shape } from "../maps/shapes.js";
import { describePackage } from "../report/machine.js";
import { type MapEngine, type MapStore, RANGE_LENGTH, type Tuning } from "./map-engine.js";

async function openLmdb<V>(directory: string, shape: Shape<V>, { durable }: Tuning): Promise<MapStore<V>> {
  const { open } = await import("lmdb");
  const db = open<V, string>(directory, {
    noSubdir: false,
    mapSize: 2 ** 34,
    noMemInit: true,
    // With overlappingSync, putSync returns before its commit is on disk.
    overlappingSync: false,
    noSync: !durable,
    useWritemap: !durable,
    ...(shape.values === "text" ? { encoding: "string" } : { sharedStructuresKey: Symbol.for("structures") }),
  });

  function digestOf(range: { start?: string; limit?: number }): number {
    let digest = 0;
    for (const { key, value } of db.getRange(range)) digest = foldEntry(digest, shape, key, value);
    return digest;
  }

  return {
    load(chunks) {
      db.transactionSync(() => {
        for (const chunk of chunks) for (const [key, value] of chunk) db.putSync(key, value);
      });
    },
    get: (key) => db.get(key),
    put(key, value) {
      db.putSync(key, value);
    },
    scan: () => digestOf({}),
    range: (start) => digestOf({ start, limit: RANGE_LENGTH }),
    close: () => db.close(),
  };
}

/** LMDB. Its cache is the operating system's, which nothing here limits. */
export const lmdb: MapEngine = {
  name: "lmdb",
  role: "peer",
  settings: `${describePackage("lmdb")}: \`putSync\`, \`overlappingSync: false\`, \`noMemInit\`; the string encoding for text, shared structures for objects; relaxed is \`noSync\` with \`useWritemap\``,
  open: openLmdb,
};
