import { isKeelstoreError } from "@keelstore/api";
import type { ReplayTarget } from "@keelstore/journal";
import { PageField } from "@keelstore/journal/internal";
import { getUint48 } from "../base/region.js";
import { type PageRef, startOf } from "./page-ref.js";
import type { PagedResource } from "./paged-resource.js";

/** Redoes the journal's changes to one resource, in the cache. Its file is not written. */
export class PageRecovery implements ReplayTarget {
  /** Pages with patches that could not be applied, since write-back has torn them or they are damaged. */
  private readonly unreadable = new Set<number>();
  /** Pages that write-back has taken past the patches so far, with the commit that the file's copy is from. */
  private readonly ahead = new Map<number, number>();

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
    this.ahead.delete(page);
    return this.bytesOf(ref);
  }

  patch(page: number, commit: number): Uint8Array | undefined {
    const { resource } = this;
    if (!resource.newest.has(page) && !this.load(page, commit)) return undefined;
    const ref = resource.newest.findToChange(page);
    resource.markLogged(page, false);
    return this.bytesOf(ref);
  }

  /** Throws if a page is left that the journal could not make good. */
  finish(): void {
    // This refuses a page from a commit that the journal does not have.
    for (const page of this.ahead.keys()) this.resource.verifyStored(page);
    for (const page of this.unreadable) {
      this.resource.verifyStored(page);
      // It reads well now, but it lacks the patches that were skipped.
      throw this.resource.file.damage(page, "was unreadable while the journal was replayed");
    }
    this.resource.checkSize();
  }

  /** Brings the file's copy of a page into the cache, if it is readable and from before `commit`. */
  private load(page: number, commit: number): boolean {
    const { newest, file, pool } = this.resource;
    if (this.unreadable.has(page) || (this.ahead.get(page) ?? 0) >= commit) return false;
    try {
      file.read(page, pool.spare, 0);
    } catch (error) {
      if (!isKeelstoreError(error, "CORRUPT")) throw error;
      this.unreadable.add(page);
      return false;
    }
    const stamp = getUint48(pool.spare.view, PageField.Commit);
    if (stamp >= commit) {
      this.ahead.set(page, stamp);
      return false;
    }
    this.ahead.delete(page);
    newest.addFromHome(page, (_, into, start) => into.bytes.set(pool.spare.bytes, start));
    return true;
  }

  private reshape(exists: boolean, pageCount: number): void {
    for (const pages of pageCount < this.pageCount ? [this.unreadable, this.ahead] : []) {
      for (const page of pages.keys()) if (page >= pageCount) pages.delete(page);
    }
    this.resource.applyShape(exists, pageCount);
  }

  private bytesOf(ref: PageRef): Uint8Array {
    const { pool } = this.resource;
    return pool.regionOf(ref).bytes.subarray(startOf(ref), startOf(ref) + pool.pageSize);
  }
}
