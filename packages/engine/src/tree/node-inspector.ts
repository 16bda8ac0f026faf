import { PageField } from "@keelstore/journal/internal";
import { PageKind } from "../areas/address-space.js";
import type { PageInspector } from "../buffer/paged-resource.js";
import { Cell, CellFlag, countOf, levelOf, NodeField, Pointer, Slot, slotAt, Weighing } from "./node-layout.js";
import { MAX_KEY_BYTES } from "./ordered-tree.js";

/**
 * Checks each node's offsets and lengths once, as it enters memory. After that no code that reads or edits the node
 * can be led outside its page, so none checks again.
 */
export function nodeInspector(usablePageBytes: number): PageInspector {
  const maxCellBytes = (usablePageBytes - NodeField.Slots) / 2 - Slot.Bytes;
  return ({ view }, node) => {
    const kind: PageKind = view.getUint8(node + PageField.Kind);
    if (kind === PageKind.Heap) return undefined;
    const weighing: Weighing = view.getUint8(node + NodeField.Weighing);
    if (kind !== PageKind.Node || weighing > Weighing.ByValue) return "is of an unknown kind";
    const isLeaf = levelOf(view, node) === 0;
    const count = countOf(view, node);
    const prefixLength = view.getUint16(node + NodeField.PrefixLength, true);
    const lowestCell = usablePageBytes - view.getUint16(node + NodeField.CellBytes, true);
    if (slotAt(0, count) > lowestCell || (count === 0 && !isLeaf)) return "has a malformed node header";

    let liveBytes = 0;
    for (let index = 0; index < count; index++) {
      const cell = view.getUint16(slotAt(node, index) + Slot.Cell, true);
      if (cell < lowestCell || cell + Cell.Key > usablePageBytes) return "has a slot that points outside its cells";
      const lengths = view.getInt32(node + cell, true);
      const keyLength = lengths & CellFlag.LengthMask;
      const valueLength = lengths >>> 16;
      const bytes = Cell.Key + keyLength + valueLength;
      const large = (lengths & CellFlag.Large) !== 0;
      if (cell + bytes > usablePageBytes || bytes > maxCellBytes) return "has a cell that is too long";
      if (keyLength > MAX_KEY_BYTES || (keyLength < prefixLength && (isLeaf || index > 0)))
        return "has a malformed key";
      if ((large || !isLeaf) && valueLength !== Pointer.Bytes) return "has a malformed pointer";
      if (weighing === Weighing.ByValue && (large || valueLength < 6)) return "has an entry with no weight";
      liveBytes += bytes;
    }
    const garbageBytes = view.getUint16(node + NodeField.GarbageBytes, true);
    return liveBytes + garbageBytes === usablePageBytes - lowestCell ? undefined : "has cells that do not add up";
  };
}
