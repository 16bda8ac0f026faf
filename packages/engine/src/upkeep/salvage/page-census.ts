import { PageField } from "@keelstore/journal/internal";
import { PageKind } from "../../areas/address-space.js";
import type { Region } from "../../base/region.js";
import { childAt, countOf, levelOf, NodeField, type Weighing } from "../../tree/node-layout.js";
import type { ProgressMeter } from "../progress.js";
import type { DamagedPages } from "./damaged-pages.js";

/** Pages that lie side by side. */
export interface PageRun {
  readonly first: number;
  readonly count: number;
}

const enum Mark {
  Damaged = 1,
  /** A readable node has it as a child, or it is known as a root. */
  Referred = 2,
  /** A walk has taken it. None takes it again, so every walk ends. */
  Taken = 4,
  Leaf = 8,
  ParentOfLeaves = 16,
}

/** What a node must be. Without a `level` it may have any. */
export interface NodeKind {
  readonly root: number;
  readonly weighing: Weighing;
  readonly level?: number | undefined;
}

/** What one pass over all pages shows: which are damaged, and which tree each node belongs to. Five bytes a page. */
export class PageCensus {
  readonly damaged: PageRun[] = [];
  private readonly marks: Uint8Array;
  private readonly roots: Int32Array;
  private fragments: Map<number, number[]> | undefined = undefined;

  constructor(
    readonly pages: DamagedPages,
    readonly meter: ProgressMeter,
  ) {
    const { usedCount, presentCount } = pages;
    this.marks = new Uint8Array(presentCount);
    this.roots = new Int32Array(presentCount);
    const copy = pages.newPage();
    for (let page = 0; page < Math.min(usedCount, presentCount); page++) {
      if (!pages.read(page, copy)) this.noteDamage(page, 1);
      else if (copy.bytes[PageField.Kind] === PageKind.Node) this.noteNode(page, copy.view);
      meter.advance(pages.pageSize);
    }
    if (usedCount > presentCount) this.noteDamage(presentCount, usedCount - presentCount);
    this.noteRoot(0);
  }

  /** Accounts for a page that no node refers to. */
  noteRoot(page: number): void {
    this.marks[page] |= Mark.Referred;
  }

  /** Whether some damaged page may have been a child of a node that is itself lost. */
  hasUnexplainedDamage(): boolean {
    if (this.pages.usedCount > this.pages.presentCount) return true;
    return this.marks.some((marks) => (marks & (Mark.Damaged | Mark.Referred)) === Mark.Damaged);
  }

  /** Copies a node into `into`, if it is readable and of that kind. */
  peek(page: number, { root, weighing, level }: NodeKind, into: Region): boolean {
    const { view } = into;
    return (
      page < this.marks.length &&
      this.pages.read(page, into) &&
      view.getUint8(PageField.Kind) === PageKind.Node &&
      view.getInt32(PageField.Owner, true) === root &&
      view.getUint8(NodeField.Weighing) === weighing &&
      (level === undefined || levelOf(view, 0) === level)
    );
  }

  /** Like `peek`, but only once for each page. */
  take(page: number, kind: NodeKind, into: Region): boolean {
    if ((this.marks[page] & Mark.Taken) !== 0 || !this.peek(page, kind, into)) return false;
    this.marks[page] |= Mark.Taken;
    this.meter.advance(this.pages.pageSize);
    return true;
  }

  /** A tree's parents of leaves, and its leaves that have no readable parent. Their ranges of keys do not overlap. */
  fragmentsOf(root: number): readonly number[] {
    const isFragment = (marks: number) =>
      (marks & Mark.ParentOfLeaves) !== 0 || (marks & (Mark.Leaf | Mark.Referred)) === Mark.Leaf;
    this.fragments ??= this.byRoot(isFragment);
    return this.fragments.get(root) ?? [];
  }

  /** The leaves that no walk has taken so far, in page order, by the root of their tree. */
  leftoverLeaves(): Map<number, number[]> {
    return this.byRoot((marks) => (marks & (Mark.Leaf | Mark.Taken)) === Mark.Leaf);
  }

  private byRoot(isWanted: (marks: number) => boolean): Map<number, number[]> {
    const groups = new Map<number, number[]>();
    for (let page = 0; page < this.marks.length; page++) {
      if (!isWanted(this.marks[page])) continue;
      const group = groups.get(this.roots[page]);
      if (group === undefined) groups.set(this.roots[page], [page]);
      else group.push(page);
    }
    return groups;
  }

  private noteNode(page: number, view: DataView): void {
    const level = levelOf(view, 0);
    const count = countOf(view, 0);
    this.roots[page] = view.getInt32(PageField.Owner, true);
    if (level <= 1 && count > 0) this.marks[page] |= level === 0 ? Mark.Leaf : Mark.ParentOfLeaves;
    if (level > 0) for (let index = 0; index < count; index++) this.marks[childAt(view, 0, index)] |= Mark.Referred;
  }

  private noteDamage(first: number, count: number): void {
    const { damaged } = this;
    const last = damaged.at(-1);
    this.marks[first] |= Mark.Damaged;
    if (last === undefined || last.first + last.count < first) damaged.push({ first, count });
    else damaged[damaged.length - 1] = { first: last.first, count: last.count + count };
  }
}
