import { encodeIndexNode, type IndexNode } from "../format/index-node.js";
import type { Layer } from "../format/layer.js";
import { FANOUT } from "../format/layout.js";
import type { IndexRoot } from "../format/manifest.js";
import type { Bucket } from "./bucket.js";
import { inParallel } from "./in-parallel.js";
import type { Staging } from "./staging.js";

/** The name of a stored node, or an edited one that is only in memory. */
type Link = string | Edited;
interface Edited extends IndexNode<Link> {}

/** Replaces the layers of one chunk, at once and without fail. */
export type ChunkSetter = (layers: readonly Layer[]) => void;

/** Finds the layers of a resource's chunks: a copy-on-write radix tree, of which only edited paths are uploaded. */
export class ChunkIndex {
  readonly #bucket: Bucket;
  readonly #subject: string;
  #root: Link | undefined;
  #height: number;

  constructor(bucket: Bucket, subject: string, root: IndexRoot | undefined) {
    this.#bucket = bucket;
    this.#subject = subject;
    this.#root = root?.object;
    this.#height = root?.height ?? 1;
  }

  /** The layers of `chunk`. With none, it is all zeros. */
  async layersOf(chunk: number): Promise<readonly Layer[]> {
    let link = chunk < FANOUT ** this.#height ? this.#root : undefined;
    for (let level = this.#height; link !== undefined; level--) {
      const node = await this.#load(link);
      if (level === 1) return node.chunks.get(chunk % FANOUT) ?? [];
      link = node.children.get(positionOf(chunk, level));
    }
    return [];
  }

  /** The stored chunks from `first` on, with their layers. `onNode` hears of each stored node on the way. */
  async chunksFrom(first: number, onNode?: (object: string) => void): Promise<Map<number, readonly Layer[]>> {
    const found = new Map<number, readonly Layer[]>();
    let links: [start: number, link: Link][] = this.#root === undefined ? [] : [[0, this.#root]];
    for (let level = this.#height; level >= 1; level--) {
      const span = FANOUT ** (level - 1);
      const below: typeof links = [];
      await inParallel(links, this.#bucket.settings.concurrency, async ([start, link]) => {
        if (typeof link === "string") onNode?.(link);
        const node = await this.#load(link);
        for (const [position, layers] of node.chunks)
          if (start + position >= first) found.set(start + position, layers);
        for (const [position, child] of node.children) {
          if (start + (position + 1) * span > first) below.push([start + position * span, child]);
        }
      });
      links = below;
    }
    return found;
  }

  /** Every object that the index refers to, its own nodes included. */
  async objects(signal?: AbortSignal): Promise<string[]> {
    const objects: string[] = [];
    const chunks = await this.chunksFrom(0, (node) => {
      signal?.throwIfAborted();
      objects.push(node);
    });
    for (const layers of chunks.values()) objects.push(...layers.map((layer) => layer.object));
    return objects;
  }

  /** Does the reading that a change to `chunk` needs, and changes no content yet. Calls must not overlap. */
  async prepare(chunk: number, staging: Staging): Promise<ChunkSetter> {
    for (; chunk >= FANOUT ** this.#height; this.#height++) {
      if (this.#root !== undefined) this.#root = { chunks: new Map(), children: new Map([[0, this.#root]]) };
    }
    let node = await this.#edit(this.#root, staging);
    this.#root = node;
    for (let level = this.#height; level > 1; level--) {
      const child = await this.#edit(node.children.get(positionOf(chunk, level)), staging);
      node.children.set(positionOf(chunk, level), child);
      node = child;
    }
    const { chunks } = node;
    const position = chunk % FANOUT;
    return (layers) => {
      for (const { object } of chunks.get(position) ?? []) {
        if (!layers.some((layer) => layer.object === object)) staging.release(object);
      }
      if (layers.length > 0) chunks.set(position, layers);
      else chunks.delete(position);
    };
  }

  /** Uploads the edited nodes, all at once, and returns the new top. After a failure they are still there to save. */
  async save(staging: Staging): Promise<IndexRoot | undefined> {
    const { session, reader, settings } = this.#bucket;
    const nodes = new Map<string, IndexNode>();
    const name = async (link: Link | undefined): Promise<string | undefined> => {
      if (typeof link !== "object") return link;
      const children = new Map<number, string>();
      for (const [position, child] of link.children) {
        const object = await name(child);
        if (object !== undefined) children.set(position, object);
      }
      if (children.size + link.chunks.size === 0) return undefined;
      const object = await session.newObjectName();
      nodes.set(object, { chunks: link.chunks, children });
      return object;
    };
    const object = await name(this.#root);
    try {
      await inParallel(nodes, settings.concurrency, ([key, node]) => staging.upload(key, encodeIndexNode(key, node)));
    } catch (error) {
      for (const key of nodes.keys()) staging.release(key);
      throw error;
    }
    for (const [key, node] of nodes) reader.remember(key, node);
    this.#root = object;
    if (object !== undefined) return { object, height: this.#height };
    this.#height = 1;
    return undefined;
  }

  async #load(link: Link): Promise<IndexNode<Link>> {
    return typeof link === "string" ? this.#bucket.reader.node(this.#subject, link) : link;
  }

  async #edit(link: Link | undefined, staging: Staging): Promise<Edited> {
    if (typeof link !== "string") return link ?? { chunks: new Map(), children: new Map() };
    const { chunks, children } = await this.#load(link);
    staging.release(link);
    return { chunks: new Map(chunks), children: new Map(children) };
  }
}

function positionOf(chunk: number, level: number): number {
  return Math.floor(chunk / FANOUT ** (level - 1)) % FANOUT;
}
