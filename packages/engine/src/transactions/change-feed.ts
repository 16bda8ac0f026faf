import { preview } from "../base/faults.js";
import type { Messages } from "../base/messages.js";
import { isError } from "../base/realms.js";
import type { ChangedKeys } from "./scope.js";
import { isPromiseLike } from "./synchronous.js";

/** A commit that changes more keys of one tree than this reports only that the tree changed. */
export const MAX_LISTED_KEYS = 1024;

/** Other processes' commits pile up while this one never pauses. Past this, listeners hear of them as one, with no keys. */
const MAX_WAITING_KEYS = 250_000;

/** One write: the key, or `undefined` for any number of unlisted ones. */
export interface Change {
  readonly tree: string;
  readonly key: Uint8Array | undefined;
}

type Listener = (keys: ChangedKeys) => unknown;

/** Tells listeners of commits, in the order of the commits, even when a listener itself commits. */
export class ChangeFeed {
  /** Set where other processes may listen to any tree. */
  watchesEverything = false;
  /** Hears, as listeners come and go, whether there are any. */
  onListening: ((isListening: boolean) => void) | undefined = undefined;
  private readonly listeners = new Map<string, Set<{ listener: Listener }>>();
  private waiting: (readonly Change[])[] = [];
  private waitingKeys = 0;
  private isDelivering = false;

  constructor(
    private readonly storeName: string,
    private readonly messages: Messages,
  ) {}

  get hasListeners(): boolean {
    return this.listeners.size > 0;
  }

  isWatched(tree: string): boolean {
    return this.watchesEverything || (this.hasListeners && this.listeners.has(tree));
  }

  watch(tree: string, listener: Listener): () => void {
    const entry = { listener };
    const entries = this.listeners.get(tree) ?? new Set();
    this.listeners.set(tree, entries.add(entry));
    this.onListening?.(true);
    return () => {
      if (entries.delete(entry) && entries.size === 0) this.listeners.delete(tree);
      if (!this.hasListeners) this.onListening?.(false);
    };
  }

  /** Keeps what a commit changed until `deliver`. */
  add(changes: readonly Change[]): void {
    if (!this.hasListeners) return;
    const heard = changes.filter(({ tree }) => this.listeners.has(tree));
    if (heard.length === 0) return;
    this.waiting.push(heard);
    this.waitingKeys += heard.length;
    if (this.waitingKeys <= MAX_WAITING_KEYS) return;
    const trees = new Set(this.waiting.flatMap((commit) => commit.map(({ tree }) => tree)));
    this.waiting = [[...trees].map((tree) => ({ tree, key: undefined }))];
    this.waitingKeys = trees.size;
  }

  /** Anything may have changed. */
  addUnknown(): void {
    this.add([...this.listeners.keys()].map((tree) => ({ tree, key: undefined })));
  }

  deliver(): void {
    if (this.waiting.length === 0 || this.isDelivering) return;
    this.isDelivering = true;
    try {
      while (this.waiting.length > 0) {
        const commits = this.waiting;
        this.waiting = [];
        this.waitingKeys = 0;
        for (const changes of commits) for (const [tree, keys] of groupByTree(changes)) this.tell(tree, keys);
      }
    } finally {
      this.isDelivering = false;
    }
  }

  /** The commit has happened, so a listener's failure must not look like the committer's. */
  private tell(tree: string, keys: ChangedKeys): void {
    const entries = this.listeners.get(tree);
    for (const entry of [...(entries ?? [])]) {
      try {
        const result = entries?.has(entry) && entry.listener(keys);
        if (isPromiseLike(result)) Promise.resolve(result).catch((error) => this.report(error).deliver());
      } catch (error) {
        this.report(error);
      }
    }
  }

  private report(error: unknown): Messages {
    this.messages.add("error", `${this.storeName}: a listener threw: ${isError(error) ? error.stack : preview(error)}`);
    return this.messages;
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
