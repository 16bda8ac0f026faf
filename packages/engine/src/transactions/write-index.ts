import type { KeySet, Overlap, Span } from "./key-set.js";

/** A written span, as a node of a search tree that is ordered by span and kept shallow by random ranks (a treap). */
class Written {
  readonly rank = Math.floor(Math.random() * 2 ** 30);
  left: Written | undefined = undefined;
  right: Written | undefined = undefined;
  /** The greatest `high` and the greatest `commit` here and below, which let a search pass a subtree by. */
  highest: string;
  newest: number;

  constructor(
    readonly low: string,
    readonly high: string,
    public commit: number,
  ) {
    this.highest = high;
    this.newest = commit;
  }
}

/** The last commit that wrote each key and range, over many commits at once. */
export class WriteIndex {
  /** The `bytes` of all the sets that have been added. */
  bytes = 0;
  private readonly roots = new Map<string, Written>();

  /** Commits must be added in order. */
  add(commit: number, writes: KeySet): void {
    for (const [tree, span] of writes.spans()) this.roots.set(tree, insert(this.roots.get(tree), span, commit));
    this.bytes += writes.bytes;
  }

  /** A key of `reads` that a commit after `seen` wrote. */
  findConflict(reads: KeySet, seen: number): Overlap | undefined {
    for (const [tree, span] of reads.spans()) {
      const written = find(this.roots.get(tree), span, seen);
      if (written !== undefined) return { tree, key: (written.low > span.low ? written : span).low };
    }
    return undefined;
  }
}

function find(root: Written | undefined, span: Span, seen: number): Written | undefined {
  for (let node = root; node !== undefined && node.newest > seen && node.highest > span.low; node = node.right) {
    const found = find(node.left, span, seen);
    if (found !== undefined || node.low >= span.high) return found;
    if (node.commit > seen && node.high > span.low) return node;
  }
  return undefined;
}

/** Returns the subtree's new root. */
function insert(node: Written | undefined, span: Span, commit: number): Written {
  if (node === undefined) return new Written(span.low, span.high, commit);
  node.newest = commit;
  if (span.high > node.highest) node.highest = span.high;
  if (span.low === node.low && span.high === node.high) {
    node.commit = commit;
    return node;
  }
  const goesLeft = span.low === node.low ? span.high < node.high : span.low < node.low;
  const child = insert(goesLeft ? node.left : node.right, span, commit);
  const rises = child.rank > node.rank;
  if (goesLeft) node.left = rises ? child.right : child;
  else node.right = rises ? child.left : child;
  if (!rises) return node;
  if (goesLeft) child.right = node;
  else child.left = node;
  summarise(node);
  summarise(child);
  return child;
}

function summarise(node: Written): void {
  const { left, right } = node;
  node.newest = Math.max(node.commit, left?.newest ?? 0, right?.newest ?? 0);
  node.highest = node.high;
  if (left !== undefined && left.highest > node.highest) node.highest = left.highest;
  if (right !== undefined && right.highest > node.highest) node.highest = right.highest;
}
