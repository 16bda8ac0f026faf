import { crc32 } from "./platform.js";

/** The header of every page. */
export const enum PageField {
  /** u32: CRC-32 of the rest of the page, seeded with the page's address. */
  Checksum = 0,
  /** u48: the commit that last wrote the page. */
  Commit = 4,
  /** u8: what the layer above uses the page for. */
  Kind = 10,
  /** u32: which structure of the layer above the page belongs to. */
  Owner = 12,
  Payload = 16,
}

export const MIN_PAGE_SIZE = 4096;
export const MAX_PAGE_SIZE = 65536;

/** Page numbers are 31-bit integers: 8 TiB of the smallest pages, 128 TiB of the largest. */
export const MAX_PAGE_COUNT = 0x7fffffff;

/** Whether `size` is a power of two in the supported range. */
export function isPageSize(size: unknown): size is number {
  const inRange = typeof size === "number" && size >= MIN_PAGE_SIZE && size <= MAX_PAGE_SIZE;
  return inRange && Number.isInteger(Math.log2(size));
}

/** Memory that holds pages, at offsets that are passed beside it. */
export interface PageMemory {
  readonly bytes: Uint8Array;
  readonly view: DataView;
}

/** Takes one page, which is valid only during the call. */
export type PageVisitor = (page: number, memory: PageMemory, start: number) => void;

/** `seed` stands for the page's address, so a good page in the wrong place or store fails too. */
function checksum(memory: PageMemory, start: number, pageSize: number, seed: number): number {
  return crc32(memory.bytes.subarray(start + PageField.Commit, start + pageSize), seed >>> 0);
}

/** Writes the checksum of a page that is about to leave memory. */
export function sealPage(memory: PageMemory, start: number, pageSize: number, seed: number): void {
  memory.view.setUint32(start + PageField.Checksum, checksum(memory, start, pageSize, seed), true);
}

/** Whether a page that has entered memory is as it was sealed. */
export function isPageIntact(memory: PageMemory, start: number, pageSize: number, seed: number): boolean {
  return memory.view.getUint32(start + PageField.Checksum, true) === checksum(memory, start, pageSize, seed);
}
