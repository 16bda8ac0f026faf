interface Link<T> {
  readonly member: T;
  older: Link<T> | undefined;
  newer: Link<T> | undefined;
}

/**
 * A set that finds its oldest member in constant time. A plain `Set` steps over the places of deleted members to reach
 * its first, so emptying one from the front takes quadratic time.
 */
export class OldestFirst<T> implements Iterable<T> {
  private readonly links = new Map<T, Link<T>>();
  private first: Link<T> | undefined = undefined;
  private last: Link<T> | undefined = undefined;

  get size(): number {
    return this.links.size;
  }

  get oldest(): T | undefined {
    return this.first?.member;
  }

  /** `member` must not be in the set. */
  add(member: T): void {
    const link: Link<T> = { member, older: this.last, newer: undefined };
    if (this.last === undefined) this.first = link;
    else this.last.newer = link;
    this.last = link;
    this.links.set(member, link);
  }

  delete(member: T): void {
    const link = this.links.get(member);
    if (link === undefined) return;
    this.links.delete(member);
    if (link.older === undefined) this.first = link.newer;
    else link.older.newer = link.newer;
    if (link.newer === undefined) this.last = link.older;
    else link.newer.older = link.older;
  }

  [Symbol.iterator](): Iterator<T> {
    return this.links.keys();
  }
}
