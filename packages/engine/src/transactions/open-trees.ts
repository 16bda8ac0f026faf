import type { Lifetime } from "../base/lifetime.js";
import type { BTree } from "../tree/btree.js";
import { TreeName } from "./catalog.js";
import type { DeferredPuts } from "./deferred-puts.js";

/** Trees with no pages are forgotten once at least this many may have gathered. */
const MIN_SWEEP = 64;

/** What all the handles on one tree of a state share. */
export class OpenTree {
  /** If this is false, a handle must open the tree again before it uses it. */
  isCurrent = true;
  /** What `OpenTrees.rootChanges` was when it stopped being current. */
  rootChangesSeen = 0;
  /** The next in its list. The lists are links, so that the state of a short transaction makes no arrays. */
  next: OpenTree | undefined = undefined;
  changesEpoch = -1;
  /** How many more of this transaction's keys will be listed; inverted, and so negative, once the list has ended. */
  keysToList = 0;
  deferred: DeferredPuts | undefined = undefined;
  /** Calls of `putLater` and `insert` in this transaction since any other call. */
  putsInARow = 0;
  /** The transaction that last began a scan. That scan may still be open, and has to see each put. */
  scannedIn: Lifetime | undefined = undefined;

  constructor(readonly tree: BTree) {}
}

/**
 * The trees that a state has opened, by name. It keeps no memory for the names of trees that are gone, and a rollback
 * visits only the trees used since the last one. Both come from letting go of trees, which is done only between
 * transactions, when no scan is open and no put is waiting.
 */
export class OpenTrees {
  private readonly byName = new Map<string, OpenTree>();
  /** The directory of files and the counters. Their users keep the bare tree, so they are always current. */
  private lasting: OpenTree | undefined = undefined;
  /** The other trees that are current. */
  private current: OpenTree | undefined = undefined;
  /** Counts the times that any tree's root may have changed by other means than that tree. */
  private rootChanges = 0;
  private wasInvalidated = false;
  /** Trees opened or dropped since the last sweep. */
  private maybeGone = 0;

  constructor(
    private readonly create: (name: string) => BTree,
    private isInTransaction: boolean,
  ) {}

  /** How many trees are remembered. */
  get size(): number {
    return this.byName.size;
  }

  open(name: string): OpenTree {
    const open = this.byName.get(name);
    if (open === undefined) return this.add(name);
    if (!open.isCurrent) {
      open.tree.invalidate(open.rootChangesSeen !== this.rootChanges);
      open.isCurrent = true;
      open.next = this.current;
      this.current = open;
    }
    return open;
  }

  noteDrop(): void {
    this.maybeGone++;
  }

  /** The pages have changed by other means than these trees. */
  invalidate(rootsMayDiffer: boolean): void {
    if (rootsMayDiffer) {
      this.rootChanges++;
      // Another state may have dropped one.
      this.maybeGone++;
    }
    for (let open = this.lasting; open !== undefined; open = open.next) open.tree.invalidate(rootsMayDiffer);
    for (let open = this.current; open !== undefined; open = open.next) open.tree.invalidate(rootsMayDiffer);
    this.wasInvalidated = true;
    this.tidy();
  }

  beginTransaction(): void {
    this.isInTransaction = true;
  }

  endTransaction(): void {
    this.isInTransaction = false;
    this.tidy();
  }

  private add(name: string): OpenTree {
    this.tidy();
    const open = new OpenTree(this.create(name));
    this.byName.set(name, open);
    const list = name === TreeName.Files || name === TreeName.Counters ? "lasting" : "current";
    open.next = this[list];
    this[list] = open;
    this.maybeGone++;
    return open;
  }

  private tidy(): void {
    const sweeps = this.maybeGone >= MIN_SWEEP && 2 * this.maybeGone >= this.byName.size;
    if (this.isInTransaction || !(sweeps || this.wasInvalidated)) return;
    for (let open = this.current; open !== undefined; open = this.current) {
      this.current = open.next;
      open.next = undefined;
      open.isCurrent = false;
      open.rootChangesSeen = this.rootChanges;
    }
    this.wasInvalidated = false;
    if (sweeps) this.sweep();
  }

  /** Forgets each tree that is not known to have pages. */
  private sweep(): void {
    for (const [name, { isCurrent, tree, rootChangesSeen }] of this.byName) {
      if (!isCurrent && (tree.nodes.root === 0 || rootChangesSeen !== this.rootChanges)) this.byName.delete(name);
    }
    this.maybeGone = 0;
  }
}
