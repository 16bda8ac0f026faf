import type { Follower } from "@keelstore/journal/internal";
import { type PageRef, Ref, startOf } from "../buffer/page-ref.js";
import { PageSet } from "../buffer/page-set.js";
import type { PagedResource } from "../buffer/paged-resource.js";

/** Whoever derives state from the pages. */
export interface PageWatcher {
  beforeChange(): void;
  /** Another member's commit has been applied. */
  committed(note: Uint8Array): void;
  /** Commits have been missed, and every version that was held has expired. */
  restarted(): void;
}

/** Applies the other members' commits to the cache. Like a local one, each is atomic and saves pages for snapshots. */
export class PageFollower implements Follower {
  private readonly changes: PageSet;
  private newPageCount: number | undefined = undefined;

  constructor(
    private readonly resource: PagedResource,
    private readonly watcher: PageWatcher,
  ) {
    this.changes = new PageSet(resource.pool);
  }

  get pageCount(): number {
    return this.newPageCount ?? this.resource.pageCount;
  }

  resize(pageCount: number): void {
    if (pageCount < this.pageCount) this.changes.truncate(pageCount);
    this.newPageCount = pageCount;
  }

  delete(): void {
    throw this.resource.file.damage(0, "is of a database, and the journal deletes it");
  }

  image(page: number): Uint8Array {
    return this.bytesOf(this.changes.addZeros(page));
  }

  patch(page: number): Uint8Array {
    const ref = this.changes.findToChange(page);
    return this.bytesOf(ref !== Ref.None ? ref : this.changes.addCopy(page, this.resource.read(page)));
  }

  prepare(): void {
    this.watcher.beforeChange();
    this.resource.saveForCommit(this.changes, this.pageCount);
  }

  publish(note: Uint8Array): void {
    const { resource, changes } = this;
    const pages = changes.pages();
    resource.applyShape(true, this.pageCount);
    for (let at = 0; at < pages.length; at++) resource.markLogged(pages[at], true);
    changes.moveAll(pages, resource.newest);
    this.newPageCount = undefined;
    this.watcher.committed(note);
  }

  discard(): void {
    this.changes.clear();
    this.newPageCount = undefined;
  }

  settle(): void {
    const { resource } = this;
    for (const page of resource.unwrittenPages()) resource.markWritten(page);
    resource.markSettled();
  }

  restart(pageCount: number): void {
    const { resource } = this;
    const { snapshots } = resource;
    this.watcher.beforeChange();
    for (let version = snapshots.newest; version !== undefined; version = snapshots.newest) {
      version.isExpired = true;
      snapshots.discard(version);
    }
    resource.newest.clear();
    resource.applyShape(true, pageCount);
    resource.markSettled();
    this.watcher.restarted();
  }

  private bytesOf(ref: PageRef): Uint8Array {
    const { pool } = this.resource;
    return pool.regionOf(ref).range(startOf(ref), pool.pageSize);
  }
}
