import type { ChangingPart } from "@keelstore/journal/internal";
import type { PagedResource } from "../paged-resource.js";

/** The pages that their files lacked when a round of write-back began. */
export class WriteBackQueue {
  length = 0;
  readonly firstLength: number;
  private readonly waiting: { readonly source: PagedResource; pages: Int32Array }[];

  constructor(resources: Iterable<PagedResource>) {
    this.waiting = Array.from(resources, (source) => ({ source, pages: source.unwrittenPages() }));
    for (const { pages } of this.waiting) this.length += pages.length;
    this.firstLength = this.length;
  }

  /** Takes the next `count` pages, and drops those that have been truncated away. `commit` is the newest, if more may come. */
  take(count: number, commit: number | undefined): ChangingPart[] {
    const parts: ChangingPart[] = [];
    let wanted = count;
    for (const entry of this.waiting) {
      const { source, pages } = entry;
      const taken = pages.subarray(0, wanted);
      entry.pages = pages.subarray(taken.length);
      wanted -= taken.length;
      this.length -= taken.length;
      const isUnchanged = (page: number) =>
        source.isUnwritten(page) && (commit === undefined || source.stampOf(page) <= commit);
      parts.push({ source, pages: taken.filter((page) => source.isUnwritten(page)), isUnchanged });
    }
    return parts.filter(({ pages }) => pages.length > 0);
  }
}
