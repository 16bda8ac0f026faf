import type { FramePool } from "./frame-pool.js";
import { PageSet } from "./page-set.js";

/** A past moment of some changing pages, kept for as long as it has holders. */
export class Version {
  older: Version | undefined = undefined;
  newer: Version | undefined = undefined;
  holders = 1;

  constructor(
    /** What the pages that changed between this moment and the next version's were before. */
    readonly before: PageSet,
    readonly pageCount: number,
  ) {}

  /** The set that holds the page as it was at this moment, or `undefined` if it has not changed since. */
  holderOf(page: number): PageSet | undefined {
    for (let version: Version | undefined = this; version !== undefined; version = version.newer) {
      if (version.before.size > 0 && version.before.has(page)) return version.before;
    }
    return undefined;
  }
}

/**
 * The versions of one run of pages: a resource's snapshots, or a transaction's savepoints. A page is saved once, into
 * the newest version, before its first change since that version began; older versions find it there.
 */
export class VersionChain {
  newest: Version | undefined = undefined;

  constructor(private readonly pool: FramePool) {}

  /** Starts a version at the present moment. */
  add(pageCount: number): Version {
    const version = new Version(new PageSet(this.pool), pageCount);
    version.older = this.newest;
    if (this.newest !== undefined) this.newest.newer = version;
    this.newest = version;
    return version;
  }

  /** The set that a page must be saved into before it changes, or `undefined` if no version needs that. */
  saverOf(page: number): PageSet | undefined {
    const { newest } = this;
    return newest !== undefined && page < newest.pageCount && !newest.before.has(page) ? newest.before : undefined;
  }

  /** When the last holder lets go, the next older version inherits the pages that it needs, and the rest are freed. */
  release(version: Version): void {
    if (version.holders === 0 || --version.holders > 0) return;
    const { older, before } = version;
    if (older !== undefined && before.size > 0) {
      for (const page of before.pages()) {
        if (page < older.pageCount && !older.before.has(page)) before.move(page, older.before);
      }
    }
    this.discard(version);
  }

  /** Ends a version whatever its holders, and passes nothing on. */
  discard(version: Version): void {
    const { older, newer } = version;
    version.holders = 0;
    version.before.clear();
    if (older !== undefined) older.newer = newer;
    if (newer !== undefined) newer.older = older;
    else this.newest = older;
    version.older = version.newer = undefined;
  }
}
