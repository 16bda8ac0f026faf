import { KeelstoreError } from "@keelstore/api";
import { decodeIndexNode, type IndexNode } from "../format/index-node.js";
import { decodeRecord, type Layer, RECORD_BYTES, slotsOf } from "../format/layer.js";
import { BLOCK_BYTES, OBJECT_FOLDER } from "../format/layout.js";
import type { S3Client } from "../http/s3-client.js";
import { Lru } from "./lru.js";

/** A leaf covers 64 MiB, so this many keep the index of 64 GiB. */
const CACHED_NODES = 1024;

/** Reads a store's immutable objects, and holds its caches. `subject` names the store and the resource in errors. */
export class ObjectReader {
  /** The users of this cache keep their keys apart. */
  readonly blocks: Lru<Uint8Array>;
  readonly #nodes = new Lru<Promise<IndexNode>>(CACHED_NODES);
  readonly #client: S3Client;

  constructor(client: S3Client) {
    this.#client = client;
    this.blocks = new Lru(Math.floor(client.settings.readCacheSize / BLOCK_BYTES));
  }

  /** An index node, which the caller must not change. */
  node(subject: string, object: string): Promise<IndexNode> {
    let node = this.#nodes.get(object);
    if (node === undefined) {
      node = this.#client.get(OBJECT_FOLDER + object).then((found) => {
        if (found === undefined) throw missing(subject, object);
        return decodeIndexNode(subject, object, found.body);
      });
      this.#nodes.set(object, node);
      node.catch(() => this.#nodes.delete(object));
    }
    return node;
  }

  /** Caches a node that has just been uploaded. */
  remember(object: string, node: IndexNode): void {
    this.#nodes.set(object, Promise.resolve(node));
  }

  /** Drops a node that has been replaced from the cache. */
  forget(object: string): void {
    this.#nodes.delete(object);
  }

  /** Reads the `wanted` blocks of a layer with one ranged request. A damaged block is left out of the result. */
  async layerBlocks(subject: string, layer: Layer, wanted: bigint): Promise<Map<number, Uint8Array>> {
    const records = slotsOf(layer.stored)
      .map((slot, rank) => ({ slot, offset: rank * RECORD_BYTES }))
      .filter(({ slot }) => (wanted >> BigInt(slot)) & 1n);
    const start = records[0]?.offset ?? 0;
    const end = (records.at(-1)?.offset ?? 0) + RECORD_BYTES;
    const bytes = await this.#client.getRange(OBJECT_FOLDER + layer.object, start, end);
    if (bytes === undefined) throw missing(subject, layer.object);
    const blocks = new Map<number, Uint8Array>();
    for (const { slot, offset } of records) {
      const block = decodeRecord(layer.object, slot, bytes, offset - start);
      if (block !== undefined) blocks.set(slot, block);
    }
    return blocks;
  }

  /** Frees the caches. */
  clear(): void {
    this.blocks.clear();
    this.#nodes.clear();
  }
}

function missing(subject: string, object: string): KeelstoreError {
  return new KeelstoreError("CORRUPT", `${subject}: the object ${OBJECT_FOLDER}${object} is missing`);
}
