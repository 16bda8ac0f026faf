import type { PageSet } from "./page-set.js";

/** What the index needs to know of a version. */
interface Link<V> {
  readonly serial: number;
  readonly holders: number;
  readonly before: PageSet;
  readonly older: V | undefined;
  readonly newer: V | undefined;
  heir: V | undefined;
}

const SLACK_ENTRIES = 1024;

/**
 * For each page, the versions of a long chain that it was saved into, oldest first. Ending a version changes no entry:
 * whatever is still needed of its pages has gone to its `heir`.
 */
export class VersionIndex<V extends Link<V>> {
  private readonly savers = new Map<number, V[]>();
  private entries = 0;
  private readonly maxEntries: number;

  /** Indexes the whole chain that `member` is in. */
  constructor(member: V) {
    let oldest = member;
    while (oldest.older !== undefined) oldest = oldest.older;
    let versions = 0;
    for (let version: V | undefined = oldest; version !== undefined; version = version.newer) {
      for (const page of version.before.pages()) this.note(page, version);
      versions++;
    }
    this.maxEntries = 2 * (this.entries + versions) + SLACK_ENTRIES;
  }

  /** Whether it has doubled since it was made. Many entries may be for ended versions, so it should be made again. */
  get isOvergrown(): boolean {
    return this.entries > this.maxEntries;
  }

  /** The page is being saved into `newest`. Entries for later versions, which have all ended, make way. */
  note(page: number, newest: V): void {
    const savers = this.savers.get(page);
    this.entries++;
    if (savers === undefined) {
      this.savers.set(page, [newest]);
      return;
    }
    while (savers.length > 0 && savers[savers.length - 1].serial >= newest.serial) savers.pop();
    savers.push(newest);
  }

  /** The set of the first version from `version` on that has the page. */
  holderOf(version: V, page: number): PageSet | undefined {
    const savers = this.savers.get(page);
    if (savers === undefined) return undefined;
    let first = 0;
    for (let end = savers.length; first < end; ) {
      const middle = (first + end) >> 1;
      if (savers[middle].serial < version.serial) first = middle + 1;
      else end = middle;
    }
    // An entry leads nowhere if its save failed or was rolled back.
    for (let at = first; at < savers.length; at++) {
      const pages = livingHeir(savers[at])?.before;
      if (pages?.has(page)) return pages;
    }
    return undefined;
  }
}

/** The version itself if it is still held. The ended ones on the way are pointed straight at the answer. */
function livingHeir<V extends Link<V>>(version: V): V | undefined {
  let living: V | undefined = version;
  while (living !== undefined && living.holders === 0) living = living.heir;
  for (let ended: V | undefined = version; ended !== undefined && ended !== living; ) {
    const next: V | undefined = ended.heir;
    ended.heir = living;
    ended = next;
  }
  return living;
}
