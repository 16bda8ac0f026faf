/** "KEELHEAP", as two little-endian words. */
export const HEAP_MAGIC = [0x4c45454b, 0x50414548] as const;

export const FIXED_AREA_BYTES = 64;

/** The heap's header, which is the payload of page 0. Blocks start at page 1. */
export const enum HeapField {
  Magic = 0,
  /** u32 */
  Version = 8,
  /** u48: the end of the last block, where the wilderness begins. */
  Top = 16,
  /** u48: the total size of the free blocks. */
  FreeBytes = 24,
  FixedArea = 32,
  /** For each bin, a word with the u48 address of its first block, or zero. */
  Bins = 96,
}

/** A block, other than a tree node: a tag, its content, and the same tag again. */
export const enum Block {
  TagBytes = 8,
  /** In a free block, the u48 addresses of its neighbours in its bin, or zero. */
  Next = 8,
  Previous = 16,
  MinBytes = 32,
}

/** The size of the largest area. */
export const MAX_AREA_BYTES = 2 ** 40;
