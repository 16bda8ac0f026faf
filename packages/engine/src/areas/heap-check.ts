import { type BlockInfo, BlockState } from "./boundary-tags.js";
import { Bin } from "./free-bins.js";
import type { Heap } from "./heap.js";
import { Block } from "./heap-format.js";

/** Verifies the tags and the bins, and shows each used block to `visit`. Throws `CORRUPT` at the first fault. */
export function checkHeap(heap: Heap, visit: (block: BlockInfo) => void): void {
  const { space, bins, pages } = heap;
  const damage = (address: number, problem: string) => pages.damage(space.pageOf(address), `${problem} at ${address}`);
  heap.verifyHeader();

  let freeCount = 0;
  let freeBytes = 0;
  let lastFree: BlockInfo | undefined;
  for (const block of heap.blocks()) {
    if (block.state !== BlockState.Free) {
      lastFree = undefined;
      visit(block);
      continue;
    }
    if (lastFree !== undefined) throw damage(block.address, "has two free blocks that touch");
    lastFree = block;
    freeCount++;
    freeBytes += block.size;
  }
  if (lastFree !== undefined) throw damage(lastFree.address, "has a free block that touches the wilderness");
  if (freeBytes !== bins.freeBytes) throw pages.damage(0, `counts ${bins.freeBytes} free bytes of ${freeBytes}`);

  let listed = 0;
  for (let bin = 0; bin < Bin.Count; bin++) {
    // Each block names the one before it, so a list cannot loop unnoticed.
    for (let previous = 0, address = bins.first(bin); address !== 0; listed++) {
      const { size } = bins.freeBlockAt(address);
      if (bins.binOf(address, size) !== bin) throw damage(address, "has a free block in the wrong bin");
      if (space.getNumber(address + Block.Previous) !== previous) throw damage(address, "has a broken bin link");
      previous = address;
      address = space.getNumber(address + Block.Next);
    }
  }
  if (listed !== freeCount) throw pages.damage(0, `lists ${listed} free blocks of ${freeCount}`);
}
