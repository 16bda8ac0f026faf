import type { ByteBuffer } from "../../base/byte-buffer.js";
import { defaultLogger } from "../../base/default-logger.js";
import { fault } from "../../base/faults.js";
import { Messages } from "../../base/messages.js";
import type { ScratchFile } from "../../buffer/scratch-file.js";
import { type Change, ChangeFeed, MAX_LISTED_KEYS } from "../../transactions/change-feed.js";
import type { OpenStore, Pin, Scope, State, TreeListener } from "../../transactions/scope.js";
import { type MemoryRoot, MemoryTree } from "./memory-tree.js";

const SCHEMA = "";

interface Content {
  readonly roots: ReadonlyMap<string, MemoryRoot>;
  readonly counters: ReadonlyMap<string, number>;
}

type OnChange = (treeName: string, key: ByteBuffer | undefined) => void;

class MemoryState implements State {
  schemaEpoch = 0;
  lifetime = { isOver: true };
  private readonly trees = new Map<string, MemoryTree>();
  private counters = new Map<string, number>();

  constructor(private readonly onChange: OnChange) {}

  get schema(): MemoryTree {
    return this.tree(SCHEMA);
  }

  tree(name: string): MemoryTree {
    let tree = this.trees.get(name);
    if (tree === undefined) {
      tree = new MemoryTree(undefined, (key) => (name === SCHEMA ? this.schemaEpoch++ : this.onChange(name, key)));
      this.trees.set(name, tree);
    }
    return tree;
  }

  counter(name: string): number {
    return this.counters.get(name) ?? 0;
  }

  nextInCounter(_name: string, last: number): number {
    return last + 1;
  }

  raiseCounter(name: string, value: number): void {
    if (value > this.counter(name)) this.counters.set(name, value);
  }

  setCounter(name: string, value: number): void {
    this.counters.set(name, value);
  }

  save(): Content {
    return {
      roots: new Map([...this.trees].map(([name, { root }]) => [name, root])),
      counters: new Map(this.counters),
    };
  }

  restore({ roots, counters }: Content): this {
    for (const name of new Set([...this.trees.keys(), ...roots.keys()])) this.tree(name).root = roots.get(name);
    this.counters = new Map(counters);
    this.schemaEpoch++;
    return this;
  }
}

/** A store of its own for one temporary table, so that it works exactly as a stored one does. Each statement commits. */
export class MemoryScope implements Scope, OpenStore {
  readonly storeName = "memory";
  readonly store = this;
  readonly memoryBudget = Number.POSITIVE_INFINITY;
  readonly writable = true;
  private readonly state = new MemoryState((treeName, key) => this.noteChange(treeName, key));
  readonly lifetime = { isOver: false };
  readonly head = { state: this.state };
  readonly snapshots = this;
  private readonly messages = new Messages(defaultLogger);
  readonly feed = new ChangeFeed(this.storeName, this.messages);
  /** What the running statement has changed in watched trees. */
  private readonly changes: Change[] = [];
  private depth = 0;

  read(): State {
    return this.state;
  }

  write<T>(step: (state: State) => T): T {
    const changesBefore = this.changes.length;
    let result: T;
    if (this.depth++ === 0) this.state.lifetime = { isOver: false };
    try {
      result = step(this.state);
    } catch (error) {
      this.changes.length = changesBefore;
      throw error;
    } finally {
      if (--this.depth === 0) this.state.lifetime.isOver = true;
    }
    if (this.depth === 0 && this.changes.length > 0) {
      this.feed.add(this.changes.splice(0));
      this.feed.deliver();
      this.messages.deliver();
    }
    return result;
  }

  atomically<T>(steps: (state: State) => T): T {
    return this.write((state) => {
      const saved = this.state.save();
      try {
        return steps(state);
      } catch (error) {
        this.state.restore(saved);
        throw error;
      }
    });
  }

  pin(): Pin {
    return { state: new MemoryState(() => {}).restore(this.state.save()), release() {} };
  }

  freeze(): Pin {
    return this.pin();
  }

  watch(treeName: string, listener: TreeListener): () => void {
    return this.feed.watch(treeName, listener);
  }

  createScratchFile(): ScratchFile {
    throw fault("LIMIT", this.storeName, "a temporary table has no store to spill to");
  }

  private noteChange(tree: string, key: ByteBuffer | undefined): void {
    const { changes } = this;
    if (!this.feed.isWatched(tree) || changes.length > MAX_LISTED_KEYS) return;
    changes.push({ tree, key: changes.length < MAX_LISTED_KEYS ? key?.subarray().slice() : undefined });
  }
}
