import type { WriteBackPart } from "@keelstore/journal";
import type { PagedResource } from "./paged-resource.js";

/** The pages that their files lacked when write-back fell due. One that changes again after its turn gets no second. */
export class WriteBackQueue {
  length = 0;
  private readonly waiting: { readonly source: PagedResource; pages: Int32Array }[];

  constructor(resources: Iterable<PagedResource>) {
    this.waiting = Array.from(resources, (source) => ({ source, pages: source.unwrittenPages() }));
    for (const { pages } of this.waiting) this.length += pages.length;
  }

  /** Takes the next `count` pages, and drops those that have been truncated away. */
  take(count: number): WriteBackPart[] {
    const parts: WriteBackPart[] = [];
    let wanted = count;
    for (const entry of this.waiting) {
      const { source, pages } = entry;
      const taken = pages.subarray(0, wanted);
      entry.pages = pages.subarray(taken.length);
      wanted -= taken.length;
      this.length -= taken.length;
      parts.push({ source, pages: taken.filter((page) => source.isUnwritten(page)) });
    }
    return parts.filter(({ pages }) => pages.length > 0);
  }
}
