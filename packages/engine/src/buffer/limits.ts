import { isPageSize } from "@keelstore/journal/internal";
import { fault, preview } from "../base/faults.js";

export const DEFAULT_PAGE_SIZE = 4096;
export const DEFAULT_CACHE_BYTES = 256 * 2 ** 20;

/** Page refs are 31 bits, and must leave room for mapped windows. */
export const MAX_CACHE_BYTES = 2 ** 40;

/** The journal that suits a cache: long enough for write-back to be rare, short enough for recovery to be quick. */
export function logBytesFor(cacheBytes: number): number {
  return Math.min(Math.max(Math.floor(cacheBytes / 8), 64 << 10), 32 << 20);
}

/** Returns `value` if it is a page size. */
export function checkPageSize(subject: string, value: unknown): number {
  if (isPageSize(value)) return value;
  const problem = `pageSize must be 4096, 8192, 16384, 32768 or 65536, not ${preview(value)}`;
  throw fault("INVALID_ARGUMENT", subject, problem);
}
