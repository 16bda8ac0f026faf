import { ByteBuffer } from "../base/byte-buffer.js";
import { copyBytes, getUint48, setUint48 } from "../base/region.js";
import { startOf } from "../buffer/page-ref.js";
import { Cursor } from "./cursor.js";
import { type NewCell, newCellBytes, removeCells, tryInsertCell, tryOverwriteValue } from "./node-edit.js";
import {
  Cell,
  cellAt,
  childAt,
  countOf,
  keyLengthOf,
  levelOf,
  NodeField,
  Pointer,
  Slot,
  usedBytesOf,
  valueStartOf,
  Weighing,
  weightOf,
} from "./node-layout.js";
import { Staging } from "./staging.js";
import type { TreeNodes } from "./tree-nodes.js";

/** A full leaf shares with a neighbour that is emptier than this, and does not split. That fills leaves to about 75%. */
const SHARE_BELOW = 0.66;
/** Sharing rewrites two leaves and is needed more often than splitting. A smaller transaction would have to log that. */
const SHARE_FROM_CHANGED_PAGES = 12;
/** A node that is emptier than this looks for a neighbour to merge with… */
const MERGE_BELOW = 0.4;
/** …if together they would still have room, so that the next insert does not split them again. */
const MERGE_UP_TO = 0.9;

/** Changes a tree at a cursor, keeping its weights and its balance. Each change leaves the cursor spent. */
export class TreeEditor {
  readonly cursor = new Cursor();
  readonly staging: Staging;
  /** The cell for a parent: a separator and a pointer. */
  private readonly link: NewCell = { key: new ByteBuffer(), value: new ByteBuffer(), flags: 0 };

  constructor(private readonly usablePageBytes: number) {
    this.staging = new Staging(usablePageBytes);
    this.link.value.length = Pointer.Bytes;
  }

  /** Returns the root of a new, empty tree. */
  createRoot(nodes: TreeNodes): number {
    nodes.root = nodes.heap.allocateNode(0);
    this.staging.reset(0, nodes.weighing);
    this.layOut(nodes, 0, 0, nodes.root);
    return nodes.root;
  }

  /** Inserts an entry before the cursor. */
  insert(nodes: TreeNodes, entry: NewCell): void {
    this.addWeight(nodes, weightOfEntry(nodes, entry));
    this.insertCell(nodes, 0, entry);
  }

  /** Replaces the value of the entry at the cursor. */
  replace(nodes: TreeNodes, entry: NewCell): void {
    const index = this.cursor.indexes[0];
    this.addWeight(nodes, weightOfEntry(nodes, entry) - this.releaseEntries(nodes, index, index + 1));
    const ref = nodes.pages.writeParts(this.cursor.pages[0]);
    if (tryOverwriteValue(nodes.pool, ref, index, entry)) {
      this.rebalance(nodes, 0);
    } else {
      removeCells(nodes.pool, ref, index, index + 1);
      this.insertCell(nodes, 0, entry);
    }
  }

  /** Removes `count` entries from the cursor on, all in its leaf. */
  remove(nodes: TreeNodes, count: number): void {
    const index = this.cursor.indexes[0];
    this.addWeight(nodes, -this.releaseEntries(nodes, index, index + count));
    removeCells(nodes.pool, nodes.pages.writeParts(this.cursor.pages[0]), index, index + count);
    this.rebalance(nodes, 0);
  }

  /** Gives the cursor's leaf the staged cells in place of its own. Any from `at` on go to a new leaf. */
  replaceLeaf(nodes: TreeNodes, at: number): void {
    const { cursor, staging } = this;
    const ref = cursor.leaf(nodes);
    const view = nodes.viewOf(ref);
    this.addWeight(nodes, staging.leafWeight() - weightOf(view, startOf(ref), 0, countOf(view, startOf(ref))));
    if (at < staging.count) {
      this.split(nodes, 0, at);
    } else {
      this.layOut(nodes, 0, at, cursor.pages[0]);
      this.rebalance(nodes, 0);
    }
  }

  /** Frees the large values of some of the leaf's entries, and returns the entries' weight. */
  private releaseEntries(nodes: TreeNodes, from: number, to: number): number {
    let ref = this.cursor.leaf(nodes);
    for (let index = from; index < to; index++) {
      const view = nodes.viewOf(ref);
      if (nodes.freeLarge(view, cellAt(view, startOf(ref), index))) ref = this.cursor.leaf(nodes);
    }
    return weightOf(nodes.viewOf(ref), startOf(ref), from, to);
  }

  private addWeight(nodes: TreeNodes, change: number): void {
    if (change === 0) return;
    const { cursor } = this;
    for (let level = cursor.rootLevel; level > 0; level--) {
      const field = cursor.pointers[level] + Pointer.Weight;
      const ref = nodes.pages.writeParts(cursor.pages[level]);
      const view = nodes.viewOf(ref);
      setUint48(view, startOf(ref) + field, getUint48(view, startOf(ref) + field) + change);
      nodes.pool.markChanged(ref, field, field + Pointer.Child);
    }
  }

  /** The weights above `level` already count the cell. */
  private insertCell(nodes: TreeNodes, level: number, entry: NewCell): void {
    const { cursor, staging } = this;
    const page = cursor.pages[level];
    const index = cursor.indexes[level];
    const ref = nodes.pages.writeParts(page);
    if (tryInsertCell(nodes.pool, ref, this.usablePageBytes, index, entry)) return;

    const region = nodes.pool.regionOf(ref);
    const fits = usedBytesOf(region.view, startOf(ref)) + Slot.Bytes + newCellBytes(entry) <= staging.capacity;
    const isAppend = !fits && index === countOf(region.view, startOf(ref)) && this.isRightmost(nodes, level);
    if (!fits && !isAppend && level === 0 && cursor.rootLevel > 0 && this.shareWithNeighbour(nodes, entry)) return;
    staging.reset(level, nodes.weighing);
    this.stage(nodes, page);
    staging.insert(index, entry);
    // Keys that arrive in order leave full nodes behind them.
    if (fits) this.layOut(nodes, 0, staging.count, page);
    else this.split(nodes, level, isAppend ? staging.count - 1 : staging.evenSplit());
  }

  /** Deals the staged cells out to the node at `level` and a new one. */
  private split(nodes: TreeNodes, level: number, at: number): void {
    const { cursor, staging, link } = this;
    if (level < cursor.rootLevel) {
      this.dealOut(nodes, level, at, cursor.pages[level], nodes.heap.allocateNode(nodes.root));
      return;
    }
    // The root keeps its page: both halves move down.
    const left = nodes.heap.allocateNode(nodes.root);
    const right = nodes.heap.allocateNode(nodes.root);
    const leftWeight = this.layOut(nodes, 0, at, left);
    const rightWeight = this.layOut(nodes, at, staging.count, right);
    staging.separator(at, link.key);
    staging.reset(level + 1, nodes.weighing);
    staging.insert(0, this.linkTo(left, leftWeight));
    staging.insert(1, this.linkTo(right, rightWeight));
    this.layOut(nodes, 0, 2, nodes.root);
  }

  /** The cursor is at the parent's pointer to `left`; one to `right` is inserted after it. */
  private dealOut(nodes: TreeNodes, level: number, at: number, left: number, right: number): void {
    const { cursor, staging } = this;
    this.setWeight(nodes, level + 1, cursor.indexes[level + 1]++, this.layOut(nodes, 0, at, left));
    const rightWeight = this.layOut(nodes, at, staging.count, right);
    staging.separator(at, this.link.key);
    this.insertCell(nodes, level + 1, this.linkTo(right, rightWeight));
  }

  private shareWithNeighbour(nodes: TreeNodes, entry: NewCell): boolean {
    const { cursor, staging } = this;
    if (nodes.pages.changedCount < SHARE_FROM_CHANGED_PAGES) return false;
    const leftIndex = this.pairWithNeighbour(nodes, 0, staging.capacity * SHARE_BELOW);
    if (leftIndex < 0) return false;
    const left = this.childOf(nodes, 1, leftIndex);
    const right = this.childOf(nodes, 1, leftIndex + 1);
    staging.reset(0, nodes.weighing);
    this.stage(nodes, left);
    const skipped = leftIndex === cursor.indexes[1] ? 0 : staging.count;
    this.stage(nodes, right);
    staging.insert(skipped + cursor.indexes[0], entry);
    const at = staging.evenSplit();
    if (at === 0) return false;
    this.removePointer(nodes, 1, leftIndex + 1);
    cursor.indexes[1] = leftIndex;
    this.dealOut(nodes, 0, at, left, right);
    return true;
  }

  /** Frees the node at `level` if it is empty, or merges it if it is nearly so, and goes on upwards. */
  private rebalance(nodes: TreeNodes, level: number): void {
    const { cursor, staging } = this;
    if (level === cursor.rootLevel) {
      if (level > 0) this.shortenTree(nodes);
      return;
    }
    const ref = nodes.pages.read(cursor.pages[level]);
    const usedBytes = usedBytesOf(nodes.viewOf(ref), startOf(ref));
    if (usedBytes >= staging.capacity * MERGE_BELOW) return;
    if (usedBytes === 0) {
      nodes.heap.freeNode(cursor.pages[level]);
      this.removePointer(nodes, level + 1, cursor.indexes[level + 1]);
    } else {
      const leftIndex = this.pairWithNeighbour(nodes, level, staging.capacity * MERGE_UP_TO - usedBytes);
      if (leftIndex < 0 || !this.merge(nodes, level, leftIndex)) return;
    }
    this.rebalance(nodes, level + 1);
  }

  private merge(nodes: TreeNodes, level: number, leftIndex: number): boolean {
    const { staging, link } = this;
    const left = this.childOf(nodes, level + 1, leftIndex);
    const right = this.childOf(nodes, level + 1, leftIndex + 1);
    staging.reset(level, nodes.weighing);
    this.stage(nodes, left);
    if (level > 0) {
      // The parent's separator comes down, as the key of the right node's first child.
      const parent = nodes.pages.read(this.cursor.pages[level + 1]);
      const region = nodes.pool.regionOf(parent);
      const cell = cellAt(region.view, startOf(parent), leftIndex + 1);
      link.key.reset().appendRange(region, cell + Cell.Key, cell + Cell.Key + keyLengthOf(region.view, cell));
      if (
        this.usedBytes(nodes, left, level) + this.usedBytes(nodes, right, level) + link.key.length >
        staging.capacity
      ) {
        return false;
      }
      const ref = nodes.pages.read(right);
      const view = nodes.viewOf(ref);
      staging.insert(staging.count, this.linkTo(childAt(view, startOf(ref), 0), weightOf(view, startOf(ref), 0, 1)));
    }
    this.stage(nodes, right, level > 0 ? 1 : 0);
    this.setWeight(nodes, level + 1, leftIndex, this.layOut(nodes, 0, staging.count, left));
    this.removePointer(nodes, level + 1, leftIndex + 1);
    nodes.heap.freeNode(right);
    return true;
  }

  /** A root with one child takes that child's place, and one with none becomes an empty leaf. */
  private shortenTree(nodes: TreeNodes): void {
    for (;;) {
      const ref = nodes.pages.read(nodes.root);
      const view = nodes.viewOf(ref);
      const level = levelOf(view, startOf(ref));
      const count = countOf(view, startOf(ref));
      if (level === 0 || count > 1) return;
      if (count === 0) {
        this.staging.reset(0, nodes.weighing);
        this.layOut(nodes, 0, 0, nodes.root);
        return;
      }
      const child = childAt(view, startOf(ref), 0);
      const from = nodes.readChild(child, level - 1);
      const to = nodes.pages.write(nodes.root);
      const length = this.usablePageBytes - NodeField.Level;
      const { pool } = nodes;
      copyBytes(
        pool.regionOf(from),
        startOf(from) + NodeField.Level,
        pool.regionOf(to),
        startOf(to) + NodeField.Level,
        length,
      );
      nodes.heap.freeNode(child);
    }
  }

  /** Finds a neighbour of the node at `level` that uses at most `maxBytes`. Returns the pair's first index, or -1. */
  private pairWithNeighbour(nodes: TreeNodes, level: number, maxBytes: number): number {
    const index = this.cursor.indexes[level + 1];
    const parent = nodes.pages.read(this.cursor.pages[level + 1]);
    const count = countOf(nodes.viewOf(parent), startOf(parent));
    for (let other = index - 1; other <= index + 1; other += 2) {
      if (other < 0 || other >= count) continue;
      const page = this.childOf(nodes, level + 1, other);
      if (page === this.cursor.pages[level]) throw nodes.pages.damage(page, "is referred to twice");
      if (this.usedBytes(nodes, page, level) <= maxBytes) return Math.min(index, other);
    }
    return -1;
  }

  private isRightmost(nodes: TreeNodes, level: number): boolean {
    const { cursor } = this;
    for (let above = level + 1; above <= cursor.rootLevel; above++) {
      const ref = nodes.pages.read(cursor.pages[above]);
      if (cursor.indexes[above] !== countOf(nodes.viewOf(ref), startOf(ref)) - 1) return false;
    }
    return true;
  }

  private removePointer(nodes: TreeNodes, level: number, index: number): void {
    const ref = nodes.pages.write(this.cursor.pages[level]);
    const region = nodes.pool.regionOf(ref);
    const { view } = region;
    const node = startOf(ref);
    let removed = index;
    if (index === 0 && countOf(view, node) > 1) {
      // The first cell has no key, so it takes over the second's pointer and that one goes.
      copyBytes(
        region,
        valueStartOf(view, cellAt(view, node, 1)),
        region,
        valueStartOf(view, cellAt(view, node, 0)),
        Pointer.Bytes,
      );
      removed = 1;
    }
    removeCells(nodes.pool, ref, removed, removed + 1);
  }

  private setWeight(nodes: TreeNodes, level: number, index: number, weight: number): void {
    const ref = nodes.pages.write(this.cursor.pages[level]);
    const view = nodes.viewOf(ref);
    setUint48(view, valueStartOf(view, cellAt(view, startOf(ref), index)) + Pointer.Weight, weight);
  }

  private childOf(nodes: TreeNodes, level: number, index: number): number {
    const ref = nodes.pages.read(this.cursor.pages[level]);
    return childAt(nodes.viewOf(ref), startOf(ref), index);
  }

  private usedBytes(nodes: TreeNodes, page: number, level: number): number {
    const ref = nodes.readChild(page, level);
    return usedBytesOf(nodes.viewOf(ref), startOf(ref));
  }

  private linkTo(child: number, weight: number): NewCell {
    const { view } = this.link.value.region;
    setUint48(view, Pointer.Weight, weight);
    view.setUint32(Pointer.Child, child, true);
    return this.link;
  }

  private stage(nodes: TreeNodes, page: number, first = 0): void {
    const ref = nodes.pages.read(page);
    this.staging.addNode(nodes.pool.regionOf(ref), startOf(ref), first);
  }

  private layOut(nodes: TreeNodes, from: number, to: number, page: number): number {
    const ref = nodes.pages.write(page);
    return this.staging.layOut(from, to, nodes.pool.regionOf(ref), startOf(ref));
  }
}

function weightOfEntry(nodes: TreeNodes, entry: NewCell): number {
  return nodes.weighing === Weighing.One ? 1 : getUint48(entry.value.region.view, 0);
}
