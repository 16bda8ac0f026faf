import type { ByteBuffer } from "../base/byte-buffer.js";
import { startOf } from "../buffer/page-ref.js";
import type { BTree } from "./btree.js";
import { childAt, levelOf } from "./node-layout.js";
import { childIndexFor } from "./node-search.js";
import type { StoredValue } from "./ordered-tree.js";

const CACHE_LINE_BYTES = 64;
/** The start of a leaf that is loaded ahead: its header, and the slots of a leaf of short entries. */
const AHEAD_BYTES = 512;

/** Takes the bytes that are loaded, so that the compiler keeps the loads. */
const sink = new Int32Array(1);

/**
 * Prepares a `get` of each of the first `count` keys. A lone `get` waits for one miss of the processor's cache after
 * another; here the leaves of all the keys are asked for together, so that their misses overlap. There must be no more
 * than `Ref.Lifetime` keys.
 */
export function readAhead(
  tree: BTree,
  keys: readonly ByteBuffer[],
  count: number,
): (place: number) => StoredValue | undefined {
  const { nodes, revision } = tree;
  const leaves: number[] = [];
  if (tree.exists()) for (let place = 0; place < count; place++) leaves.push(leafPageFor(tree, keys[place]));
  const refs = leaves.map((page) => nodes.pages.read(page));
  let loaded = 0;
  for (const ref of refs) {
    const view = nodes.viewOf(ref);
    for (let at = 0; at < AHEAD_BYTES; at += CACHE_LINE_BYTES) loaded |= view.getUint8(startOf(ref) + at);
  }
  sink[0] = loaded;
  return (place) => {
    const isKnown = tree.revision === revision && place < leaves.length && leaves[place] !== nodes.root;
    return isKnown ? tree.getIn(nodes.readChild(leaves[place], 0), keys[place]) : tree.get(keys[place]);
  };
}

/** The page of the leaf for `key`, found without reading it. */
function leafPageFor({ nodes }: BTree, key: ByteBuffer): number {
  let page = nodes.root;
  let ref = nodes.readRoot();
  for (let level = levelOf(nodes.viewOf(ref), startOf(ref)); level > 0; level--) {
    const view = nodes.viewOf(ref);
    page = childAt(view, startOf(ref), childIndexFor(view, startOf(ref), key.region.view, key.length));
    if (level > 1) ref = nodes.readChild(page, level - 1);
  }
  return page;
}
