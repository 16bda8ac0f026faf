// A counted search tree whose nodes never change: a write copies one path. Random priorities keep it balanced.

/** A subtree. */
export interface TreapNode<V> {
  readonly key: string;
  readonly value: V;
  readonly priority: number;
  readonly size: number;
  readonly left: TreapNode<V> | undefined;
  readonly right: TreapNode<V> | undefined;
}

type Treap<V> = TreapNode<V> | undefined;

/** The number of entries. */
export function sizeOf<V>(tree: Treap<V>): number {
  return tree === undefined ? 0 : tree.size;
}

/** The value at `key`. */
export function find<V>(tree: Treap<V>, key: string): V | undefined {
  let at = tree;
  while (at !== undefined && at.key !== key) at = key < at.key ? at.left : at.right;
  return at?.value;
}

/** The number of keys below `key`. */
export function rankOf<V>(tree: Treap<V>, key: string): number {
  let rank = 0;
  for (let at = tree; at !== undefined; ) {
    const beyond = at.key < key;
    if (beyond) rank += sizeOf(at.left) + 1;
    at = beyond ? at.right : at.left;
  }
  return rank;
}

/** The entry that has `rank` keys below it. */
export function entryAt<V>(tree: Treap<V>, rank: number): Treap<V> {
  let at = tree;
  for (let skip = rank; at !== undefined && skip !== sizeOf(at.left); ) {
    const beyond = skip > sizeOf(at.left);
    if (beyond) skip -= sizeOf(at.left) + 1;
    at = beyond ? at.right : at.left;
  }
  return at;
}

/** The tree with `value` at `key`. */
export function withEntry<V>(tree: Treap<V>, key: string, value: V): TreapNode<V> {
  if (tree === undefined) {
    return { key, value, priority: (Math.random() * 2 ** 30) | 0, size: 1, left: undefined, right: undefined };
  }
  if (key === tree.key) return { ...tree, value };
  if (key < tree.key) {
    const left = withEntry(tree.left, key, value);
    if (left.priority <= tree.priority) return linked(tree, left, tree.right);
    return linked(left, left.left, linked(tree, left.right, tree.right));
  }
  const right = withEntry(tree.right, key, value);
  if (right.priority <= tree.priority) return linked(tree, tree.left, right);
  return linked(right, linked(tree, tree.left, right.left), right.right);
}

/** The tree without the entries from rank `from` up to, but not including, `to`. */
export function withoutRanks<V>(tree: Treap<V>, from: number, to: number): Treap<V> {
  if (tree === undefined || to <= 0 || from >= tree.size) return tree;
  if (from <= 0 && to >= tree.size) return undefined;
  const own = sizeOf(tree.left);
  const left = withoutRanks(tree.left, from, to);
  const right = withoutRanks(tree.right, from - own - 1, to - own - 1);
  return own >= from && own < to ? joined(left, right) : linked(tree, left, right);
}

function joined<V>(low: Treap<V>, high: Treap<V>): Treap<V> {
  if (low === undefined || high === undefined) return low ?? high;
  if (low.priority > high.priority) return linked(low, low.left, joined(low.right, high));
  return linked(high, joined(low, high.left), high.right);
}

function linked<V>({ key, value, priority }: TreapNode<V>, left: Treap<V>, right: Treap<V>): TreapNode<V> {
  return { key, value, priority, size: sizeOf(left) + 1 + sizeOf(right), left, right };
}
