import { fault, preview } from "../base/faults.js";
import { checkInteger, checkOptions } from "../base/options.js";
import { LruList } from "./lru-list.js";

const SUBJECT = "Cache";
const STATISTICS_INTERVAL = 8192;

/** The bounds of a {@link Cache}. */
export interface CacheOptions {
  /** The most entries held: 50 by default. */
  readonly maxSize?: number | undefined;
  /** The share of `maxSize` that a full cache evicts, and always at least one entry: 20 by default. */
  readonly cleanPercentage?: number | undefined;
}

/** How a {@link Cache} did over its last 8,192 gets, and how full it is. */
export interface CacheStatistics {
  readonly gets: number;
  readonly hits: number;
  readonly nodeCount: number;
}

interface CacheNode<K, V> {
  readonly key: K;
  value: V;
  /** The node's number in the LRU list. */
  readonly slot: number;
}

/** A least-recently-used cache with O(1) operations. Keys are compared as a `Map` compares them. */
export class Cache<K, V> {
  /** The most entries held. */
  readonly maxSize: number;
  private readonly sizeAfterCleaning: number;
  private readonly nodes = new Map<K, CacheNode<K, V>>();
  private slots: (CacheNode<K, V> | undefined)[] = [];
  private freeSlots: number[] = [];
  private order = new LruList();
  private isCleaning = false;
  private gets = 0;
  private hits = 0;

  constructor(options: CacheOptions = {}) {
    checkOptions(SUBJECT, options, ["maxSize", "cleanPercentage"]);
    const { maxSize = 50, cleanPercentage = 20 } = options;
    if (typeof cleanPercentage !== "number" || !(cleanPercentage >= 0 && cleanPercentage <= 100)) {
      const problem = `cleanPercentage must be a number from 0 to 100, not ${preview(cleanPercentage)}`;
      throw fault("INVALID_ARGUMENT", SUBJECT, problem);
    }
    this.maxSize = checkInteger(SUBJECT, "maxSize", maxSize, 1);
    this.sizeAfterCleaning = maxSize - Math.max(1, Math.floor((maxSize * cleanPercentage) / 100));
  }

  /** The number of entries held. */
  get nodeCount(): number {
    return this.nodes.size;
  }

  /** Returns the value under `key`, which becomes the most recently used. */
  get(key: K): V | undefined {
    const node = this.nodes.get(key);
    if (node !== undefined) {
      this.order.touch(node.slot);
      this.hits++;
    }
    if (++this.gets === STATISTICS_INTERVAL) this.reportStatistics();
    return node?.value;
  }

  /** Adds or replaces an entry, which becomes the most recently used. */
  put(key: K, value: V): void {
    if (!this.nodes.has(key)) this.checkClean();
    // Looked up after the hooks have run, since they may use the cache.
    const known = this.nodes.get(key);
    if (known !== undefined) {
      known.value = value;
      this.order.touch(known.slot);
      return;
    }
    const node = { key, value, slot: this.freeSlots.pop() ?? this.slots.length };
    this.nodes.set(key, node);
    this.slots[node.slot] = node;
    this.order.add(node.slot);
  }

  /** Removes an entry and returns its value. */
  remove(key: K): V | undefined {
    const node = this.nodes.get(key);
    if (node === undefined) return undefined;
    this.order.remove(node.slot);
    this.release(node);
    return node.value;
  }

  /** Removes every entry. */
  clear(): void {
    this.nodes.clear();
    this.slots = [];
    this.freeSlots = [];
    this.order = new LruList();
  }

  /** Runs before a new key is added, and cleans the cache if it is full or {@link shouldWipeMoreNodes} asks. */
  protected checkClean(): void {
    if (this.nodeCount >= this.maxSize || this.shouldWipeMoreNodes()) this.clean();
  }

  /** Evicts from the cold end for as long as {@link shouldWipeMoreNodes} asks. Returns the number evicted. */
  protected clean(): number {
    const wasCleaning = this.isCleaning;
    let wiped = 0;
    this.isCleaning = true;
    try {
      for (; this.nodeCount > 0 && this.shouldWipeMoreNodes(); wiped++) {
        const node = this.slots[this.order.evict()] as CacheNode<K, V>;
        this.release(node);
        this.notifyWipingNode(node.value, node.key);
      }
    } finally {
      this.isCleaning = wasCleaning;
    }
    return wiped;
  }

  /** Whether {@link clean} starts early, and whether it goes on. Override it to bound the cache by bytes. */
  protected shouldWipeMoreNodes(): boolean {
    return this.isCleaning && this.nodeCount > this.sizeAfterCleaning;
  }

  /** Hears of each eviction, but not of an entry that is replaced, removed or cleared. */
  protected notifyWipingNode(_value: V, _key: K): void {}

  /** Runs after every 8,192 gets. */
  protected notifyStatistics(_statistics: CacheStatistics): void {}

  private release(node: CacheNode<K, V>): void {
    this.nodes.delete(node.key);
    this.slots[node.slot] = undefined;
    this.freeSlots.push(node.slot);
  }

  private reportStatistics(): void {
    const { gets, hits, nodeCount } = this;
    this.gets = 0;
    this.hits = 0;
    this.notifyStatistics({ gets, hits, nodeCount });
  }
}
