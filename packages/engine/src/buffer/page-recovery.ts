import type { ReplayTarget } from "@keelstore/journal";
import { type PageRef, Ref, startOf } from "./page-ref.js";
import type { PagedResource } from "./paged-resource.js";

/** Redoes the journal's changes to one resource, in the cache. Its file is not written. */
export class PageRecovery implements ReplayTarget {
  /** Pages with patches that could not be applied, since write-back has overwritten them or they are damaged. */
  private readonly unreadable = new Set<number>();

  constructor(private readonly resource: PagedResource) {}

  get pageCount(): number {
    return this.resource.pageCount;
  }

  resize(pageCount: number): void {
    this.reshape(true, pageCount);
  }

  delete(): void {
    this.reshape(false, 0);
  }

  image(page: number): Uint8Array {
    const ref = this.resource.newest.addZeros(page);
    this.resource.markLogged(page, true);
    this.unreadable.delete(page);
    return this.bytesOf(ref);
  }

  patch(page: number, commit: number): Uint8Array | undefined {
    const ref = this.unreadable.has(page) ? Ref.None : this.resource.readToRedo(page, commit);
    if (ref === Ref.None) {
      this.unreadable.add(page);
      return undefined;
    }
    this.resource.markLogged(page, false);
    return this.bytesOf(ref);
  }

  /** Throws if a page is left that the journal could not make good. */
  finish(): void {
    for (const page of this.unreadable) {
      this.resource.verifyStored(page);
      // It reads well now, but it lacks the patches that were skipped.
      throw this.resource.file.damage(page, "was unreadable while the journal was replayed");
    }
    this.resource.checkSize();
  }

  private reshape(exists: boolean, pageCount: number): void {
    if (pageCount < this.pageCount)
      for (const page of this.unreadable) if (page >= pageCount) this.unreadable.delete(page);
    this.resource.applyShape(exists, pageCount);
  }

  private bytesOf(ref: PageRef): Uint8Array {
    const { pool } = this.resource;
    return pool.regionOf(ref).bytes.subarray(startOf(ref), startOf(ref) + pool.pageSize);
  }
}
