import type { AddressSpace } from "./address-space.js";
import { type BlockInfo, BlockState, type BoundaryTags } from "./boundary-tags.js";
import { Block, HeapField } from "./heap-format.js";

/**
 * Blocks that cannot hold a tree node come first: one bin for each size up to 512 bytes, then four for each doubling.
 * Those that can are kept apart, two bins for each doubling, so that finding room for a node takes no search.
 */
export const enum Bin {
  FirstRanged = 61,
  FirstWithPage = 97,
  Count = 128,
}

const LARGEST_EXACT_BYTES = 512;

/** How many blocks of a bin are tried for the best fit. */
const SEARCH_LIMIT = 12;

/** The free blocks, in doubly linked lists by size class. */
export class FreeBins {
  constructor(
    private readonly space: AddressSpace,
    private readonly tags: BoundaryTags,
  ) {}

  get freeBytes(): number {
    return this.space.getNumber(HeapField.FreeBytes);
  }

  /** Marks a block as free and puts it first in its bin. */
  add(address: number, size: number): void {
    const { space, tags } = this;
    const head = headOf(this.binOf(address, size));
    const next = space.getNumber(head);
    if (next !== 0) space.setNumber(this.freeBlockAt(next).address + Block.Previous, address);
    tags.writeHead(address, size, BlockState.Free);
    space.setNumber(address + Block.Next, next);
    space.setNumber(address + Block.Previous, 0);
    tags.writeFoot(address, size, BlockState.Free);
    space.setNumber(head, address);
    space.setNumber(HeapField.FreeBytes, this.freeBytes + size);
  }

  remove({ address, size }: BlockInfo): void {
    const { space } = this;
    const next = space.getNumber(address + Block.Next);
    const previous = space.getNumber(address + Block.Previous);
    const link = previous === 0 ? headOf(this.binOf(address, size)) : this.freeBlockAt(previous).address + Block.Next;
    if (space.getNumber(link) !== address || this.freeBytes < size) throw this.damage(address);
    if (next !== 0) space.setNumber(this.freeBlockAt(next).address + Block.Previous, previous);
    space.setNumber(link, next);
    space.setNumber(HeapField.FreeBytes, this.freeBytes - size);
  }

  /** A block of at least `size` bytes: a close fit, found in bounded time. */
  findFit(size: number): BlockInfo | undefined {
    if (this.freeBytes < size) return undefined;
    return this.search(smallBin(size), Bin.FirstWithPage, size) ?? this.search(this.pageBin(size), Bin.Count, size);
  }

  /** One of the smallest blocks that hold a whole page. */
  findPage(): BlockInfo | undefined {
    if (this.freeBytes < this.space.pageBytes) return undefined;
    for (let bin: number = Bin.FirstWithPage; bin < Bin.Count; bin++) {
      const address = this.first(bin);
      if (address === 0) continue;
      const block = this.freeBlockAt(address);
      if (this.pageWithin(address, block.size) === undefined) throw this.damage(address);
      return block;
    }
    return undefined;
  }

  /** The address of the first page in a range that leaves either nothing or a whole block on each side. */
  pageWithin(address: number, size: number): number | undefined {
    const { pageBytes } = this.space;
    let start = Math.ceil(address / pageBytes) * pageBytes;
    if (start > address && start - address < Block.MinBytes) start += pageBytes;
    const after = address + size - start - pageBytes;
    return after === 0 || after >= Block.MinBytes ? start : undefined;
  }

  binOf(address: number, size: number): number {
    return this.pageWithin(address, size) === undefined ? smallBin(size) : this.pageBin(size);
  }

  /** The first block of a bin, or zero. */
  first(bin: number): number {
    return this.space.getNumber(headOf(bin));
  }

  freeBlockAt(address: number): BlockInfo {
    const block = this.tags.at(address, this.space.getNumber(HeapField.Top));
    if (block.state !== BlockState.Free) throw this.damage(address);
    return block;
  }

  private search(firstBin: number, endBin: number, size: number): BlockInfo | undefined {
    for (let bin = firstBin; bin < endBin; bin++) {
      let best: BlockInfo | undefined;
      let address = this.first(bin);
      for (let tried = 0; address !== 0 && tried < SEARCH_LIMIT; tried++) {
        const block = this.freeBlockAt(address);
        // In a later bin every block fits, and all are about the same size.
        if (block.size === size || (block.size > size && bin > firstBin)) return block;
        if (block.size > size && (best === undefined || block.size < best.size)) best = block;
        address = this.space.getNumber(address + Block.Next);
      }
      if (best !== undefined) return best;
    }
    return undefined;
  }

  private pageBin(size: number): number {
    const pageCount = Math.max(1, Math.min(Math.floor(size / this.space.pageBytes), 1 << 30));
    return Math.min(Bin.FirstWithPage + sizeClass(pageCount * 2, 1) - 2, Bin.Count - 1);
  }

  private damage(address: number): Error {
    return this.space.pages.damage(this.space.pageOf(address), `has a broken list of free blocks at ${address}`);
  }
}

function headOf(bin: number): number {
  return HeapField.Bins + bin * 8;
}

function smallBin(size: number): number {
  if (size <= LARGEST_EXACT_BYTES) return (size - Block.MinBytes) / 8;
  const steps = sizeClass(Math.min(size, 1 << 30), 2) - sizeClass(LARGEST_EXACT_BYTES, 2);
  return Math.min(Bin.FirstRanged + steps, Bin.FirstWithPage - 1);
}

/** The logarithm of `value` in steps of 2^-`bits`, in integers, so that every machine picks the same bin. */
function sizeClass(value: number, bits: number): number {
  const doublings = 31 - Math.clz32(value);
  return (doublings << bits) + ((value >>> (doublings - bits)) & ((1 << bits) - 1));
}
