import type { PagedResource } from "./paged-resource.js";

/** The next pages of one resource. */
export interface WriteBackStep {
  readonly resource: PagedResource;
  readonly pages: Int32Array;
}

/** The pages that their files lacked when write-back fell due. One that changes again after its turn gets no second. */
export class WriteBackQueue {
  private readonly waiting: WriteBackStep[];
  private pagesLeft = 0;

  constructor(resources: Iterable<PagedResource>) {
    this.waiting = Array.from(resources, (resource) => ({ resource, pages: resource.unwrittenPages() }));
    for (const { pages } of this.waiting) this.pagesLeft += pages.length;
  }

  get length(): number {
    return this.pagesLeft;
  }

  /** Takes `count` pages, or all that are left, and drops those that have been truncated away. */
  *take(count: number): Generator<WriteBackStep> {
    const { waiting } = this;
    for (let wanted = count; wanted > 0 && waiting.length > 0; ) {
      const { resource, pages } = waiting[0];
      const taken = pages.subarray(0, wanted);
      if (taken.length === pages.length) waiting.shift();
      else waiting[0] = { resource, pages: pages.subarray(wanted) };
      wanted -= taken.length;
      this.pagesLeft -= taken.length;
      const unwritten = taken.filter((page) => resource.isUnwritten(page));
      if (unwritten.length > 0) yield { resource, pages: unwritten };
    }
  }
}
