import { Heap } from "../areas/heap.js";
import type { Lifetime } from "../base/lifetime.js";
import type { Pages } from "../buffer/page-view.js";
import { decodeText } from "../encoding/text.js";
import { BTree } from "../tree/btree.js";
import { ALL_KEYS } from "../tree/ordered-tree.js";
import { TreeScan } from "../tree/tree-scan.js";
import type { Workspace } from "../tree/workspace.js";
import { Catalog, FixedRoot, fixedTree, TreeName, weighingOf } from "./catalog.js";
import type { Change, ChangeFeed } from "./change-feed.js";
import type { KeySet } from "./key-set.js";
import { OpenTrees } from "./open-trees.js";
import type { Recorder } from "./recorder.js";
import type { State } from "./scope.js";
import { type IdSource, StateCounters } from "./state-counters.js";
import { StateFiles } from "./state-files.js";
import { StateSchema } from "./state-schema.js";
import { StateTree, type StepGuard, type TreeLedger } from "./state-tree.js";

/** What all the states of one store have in common. */
export interface StateContext {
  readonly workspace: Workspace;
  readonly feed: ChangeFeed;
  /** Set in a shared store. */
  readonly ids?: IdSource | undefined;
}

/** The trees, counters and files in one view of the pages. */
export class StoreState implements State, TreeLedger {
  schemaEpoch = 0;
  writes: KeySet | undefined = undefined;
  changes: Change[] = [];
  changesEpoch = 0;
  readonly deferring = new Set<StateTree>();
  counterSharing: IdSource | undefined;
  guard: StepGuard | undefined = undefined;
  readonly heap: Heap;
  readonly catalog: Catalog;
  readonly workspace: Workspace;
  readonly feed: ChangeFeed;
  readonly trees: OpenTrees;
  private presentLifetime: Lifetime;
  private ownSchema: StateSchema | undefined = undefined;
  private ownCounters: StateCounters | undefined = undefined;
  private ownFiles: StateFiles | undefined = undefined;

  constructor(
    context: StateContext,
    pages: Pages,
    private readonly ownLifetime: Lifetime,
    readonly recorder: Recorder | undefined,
  ) {
    this.workspace = context.workspace;
    this.feed = context.feed;
    this.counterSharing = context.ids;
    this.heap = new Heap(pages, this.workspace.usablePageBytes);
    this.catalog = new Catalog(this.heap, this.workspace, () => this.schemaEpoch++);
    this.presentLifetime = ownLifetime;
    this.trees = new OpenTrees(
      (name) => new BTree(this.heap, this.workspace, this.catalog.recordOf(name), weighingOf(name)),
      recorder !== undefined,
    );
  }

  /** An exclusive transaction puts a lifetime of its own here while it runs. */
  get lifetime(): Lifetime {
    return this.presentLifetime;
  }

  set lifetime(lifetime: Lifetime) {
    this.presentLifetime = lifetime;
    if (lifetime === this.ownLifetime) this.trees.endTransaction();
    else this.trees.beginTransaction();
  }

  get schema(): StateSchema {
    const { heap, workspace } = this;
    this.ownSchema ??= new StateSchema(
      this,
      fixedTree(heap, workspace, FixedRoot.Schema),
      fixedTree(heap, workspace, FixedRoot.SchemaCopy),
      () => this.schemaEpoch++,
    );
    return this.ownSchema;
  }

  get files(): StateFiles {
    this.ownFiles ??= new StateFiles(this.tree(TreeName.Files), this.recorder);
    return this.ownFiles;
  }

  /** A handle that is good for as long as the state is. */
  tree(name: string): StateTree {
    return new StateTree(this, name, this.trees.open(name));
  }

  /** The names of the trees that have pages, in order. Not recorded as a read. */
  treeNames(): string[] {
    const names: string[] = [];
    const scan = new TreeScan(this.catalog.tree, this.lifetime, ALL_KEYS, { keysOnly: true });
    while (scan.next()) names.push(decodeText(scan.leaf, scan.keyStart, scan.keyEnd));
    return names;
  }

  counter(name: string): number {
    return this.counters.get(name);
  }

  nextInCounter(name: string, last: number): number {
    return this.counters.next(name, last);
  }

  raiseCounter(name: string, value: number): void {
    this.counters.raise(name, value);
  }

  setCounter(name: string, value: number): void {
    this.counters.set(name, value);
  }

  /** Puts into the pages what is only in memory. */
  flush(): void {
    this.ownCounters?.flush();
    if (this.deferring.size === 0) return;
    for (const tree of this.deferring) tree.applyDeferred();
    this.dropDeferred();
  }

  /** Keeps the first `count` changes. */
  truncateChanges(count: number): void {
    if (count === 0) {
      this.changes = [];
      this.changesEpoch++;
      return;
    }
    for (const { tree } of this.changes.splice(count)) {
      (tree === TreeName.Schema ? this.schema : this.tree(tree)).forgetChange();
    }
  }

  /** The pages have changed by other means than this state's trees: a rollback, or another state's commit. */
  invalidate(schemaMayDiffer: boolean): void {
    if (schemaMayDiffer) this.schemaEpoch++;
    this.trees.invalidate(schemaMayDiffer);
    this.ownSchema?.tree.invalidate(false);
    this.ownCounters?.forget();
    this.dropDeferred();
  }

  /** Frees the puts that have not reached the pages. */
  dropDeferred(): void {
    for (const tree of this.deferring) tree.dropDeferred();
    this.deferring.clear();
  }

  private get counters(): StateCounters {
    this.ownCounters ??= new StateCounters(this.tree(TreeName.Counters).tree, this);
    return this.ownCounters;
  }
}
