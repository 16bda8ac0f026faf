import { compareBytes, copyBytes, getUint48, Region } from "../base/region.js";
import { startOf } from "../buffer/page-ref.js";
import type { BTree } from "./btree.js";
import { firstKeyed } from "./node-edit.js";
import {
  Cell,
  cellAt,
  childAt,
  compareCells,
  countOf,
  headOf,
  isLarge,
  keyLengthOf,
  levelOf,
  NodeField,
  Pointer,
  Slot,
  slotAt,
  valueStartOf,
  weightOf,
} from "./node-layout.js";

/** Hears of each part of a tree that {@link checkTree} reaches. */
export interface TreeVisitor {
  /** Throws if the page has been met before, which keeps the walk finite. */
  node(page: number): void;
  area(id: number): void;
}

/** A key in a node's copy. */
interface KeyAt {
  readonly view: DataView;
  readonly cell: number;
}

/** Verifies a tree's order, heads and weights. Throws `CORRUPT` at the first fault. A `keyless` tree has no order. */
export function checkTree(tree: BTree, keyless: boolean, visitor: TreeVisitor): void {
  if (!tree.exists()) return;
  const { nodes } = tree;
  const { usablePageBytes } = tree.workspace;
  const root = nodes.readRoot();
  const rootLevel = levelOf(nodes.viewOf(root), startOf(root));
  const copies = Array.from({ length: rootLevel + 1 }, () => new Region(new Uint8Array(usablePageBytes)));

  const walk = (page: number, level: number, low: KeyAt | undefined, high: KeyAt | undefined): number => {
    visitor.node(page);
    nodes.pages.pause();
    const ref = level === rootLevel ? nodes.readRoot() : nodes.readChild(page, level);
    copyBytes(nodes.pool.regionOf(ref), startOf(ref), copies[level], 0, usablePageBytes);
    const { view } = copies[level];
    const count = countOf(view, 0);
    const problem = keyless ? undefined : keyProblem(view, low, high);
    if (problem !== undefined) throw nodes.pages.damage(page, problem);

    for (let index = 0; index < count; index++) {
      const cell = cellAt(view, 0, index);
      if (level > 0) {
        const from = index === 0 ? low : { view, cell };
        const to = index + 1 === count ? high : { view, cell: cellAt(view, 0, index + 1) };
        if (walk(childAt(view, 0, index), level - 1, from, to) !== weightOf(view, 0, index, index + 1)) {
          throw nodes.pages.damage(page, "miscounts one of its subtrees");
        }
      } else if (isLarge(view, cell)) {
        const pointer = valueStartOf(view, cell);
        const area = getUint48(view, pointer + Pointer.Area);
        nodes.heap.expectArea(area, view.getUint32(pointer + Pointer.AreaLength, true));
        visitor.area(area);
      }
    }
    return weightOf(view, 0, 0, count);
  };
  walk(nodes.root, rootLevel, undefined, undefined);
}

function keyProblem(view: DataView, low: KeyAt | undefined, high: KeyAt | undefined): string | undefined {
  const prefixLength = view.getUint16(NodeField.PrefixLength, true);
  const first = firstKeyed(view, 0);
  const count = countOf(view, 0);
  for (let index = first; index < count; index++) {
    const cell = cellAt(view, 0, index);
    const key = cell + Cell.Key;
    if (index > first && compareCells(view, cell, view, cellAt(view, 0, index - 1)) <= 0) {
      return "has keys that are out of order";
    }
    if (
      (index === first && low && compareCells(view, cell, low.view, low.cell) < 0) ||
      (index === count - 1 && high && compareCells(view, cell, high.view, high.cell) >= 0)
    ) {
      return "has a key that belongs in another node";
    }
    const head = headOf(view, key + prefixLength, keyLengthOf(view, cell) - prefixLength);
    const hasPrefix =
      compareBytes(view, key, prefixLength, view, cellAt(view, 0, first) + Cell.Key, prefixLength) === 0;
    if (!hasPrefix || head !== view.getInt32(slotAt(0, index) + Slot.Head, true))
      return "has a slot that misstates its key";
  }
  return undefined;
}
