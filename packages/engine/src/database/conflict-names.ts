import { ByteBuffer } from "../base/byte-buffer.js";
import { preview } from "../base/faults.js";
import { loadKey } from "../encoding/key-text.js";
import { decodeKey } from "../encoding/keys.js";
import { MAP_PREFIX } from "../maps/map-schema.js";
import { nameTableTree } from "../tables/table-upkeep.js";
import { TreeName } from "../transactions/catalog.js";
import type { Overlap } from "../transactions/key-set.js";
import type { StoreState } from "../transactions/store-state.js";
import { definitionOwner } from "../upkeep/definitions.js";
import { unlessMalformed } from "../upkeep/unless-malformed.js";

/** Says in the user's terms what two transactions both touched. The edge of a range need not be a key. */
export function nameOverlap({ tree, key: text }: Overlap, state: StoreState): string {
  const key = loadKey(text, new ByteBuffer());
  if (tree === TreeName.Schema) {
    const owner = text === MAP_PREFIX ? undefined : definitionOwner(state, key);
    return owner === undefined
      ? "the list or a definition of the maps, tables and procedures"
      : `the definition of ${owner}`;
  }
  if (tree === TreeName.Counters) return "a table's id sequence, or the count of renames,";
  const shown = unlessMalformed(() => preview(decodeKey(key.region, 0, key.length)));
  if (tree === TreeName.Files) return shown === undefined ? "a range of data files" : `data file ${shown}`;
  if (!tree.startsWith(MAP_PREFIX)) return nameTableTree(state, tree);
  return `${shown === undefined ? "a range" : `key ${shown}`} of map ${preview(tree.slice(MAP_PREFIX.length))}`;
}
