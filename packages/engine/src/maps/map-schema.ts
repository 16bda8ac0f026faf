import type { ByteBuffer } from "../base/byte-buffer.js";
import { fault, preview } from "../base/faults.js";
import { Region } from "../base/region.js";
import { decodeText } from "../encoding/text.js";
import { MAX_TREE_NAME_BYTES, nameKey } from "../transactions/catalog.js";
import type { State } from "../transactions/scope.js";

/** Starts the name of a map's tree, and the key of its entry in the schema. The entry's value names its encoding. */
export const MAP_PREFIX = "m";
const AFTER_MAP_PREFIX = "n";

/** One of a store's maps. */
export interface MapInfo {
  readonly name: string;
  /** The name of a built-in encoding, `"codec"`, or `"codec:"` and the codec's name. */
  readonly values: string;
}

/** The key of a map's schema entry. Throws if `name` cannot name a map. */
export function mapKey(storeName: string, name: unknown): ByteBuffer {
  if (typeof name !== "string") {
    throw fault("INVALID_ARGUMENT", storeName, `a map's name must be a string, not ${preview(name)}`);
  }
  const key = name.length < MAX_TREE_NAME_BYTES ? nameKey(MAP_PREFIX + name) : undefined;
  if (key !== undefined && key.length <= MAX_TREE_NAME_BYTES) return key;
  throw fault("LIMIT", storeName, `a map's name is at most ${MAX_TREE_NAME_BYTES - 1} bytes long: ${preview(name)}`);
}

/** The name of a map's encoding, or `undefined` if there is no such map. */
export function storedEncodingOf(state: State, key: ByteBuffer): string | undefined {
  const bytes = state.schema.peek(key);
  return bytes && decodeText(new Region(bytes), 0, bytes.length);
}

/** In order of name. */
export function listMaps(state: State): MapInfo[] {
  const maps: MapInfo[] = [];
  for (const scan = state.schema.scan({ low: nameKey(MAP_PREFIX), high: nameKey(AFTER_MAP_PREFIX) }); scan.next(); ) {
    maps.push({
      name: decodeText(scan.leaf, scan.keyStart + MAP_PREFIX.length, scan.keyEnd),
      values: decodeText(scan.valueRegion, scan.valueStart, scan.valueEnd),
    });
  }
  return maps;
}

/** Returns whether there was such a map. */
export function dropMap(state: State, name: string, key: ByteBuffer): boolean {
  if (!state.schema.delete(key)) return false;
  state.tree(MAP_PREFIX + name).drop();
  return true;
}
