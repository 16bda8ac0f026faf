import { KeelstoreError } from "@keelstore/api";
import { encodeLayer, type Layer, maskOf, slotsOf } from "../format/layer.js";
import { BLOCK_BYTES, CHUNK_BLOCKS, OBJECT_FOLDER, ZERO_BLOCK } from "../format/layout.js";
import type { IndexRoot } from "../format/manifest.js";
import type { Bucket } from "./bucket.js";
import { ChunkIndex, type ChunkSetter } from "./chunk-index.js";
import { inParallel } from "./in-parallel.js";
import { planMerge } from "./layer-policy.js";
import type { Staging } from "./staging.js";

/** Blocks by number. */
export type Blocks = Map<number, Uint8Array>;

const MAX_READ_AHEAD_BLOCKS = 4 * CHUNK_BLOCKS;
/** Fewer cached blocks than this before a miss are taken for chance. */
const MIN_SEQUENTIAL_RUN = 3;

let cacheSpaces = 0;

/** The blocks of one resource that are in layers, behind the read cache. A block that is in none reads as zeros. */
export class StoredBlocks {
  readonly #bucket: Bucket;
  readonly #subject: string;
  readonly #staging: Staging;
  readonly #index: ChunkIndex;
  #cacheSpace = cacheSpaces++;

  constructor(bucket: Bucket, subject: string, root: IndexRoot | undefined, staging: Staging) {
    this.#bucket = bucket;
    this.#subject = subject;
    this.#staging = staging;
    this.#index = new ChunkIndex(bucket, subject, root);
  }

  /** Reads `numbers`, which ascend. Where reading looks sequential, it also caches what follows, up to block `end`. */
  async read(numbers: readonly number[], end: number): Promise<Blocks> {
    const blocks: Blocks = new Map();
    const absent = numbers.filter((number) => !this.#takeCached(number, blocks));
    if (absent.length === 0) return blocks;
    const { concurrency } = this.#bucket.settings;
    const needed = new Set(absent);
    const reads: [chunk: number, layer: Layer, wanted: bigint][] = [];
    // What is only read ahead must not fail the read; its own turn will bring the error up.
    const unlessAhead = (chunk: number, mask: bigint) => (error: unknown) => {
      if (slotsOf(mask).some((slot) => needed.has(chunk * CHUNK_BLOCKS + slot))) throw error;
    };
    await inParallel(masksByChunk([...absent, ...this.#ahead(absent, end)]), concurrency, ([chunk, wanted]) =>
      this.#index.layersOf(chunk).then(
        (layers) => {
          for (const layer of layers) if (layer.live & wanted) reads.push([chunk, layer, layer.live & wanted]);
          const zeros = layers.reduce((mask, layer) => mask & ~layer.live, wanted);
          for (const slot of slotsOf(zeros)) this.#keep(chunk * CHUNK_BLOCKS + slot, ZERO_BLOCK, blocks);
        },
        unlessAhead(chunk, wanted),
      ),
    );
    await inParallel(reads, concurrency, ([chunk, layer, wanted]) =>
      this.#fetch(chunk, layer, wanted, blocks, needed).catch(unlessAhead(chunk, wanted)),
    );
    return blocks;
  }

  /** Uploads `blocks`, as one new layer for each chunk. After a failure, some chunks may have their new blocks. */
  async write(blocks: Blocks): Promise<void> {
    const { concurrency } = this.#bucket.settings;
    const changes: [chunk: number, written: bigint, layers: readonly Layer[]][] = [];
    const stored = masksByChunk([...blocks].flatMap(([number, block]) => (isZero(block) ? [] : [number])));
    await inParallel(masksByChunk(blocks.keys()), concurrency, async ([chunk, written]) => {
      const layers = await this.#index.layersOf(chunk);
      if (stored.has(chunk) || layers.some((layer) => layer.live & written)) changes.push([chunk, written, layers]);
    });
    const tasks: (() => Promise<void>)[] = [];
    for (const [chunk, written, layers] of changes) {
      const set = await this.#index.prepare(chunk, this.#staging);
      tasks.push(async () => {
        set(await this.#addLayer(chunk, without(layers, written), stored.get(chunk) ?? 0n, blocks));
        for (const number of numbersOf(chunk, written)) this.#keep(number, blocks.get(number) ?? ZERO_BLOCK);
      });
    }
    await inParallel(tasks, concurrency, (task) => task());
  }

  /** Makes zeros of all blocks from `first` on, or fails and changes nothing. */
  async truncate(first: number): Promise<void> {
    const cuts: [ChunkSetter, Layer[]][] = [];
    for (const [chunk, layers] of await this.#index.chunksFrom(Math.floor(first / CHUNK_BLOCKS))) {
      const dropped = -1n << BigInt(Math.max(first - chunk * CHUNK_BLOCKS, 0));
      if (!layers.some((layer) => layer.live & dropped)) continue;
      cuts.push([await this.#index.prepare(chunk, this.#staging), without(layers, dropped)]);
    }
    for (const [set, layers] of cuts) set(layers);
    if (cuts.length > 0) this.#cacheSpace = cacheSpaces++;
  }

  /** Uploads what has changed in the index, and returns its top. */
  save(): Promise<IndexRoot | undefined> {
    return this.#index.save(this.#staging);
  }

  /** The layers of `chunk` once those of `blocks` that are in the mask `fresh` have been uploaded. */
  async #addLayer(chunk: number, layers: Layer[], fresh: bigint, blocks: Blocks): Promise<Layer[]> {
    const { kept, merged } = planMerge(layers, slotsOf(fresh).length);
    const carried: Blocks = new Map();
    for (const layer of merged) {
      const absent = numbersOf(chunk, layer.live).filter((number) => !this.#takeCached(number, carried));
      const wanted = masksByChunk(absent).get(chunk);
      if (wanted !== undefined) await this.#fetch(chunk, layer, wanted, carried, new Set(absent));
    }
    const mask = merged.reduce((all, layer) => all | layer.live, fresh);
    if (mask === 0n) return kept;
    const blockAt = (number: number) => carried.get(number) ?? blocks.get(number) ?? ZERO_BLOCK;
    const content = new Map(slotsOf(mask).map((slot) => [slot, blockAt(chunk * CHUNK_BLOCKS + slot)]));
    const object = await this.#bucket.session.newObjectName();
    await this.#staging.upload(object, encodeLayer(object, content));
    return [...kept, { object, stored: mask, live: mask }];
  }

  async #fetch(chunk: number, layer: Layer, wanted: bigint, into: Blocks, needed: Set<number>): Promise<void> {
    const found = await this.#bucket.reader.layerBlocks(this.#subject, layer, wanted);
    for (const number of numbersOf(chunk, wanted)) {
      const block = found.get(number % CHUNK_BLOCKS);
      if (block !== undefined) this.#keep(number, block, into);
      else if (needed.has(number)) {
        const problem = `the block at byte ${number * BLOCK_BYTES} is damaged in ${OBJECT_FOLDER}${layer.object}`;
        throw new KeelstoreError("CORRUPT", `${this.#subject}: ${problem}`);
      }
    }
  }

  /** The cached run that leads up to a miss shows a scan, and how long it has lasted, even among other reads. */
  #ahead(absent: readonly number[], end: number): number[] {
    const { reader, settings } = this.#bucket;
    const isCached = (number: number) => reader.blocks.has(this.#cacheKey(number));
    const limit = Math.min(MAX_READ_AHEAD_BLOCKS, Math.floor(settings.readCacheSize / BLOCK_BYTES / 4));
    const first = absent[0] ?? 0;
    let run = 0;
    while (run < limit && isCached(first - run - 1)) run++;
    if (run < MIN_SEQUENTIAL_RUN) return [];
    const start = (absent.at(-1) ?? 0) + 1;
    const length = Math.min(4 * run, limit, end - start);
    return Array.from({ length }, (_, offset) => start + offset).filter((number) => !isCached(number));
  }

  #takeCached(number: number, into: Blocks): boolean {
    const block = this.#bucket.reader.blocks.get(this.#cacheKey(number));
    if (block !== undefined) into.set(number, block);
    return block !== undefined;
  }

  #keep(number: number, block: Uint8Array, into?: Blocks): void {
    this.#bucket.reader.blocks.set(this.#cacheKey(number), block);
    into?.set(number, block);
  }

  #cacheKey(number: number): string {
    return `${this.#cacheSpace}:${number}`;
  }
}

/** Whether a whole block holds only zeros. */
export function isZero(block: Uint8Array): boolean {
  return Buffer.compare(block, ZERO_BLOCK) === 0;
}

function masksByChunk(numbers: Iterable<number>): Map<number, bigint> {
  const masks = new Map<number, bigint>();
  for (const number of numbers) {
    const chunk = Math.floor(number / CHUNK_BLOCKS);
    masks.set(chunk, (masks.get(chunk) ?? 0n) | maskOf([number % CHUNK_BLOCKS]));
  }
  return masks;
}

function numbersOf(chunk: number, mask: bigint): number[] {
  return slotsOf(mask).map((slot) => chunk * CHUNK_BLOCKS + slot);
}

function without(layers: readonly Layer[], mask: bigint): Layer[] {
  return layers.map((layer) => ({ ...layer, live: layer.live & ~mask })).filter((layer) => layer.live !== 0n);
}
