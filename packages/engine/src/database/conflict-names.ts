import { preview } from "../base/faults.js";
import { Region } from "../base/region.js";
import { decodeKey } from "../encoding/keys.js";
import { MAP_PREFIX } from "../maps/map-schema.js";
import { nameTableTree } from "../tables/table-upkeep.js";
import { TreeName } from "../transactions/catalog.js";
import type { Overlap } from "../transactions/key-set.js";
import type { StoreState } from "../transactions/store-state.js";

/** Says in the user's terms what two transactions both touched. */
export function nameOverlap({ tree, key }: Overlap, state: StoreState): string {
  if (tree === TreeName.Schema) return "the list or a definition of the maps, tables and procedures";
  const shown = showKey(key);
  if (tree === TreeName.Files) return shown === undefined ? "a range of data files" : `data file ${shown}`;
  if (!tree.startsWith(MAP_PREFIX)) return nameTableTree(state, tree);
  return `${shown === undefined ? "a range" : `key ${shown}`} of map ${preview(tree.slice(MAP_PREFIX.length))}`;
}

/** The edge of a range need not be a key. */
function showKey(text: string): string | undefined {
  try {
    return preview(decodeKey(new Region(Uint8Array.from(text, (byte) => byte.charCodeAt(0))), 0, text.length));
  } catch {
    return undefined;
  }
}
