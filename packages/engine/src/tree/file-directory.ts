import { ByteBuffer } from "../base/byte-buffer.js";
import { fault } from "../base/faults.js";
import { compareBytes, copyBytes, getUint48, type Region, setUint48 } from "../base/region.js";
import { startOf } from "../buffer/page-ref.js";
import { BTree } from "./btree.js";
import { ByteTree } from "./byte-tree.js";
import { Direction } from "./cursor.js";
import { Cell, cellAt, keyLengthOf, Weighing } from "./node-layout.js";
import { Hint, type StoredValue } from "./ordered-tree.js";

/** A file's entry. A file of size zero has none. */
export const enum FileEntry {
  /** u48, which is also the entry's weight. */
  Size = 0,
  /** u32: the root of the file's {@link ByteTree}, or zero if its bytes follow. */
  Root = 6,
  Bytes = 10,
}

/** Weights are 48 bits, so this bounds all of a store's files together. */
export const MAX_TOTAL_FILE_BYTES = 2 ** 48 - 1;

/** Keyed byte files, in a tree that weighs each by its size. Ranges must lie inside the file. */
export class FileDirectory {
  private readonly entry = new ByteBuffer();
  /** Pointed at each file's tree in turn. */
  private readonly content: ByteTree;
  private contentRoot = 0;

  constructor(readonly tree: BTree) {
    const record = {
      read: () => this.contentRoot,
      write: (root: number) => {
        this.contentRoot = root;
      },
    };
    this.content = new ByteTree(new BTree(tree.nodes.heap, tree.workspace, record, Weighing.ByValue));
  }

  size(key: ByteBuffer): number {
    return this.open(this.tree.get(key));
  }

  read(key: ByteBuffer, position: number, into: Region, length: number): void {
    const stored = this.tree.get(key);
    if (stored === undefined || length === 0) return;
    this.open(stored);
    if (this.contentRoot !== 0) this.content.read(position, into, 0, length);
    else copyBytes(stored.valueRegion, stored.valueStart + FileEntry.Bytes + position, into, 0, length);
  }

  /** How many bytes from `position` on are known to be a hole. */
  holeAt(key: ByteBuffer, position: number): number {
    this.size(key);
    return this.contentRoot === 0 ? 0 : this.content.holeAt(position);
  }

  /** How many of the `limit` bytes from `position` on come before the next hole. */
  storedAt(key: ByteBuffer, position: number, limit: number): number {
    this.size(key);
    return this.contentRoot === 0 ? limit : this.content.storedAt(position, limit);
  }

  /** Replaces `removed` bytes at `position` with the first `length` bytes of `source`, or with that many zeros. */
  splice(key: ByteBuffer, position: number, removed: number, source: Region | undefined, length: number): void {
    if (removed === 0 && length === 0) return;
    const { tree, content, entry } = this;
    if (length > removed && this.sizeBelow(undefined) + length - removed > MAX_TOTAL_FILE_BYTES) {
      throw fault(
        "LIMIT",
        tree.nodes.pool.storeName,
        `a store's data files hold at most ${MAX_TOTAL_FILE_BYTES} bytes`,
      );
    }
    const stored = tree.get(key);
    const size = this.open(stored);
    const newSize = size - removed + length;
    entry.reset().length = FileEntry.Bytes;
    if (stored !== undefined && this.contentRoot === 0) {
      entry.appendRange(stored.valueRegion, stored.valueStart + FileEntry.Bytes, stored.valueEnd);
    }

    if (newSize === 0) {
      content.tree.drop();
      tree.delete(key);
      return;
    }
    if (this.contentRoot === 0 && key.length + FileEntry.Bytes + newSize <= tree.workspace.maxInlineBytes) {
      this.spliceInline(FileEntry.Bytes + position, removed, source, length);
    } else {
      if (this.contentRoot === 0) this.moveIntoTree(size);
      this.spliceTree(position, removed, source, length);
    }
    setUint48(entry.region.view, FileEntry.Size, newSize);
    entry.region.view.setUint32(FileEntry.Root, this.contentRoot, true);
    tree.put(key, entry, Hint.None, true);
  }

  /** Brings a file's pages into the cache, up to `maxPages` of them. Returns about how many that was. */
  prefetch(key: ByteBuffer, maxPages: number): number {
    this.size(key);
    return this.contentRoot === 0 ? 0 : this.content.prefetch(maxPages);
  }

  /** The total size of the files whose keys are below `key`, or of all files. */
  sizeBelow(key: ByteBuffer | undefined): number {
    return this.tree.exists() ? this.tree.weightBelow(key) : 0;
  }

  /** Writes the key of the file that covers `position`, among all files laid end to end. False if none does. */
  keyAt(position: number, into: ByteBuffer): boolean {
    if (!this.tree.exists()) return false;
    this.tree.workspace.editor.cursor.seekWeight(this.tree.nodes, position);
    return this.keyAtCursor(into);
  }

  /** Writes the first key that is not below `low`. False if there is none. `into` may be `low`. */
  keyFrom(low: ByteBuffer | undefined, into: ByteBuffer): boolean {
    const { tree } = this;
    if (!tree.exists()) return false;
    if (low === undefined) tree.workspace.editor.cursor.seekEdge(tree.nodes, Direction.Forward);
    else tree.workspace.editor.cursor.seek(tree.nodes, low);
    return this.keyAtCursor(into, low);
  }

  /** The tree of the file that `stored` describes, valid until the next call. It does not exist if the file is inline. */
  contentOf(stored: StoredValue): BTree {
    this.open(stored);
    return this.content.tree;
  }

  /** Returns the file's size. */
  private open(stored: StoredValue | undefined): number {
    let size = 0;
    this.contentRoot = 0;
    if (stored !== undefined) {
      const { view } = stored.valueRegion;
      const inlineBytes = stored.valueEnd - stored.valueStart - FileEntry.Bytes;
      size = getUint48(view, stored.valueStart + FileEntry.Size);
      if (inlineBytes >= 0) this.contentRoot = view.getInt32(stored.valueStart + FileEntry.Root, true) & 0x7fffffff;
      if (size === 0 || inlineBytes !== (this.contentRoot === 0 ? size : 0)) {
        throw this.tree.nodes.pages.damage(this.tree.nodes.root, "is the root of a directory with a malformed file");
      }
    }
    this.content.tree.invalidate(true);
    this.content.tree.exists();
    return size;
  }

  private keyAtCursor(into: ByteBuffer, low?: ByteBuffer): boolean {
    const { nodes } = this.tree;
    const { cursor } = this.tree.workspace.editor;
    if (!cursor.settle(nodes)) return false;
    const ref = cursor.leaf(nodes);
    const region = nodes.pool.regionOf(ref);
    const cell = cellAt(region.view, startOf(ref), cursor.indexes[0]);
    const length = keyLengthOf(region.view, cell);
    // A walk from key to key would otherwise never end.
    if (low !== undefined && compareBytes(region.view, cell + Cell.Key, length, low.region.view, 0, low.length) < 0) {
      throw nodes.pages.damage(cursor.pages[0], "has keys that are out of order");
    }
    into.reset().appendRange(region, cell + Cell.Key, cell + Cell.Key + length);
    return true;
  }

  private spliceInline(at: number, removed: number, source: Region | undefined, length: number): void {
    const { entry } = this;
    const region = entry.reserve(length);
    region.bytes.copyWithin(at + length, at + removed, entry.length);
    if (source === undefined) region.bytes.fill(0, at, at + length);
    else copyBytes(source, 0, region, at, length);
    entry.length += length - removed;
  }

  private moveIntoTree(size: number): void {
    this.content.tree.create();
    if (size > 0) this.content.insert(0, this.entry.region, FileEntry.Bytes, size);
    this.entry.length = FileEntry.Bytes;
  }

  private spliceTree(position: number, removed: number, source: Region | undefined, length: number): void {
    const { content } = this;
    const kept = source === undefined ? 0 : Math.min(removed, length);
    if (source !== undefined) content.overwrite(position, source, 0, kept);
    if (removed > kept) content.remove(position + kept, removed - kept);
    if (length > kept) content.insert(position + kept, source, kept, length - kept);
  }
}
