import { KeelstoreError, type PageCache } from "@keelstore/api";

// A node is two adjacent cells, the positions of its neighbours, and is known by the position of the first.
const WARMER = 0;
const COLDER = 1;
/** The list is a ring through this node. Position 0 is unused, so a zero link means "not in the list". */
const RING = 2;
const FIRST_NODE = 4;

/** Small integers in order of use. Every operation is O(1), and only growth allocates. */
export class LruList implements PageCache {
  private links = new Int32Array(256).fill(RING, RING, FIRST_NODE);

  /** Makes `frame` the most recently used, whether or not it was in the list. */
  add(frame: number): void {
    const node = FIRST_NODE + frame * 2;
    if (node >= this.links.length) this.grow(node);
    unlink(this.links, node);
    linkWarmest(this.links, node);
  }

  /** Makes `frame` the most recently used, if it is in the list. */
  touch(frame: number): void {
    const links = this.links;
    const node = FIRST_NODE + frame * 2;
    if (links[RING + COLDER] !== node && unlink(links, node)) linkWarmest(links, node);
  }

  /** Forgets `frame`, if it is in the list. */
  remove(frame: number): void {
    const node = FIRST_NODE + frame * 2;
    if (unlink(this.links, node)) this.links[node + WARMER] = 0;
  }

  /** Forgets the least recently used frame and returns it. */
  evict(): number {
    const node = this.links[RING + WARMER];
    if (node === RING) throw new KeelstoreError("NOT_FOUND", "the cache has nothing to evict");
    const frame = (node - FIRST_NODE) >> 1;
    this.remove(frame);
    return frame;
  }

  private grow(node: number): void {
    const grown = new Int32Array(node * 2);
    grown.set(this.links);
    this.links = grown;
  }
}

/** Joins the node's neighbours to each other. Returns whether it was in the list. */
function unlink(links: Int32Array, node: number): boolean {
  const warmer = links[node + WARMER];
  if (!warmer) return false;
  const colder = links[node + COLDER];
  links[warmer + COLDER] = colder;
  links[colder + WARMER] = warmer;
  return true;
}

function linkWarmest(links: Int32Array, node: number): void {
  const warmest = links[RING + COLDER];
  links[node + WARMER] = RING;
  links[node + COLDER] = warmest;
  links[warmest + WARMER] = node;
  links[RING + COLDER] = node;
}
