import type { FramePool } from "./frame-pool.js";
import { PageSet } from "./page-set.js";
import { VersionIndex } from "./version-index.js";

/** A reader looks in this many versions one by one before it turns to the chain's index. */
const MAX_WALK = 16;

/** A past moment of some changing pages, kept for as long as it has holders. */
export class Version {
  older: Version | undefined = undefined;
  newer: Version | undefined = undefined;
  /** Once it has ended, in a chain with an index: the version that was the next older one. */
  heir: Version | undefined = undefined;
  holders = 1;
  /** Set if it was ended while still held, because the pages that it needs are gone. */
  isExpired = false;

  constructor(
    private readonly chain: VersionChain,
    /** Higher in each later version of the chain. */
    readonly serial: number,
    /** What the pages that changed between this moment and the next version's were before. */
    public before: PageSet,
    readonly pageCount: number,
  ) {}

  /** The set that holds the page as it was at this moment, or `undefined` if it has not changed since. */
  holderOf(page: number): PageSet | undefined {
    let steps = 0;
    for (let version: Version | undefined = this; version !== undefined; version = version.newer) {
      if (version.before.size > 0 && version.before.has(page)) return version.before;
      if (++steps === MAX_WALK) return this.chain.lookUp(version, page);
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
  private serial = 0;
  /** Made when a reader first has far to look. */
  private index: VersionIndex<Version> | undefined = undefined;
  /** The emptied set of the version that ended last, so that one savepoint after another makes no new table. */
  private spare: PageSet | undefined = undefined;
  /** The `before` of every version that has ended. It stays empty. */
  private nothing: PageSet | undefined = undefined;

  constructor(private readonly pool: FramePool) {}

  /** Starts a version at the present moment. */
  add(pageCount: number): Version {
    const version = new Version(this, this.serial++, this.spare ?? new PageSet(this.pool), pageCount);
    this.spare = undefined;
    version.older = this.newest;
    if (this.newest !== undefined) this.newest.newer = version;
    this.newest = version;
    return version;
  }

  /** The set that a page must be saved into before it changes, or `undefined` if no version needs that. */
  saverOf(page: number): PageSet | undefined {
    const { newest } = this;
    if (newest === undefined || page >= newest.pageCount || newest.before.has(page)) return undefined;
    this.index?.note(page, newest);
    if (this.index?.isOvergrown) this.index = undefined;
    return newest.before;
  }

  /** `version.holderOf(page)`, in logarithmic time. */
  lookUp(version: Version, page: number): PageSet | undefined {
    this.index ??= new VersionIndex(version);
    return this.index.holderOf(version, page);
  }

  /** When the last holder lets go, the next older version inherits the pages that it needs, and the rest are freed. */
  release(version: Version): void {
    if (version.holders === 0 || --version.holders > 0) return;
    if (version.older !== undefined && version.before.size > 0) inherit(version.older, version);
    this.discard(version);
  }

  /** Ends a version whatever its holders, and passes nothing on. */
  discard(version: Version): void {
    const { older, newer, before } = version;
    if (before === this.nothing) return;
    version.holders = 0;
    before.clear();
    this.spare = before;
    this.nothing ??= new PageSet(this.pool);
    version.before = this.nothing;
    if (older !== undefined) older.newer = newer;
    if (newer !== undefined) newer.older = older;
    else this.newest = older;
    version.older = version.newer = undefined;
    if (this.newest === undefined) this.index = undefined;
    else if (this.index !== undefined) version.heir = older;
  }
}

/** The smaller set moves into the larger. Otherwise, closing versions newest first would move each page through them all. */
function inherit(older: Version, ending: Version): void {
  const { before: kept, pageCount } = older;
  const { before: passed } = ending;
  if (passed.size <= kept.size + Math.max(0, ending.pageCount - pageCount)) {
    for (const page of passed.pages()) if (page < pageCount && !kept.has(page)) passed.move(page, kept);
    return;
  }
  for (let page = pageCount; page < ending.pageCount; page++) passed.delete(page);
  kept.moveAll(kept.pages(), passed);
  older.before = passed;
  ending.before = kept;
}
