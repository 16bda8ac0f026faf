import type { Heap } from "../areas/heap.js";
import { ByteBuffer } from "../base/byte-buffer.js";
import { fault } from "../base/faults.js";
import { appendText, decodeText } from "../encoding/text.js";
import { BTree, type RootRecord } from "../tree/btree.js";
import { Weighing } from "../tree/node-layout.js";
import { Hint, MAX_KEY_BYTES, type StoredValue } from "../tree/ordered-tree.js";
import { TreeNodes } from "../tree/tree-nodes.js";
import type { Workspace } from "../tree/workspace.js";

/** The longest name of a tree, in UTF-8 bytes. */
export const MAX_TREE_NAME_BYTES = MAX_KEY_BYTES;

/** The trees that every store has, at fixed pages. Each is stored twice, so that one lost page hides no other tree. */
export const enum FixedRoot {
  Catalog = 1,
  CatalogCopy = 2,
  Schema = 3,
  SchemaCopy = 4,
}

/** The trees that the transaction layer names itself. Maps start with "m", and tables and indexes with "t". */
export const enum TreeName {
  Schema = "s",
  Counters = "c",
  Files = "f",
}

/** Makes a heap an empty store, whatever it held. */
export function formatStore(heap: Heap, workspace: Workspace): void {
  heap.format();
  for (let root: number = FixedRoot.Catalog; root <= FixedRoot.SchemaCopy; root++) {
    workspace.editor.createRoot(new TreeNodes(heap, Weighing.One));
  }
}

export function fixedTree(heap: Heap, workspace: Workspace, root: FixedRoot): BTree {
  return new BTree(heap, workspace, { read: () => root, write: () => {} });
}

export function weighingOf(treeName: string): Weighing {
  return treeName === TreeName.Files ? Weighing.ByValue : Weighing.One;
}

export function nameKey(name: string): ByteBuffer {
  const key = new ByteBuffer(56);
  appendText(name, key);
  return key;
}

/** The root page in a catalog entry, or zero if the entry is malformed. */
export function rootIn({ valueRegion, valueStart, valueEnd }: StoredValue): number {
  const root = valueEnd - valueStart === 4 ? valueRegion.view.getInt32(valueStart, true) : 0;
  return root > FixedRoot.SchemaCopy ? root : 0;
}

/** The root page of each named tree. */
export class Catalog {
  readonly tree: BTree;
  private copyTree: BTree | undefined = undefined;

  constructor(
    private readonly heap: Heap,
    private readonly workspace: Workspace,
    private readonly onChange: () => void,
  ) {
    this.tree = fixedTree(heap, workspace, FixedRoot.Catalog);
  }

  get copy(): BTree {
    this.copyTree ??= fixedTree(this.heap, this.workspace, FixedRoot.CatalogCopy);
    return this.copyTree;
  }

  recordOf(name: string): RootRecord {
    const key = nameKey(name);
    if (key.length > MAX_TREE_NAME_BYTES) {
      throw fault("LIMIT", this.heap.pages.pool.storeName, `a name is at most ${MAX_TREE_NAME_BYTES - 1} bytes long`);
    }
    return { read: () => this.read(key), write: (root) => this.write(key, root) };
  }

  private read(key: ByteBuffer): number {
    const stored = this.tree.get(key);
    if (stored === undefined) return 0;
    const root = rootIn(stored);
    if (root !== 0) return root;
    const name = JSON.stringify(decodeText(key.region, 0, key.length));
    throw this.heap.pages.damage(FixedRoot.Catalog, `is the root of a catalog with a malformed entry for ${name}`);
  }

  private write(key: ByteBuffer, root: number): void {
    const value = new ByteBuffer(4);
    value.region.view.setInt32(0, root, true);
    value.length = 4;
    this.onChange();
    for (const tree of [this.tree, this.copy]) {
      if (root === 0) tree.delete(key);
      else tree.put(key, value, Hint.None, true);
    }
  }
}
