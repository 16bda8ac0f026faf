import type { ByteBuffer } from "../base/byte-buffer.js";
import { startOf } from "../buffer/page-ref.js";
import type { BTree } from "./btree.js";
import type { SortedCells } from "./cell-batch.js";
import { Cell, cellBytesOf, compareKey, hintsOf, Slot, valueStartOf } from "./node-layout.js";

/** Keys that came in no order will have more put among them, so their leaves are left this full. */
const SHUFFLED_FILL = 0.85;
/** Once this share of a leaf has been put into it in a row, laying it out anew costs less than going on singly. */
const DENSE_SHARE = 0.25;

/** How a leaf's turn ended. */
const enum Rest {
  None,
  InThisLeaf,
  Elsewhere,
}

/** Puts cells that hold their whole values: singly where they are far apart, and a leaf at a time where they are dense. */
export function loadSorted(tree: BTree, cells: SortedCells): void {
  const { cursor, staging } = tree.workspace.editor;
  const { key, value } = tree.workspace.sortedLoad;
  let lastLeaf = 0;
  let bytesInARow = 0;
  for (let more = cells.next(); more; ) {
    const { region, cell } = cells;
    key.reset().appendRange(region, cell + Cell.Key, valueStartOf(region.view, cell));
    if (bytesInARow >= staging.capacity * DENSE_SHARE) {
      const rest = fillLeaf(tree, cells, key);
      if (rest === Rest.Elsewhere) bytesInARow = 0;
      more = rest !== Rest.None;
      continue;
    }
    value.reset().appendRange(region, valueStartOf(region.view, cell), cell + cellBytesOf(region.view, cell));
    tree.put(key, value, hintsOf(region.view, cell), true);
    bytesInARow = (cursor.pages[0] === lastLeaf ? bytesInARow : 0) + cellBytesOf(region.view, cell);
    lastLeaf = cursor.pages[0];
    more = cells.next();
  }
}

/** Merges cells into the leaf that covers the first one's key, for as long as two leaves can hold the result. */
function fillLeaf(tree: BTree, cells: SortedCells, firstKey: ByteBuffer): Rest {
  const { nodes } = tree;
  const { editor } = tree.workspace;
  const { cursor, staging } = editor;
  const { bound } = tree.workspace.sortedLoad;
  const ref = cursor.seek(nodes, firstKey);
  staging.reset(0, nodes.weighing);
  staging.addNode(nodes.pool.regionOf(ref), startOf(ref));
  const isBounded = cursor.upperBound(nodes, bound);
  tree.revision++;

  let rest = Rest.InThisLeaf;
  let index = 0;
  let bytesBefore = 0;
  let totalBytes = staging.bytesOf(0, staging.count);
  while (rest === Rest.InThisLeaf) {
    const { region, cell } = cells;
    const size = Slot.Bytes + cellBytesOf(region.view, cell);
    let order = 1;
    for (; index < staging.count; index++) {
      order = staging.compare(index, region.view, cell);
      if (order >= 0) break;
      bytesBefore += staging.bytesOf(index, index + 1);
    }
    // What follows the new cell came from one leaf. So a split exists if all up to it fits one, or all but it does.
    if (Math.min(bytesBefore + size, totalBytes) > staging.capacity || !staging.hasMemoryFor(size)) break;
    if (order === 0) {
      totalBytes -= staging.bytesOf(index, index + 1);
      nodes.freeLarge(staging.memory.view, staging.remove(index));
    }
    staging.insertCopy(index, region, cell);
    totalBytes += size;
    if (!cells.next()) rest = Rest.None;
    else if (isBounded && compareKey(bound, cells.region.view, cells.cell) <= 0) rest = Rest.Elsewhere;
  }

  const fill = cells.cameInOrder ? 1 : SHUFFLED_FILL;
  const isLastOfItsRange = isBounded && rest !== Rest.InThisLeaf;
  if (totalBytes <= staging.capacity) editor.replaceLeaf(nodes, staging.count);
  else editor.replaceLeaf(nodes, isLastOfItsRange ? staging.evenSplit() : staging.splitAfter(staging.capacity * fill));
  return rest;
}
