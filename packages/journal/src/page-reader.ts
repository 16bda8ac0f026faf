import { uninitialisedBytes } from "./platform.js";
import { bestEffort, type Resource } from "./resource.js";

const WINDOW_BYTES = 128 << 10;
/** Reading ahead starts after this many pages in order, and never goes further than the pages that have led up to it. */
const MIN_PAGES_IN_ORDER = 8;
/** A scan steps over pages that it has in its cache, or does not need. */
const MAX_SKIPPED_PAGES = 2;

/** Reads a resource's pages. While they are asked for in order, one call to the backend fetches several. */
export class PageReader {
  private window: Uint8Array | undefined = undefined;
  private windowStart = 0;
  private windowEnd = 0;
  private nextPage = 0;
  private pagesInOrder = 0;

  constructor(
    private readonly resource: Resource,
    private readonly pageSize: number,
  ) {}

  /** A page that is asked for again is read again. */
  read(page: number, into: Uint8Array): void {
    if (page < this.nextPage || page > this.nextPage + MAX_SKIPPED_PAGES) this.forget();
    this.nextPage = page + 1;
    const position = page * this.pageSize;
    if (++this.pagesInOrder > MIN_PAGES_IN_ORDER && position >= this.windowEnd) this.readAhead(position);
    if (this.window === undefined || position >= this.windowEnd) this.resource.read(position, into);
    else into.set(this.window.subarray(position - this.windowStart, position - this.windowStart + this.pageSize));
  }

  /** Drops what has been read ahead. Call it before the resource changes. */
  forget(): void {
    this.windowEnd = this.pagesInOrder = 0;
  }

  /** A failure may lie in a later page, so it is left for the read of this page alone to find. */
  private readAhead(position: number): void {
    const { resource, pageSize, pagesInOrder } = this;
    const pagesLeft = Math.floor((resource.size - position) / pageSize);
    this.window ??= uninitialisedBytes(WINDOW_BYTES);
    const bytes = this.window.subarray(0, Math.min(pagesInOrder, pagesLeft) * pageSize);
    this.forget();
    bestEffort(() => {
      resource.read(position, bytes);
      this.windowStart = position;
      this.windowEnd = position + bytes.length;
      this.pagesInOrder = pagesInOrder;
    });
  }
}
