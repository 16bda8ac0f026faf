import type { Heap } from "../areas/heap.js";
import { Block } from "../areas/heap-format.js";
import type { TreeVisitor } from "../tree/tree-check.js";

/** The nodes and areas that the trees refer to, as one bit for each place where one can start. */
export class ReachedBlocks implements TreeVisitor {
  private readonly nodes: Uint8Array;
  private readonly areas: Uint8Array;

  constructor(private readonly heap: Heap) {
    const { pages, space } = heap;
    this.nodes = new Uint8Array(Math.ceil(pages.pageCount / 8));
    this.areas = new Uint8Array(Math.ceil((pages.pageCount * space.pageBytes) / Block.MinBytes / 8));
  }

  node(page: number): void {
    if (setBit(this.nodes, page)) throw this.heap.pages.damage(page, "is referred to twice");
  }

  area(id: number): void {
    const { pages, space } = this.heap;
    if (!setBit(this.areas, id / Block.MinBytes)) return;
    throw pages.damage(space.pageOf(id), "has an area that is referred to twice");
  }

  /** Ask once for each block. */
  has(address: number, isNode: boolean): boolean {
    return isNode ? setBit(this.nodes, this.heap.space.pageOf(address)) : setBit(this.areas, address / Block.MinBytes);
  }
}

/** Returns whether the bit was set already. */
function setBit(bits: Uint8Array, position: number): boolean {
  const at = Math.floor(position / 8);
  const bit = 1 << Math.floor(position % 8);
  const wasSet = (bits[at] & bit) !== 0;
  bits[at] |= bit;
  return wasSet;
}
