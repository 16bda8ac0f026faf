import type { Logger } from "@keelstore/api";
import { preview } from "../base/faults.js";
import type { ChangedKeys } from "./scope.js";

/** A commit that changes more keys of one tree than this reports only that the tree changed. */
export const MAX_LISTED_KEYS = 1024;

/** One write: the key, or `undefined` for any number of unlisted ones. */
export interface Change {
  readonly tree: string;
  readonly key: Uint8Array | undefined;
}

type Listener = (keys: ChangedKeys) => void;

/** Tells listeners of commits, in the order of the commits, even when a listener itself commits. */
export class ChangeFeed {
  private readonly listeners = new Map<string, Set<{ listener: Listener }>>();
  private readonly waiting: (readonly Change[])[] = [];

  constructor(
    private readonly storeName: string,
    private readonly logger: Logger,
  ) {}

  isWatched(tree: string): boolean {
    return this.listeners.size > 0 && this.listeners.has(tree);
  }

  watch(tree: string, listener: Listener): () => void {
    const entry = { listener };
    const entries = this.listeners.get(tree) ?? new Set();
    this.listeners.set(tree, entries.add(entry));
    return () => {
      if (entries.delete(entry) && entries.size === 0) this.listeners.delete(tree);
    };
  }

  deliver(changes: readonly Change[]): void {
    if (this.listeners.size === 0 || this.waiting.push(changes) > 1) return;
    try {
      for (; this.waiting.length > 0; this.waiting.shift()) {
        for (const [tree, keys] of groupByTree(this.waiting[0])) this.tell(tree, keys);
      }
    } finally {
      this.waiting.length = 0;
    }
  }

  /** The commit has happened, so a listener's failure must not look like the committer's. */
  private tell(tree: string, keys: ChangedKeys): void {
    const entries = this.listeners.get(tree);
    for (const entry of [...(entries ?? [])]) {
      try {
        if (entries?.has(entry)) entry.listener(keys);
      } catch (error) {
        this.logger.error(
          `${this.storeName}: a listener threw: ${error instanceof Error ? error.stack : preview(error)}`,
        );
      }
    }
  }
}

function groupByTree(changes: readonly Change[]): Map<string, ChangedKeys> {
  const groups = new Map<string, Map<string, Uint8Array> | undefined>();
  for (const { tree, key } of changes) {
    if (!groups.has(tree)) groups.set(tree, new Map());
    if (key === undefined) groups.set(tree, undefined);
    else groups.get(tree)?.set(key.join(), key);
  }
  return new Map([...groups].map(([tree, keys]) => [tree, keys && [...keys.values()]]));
}
