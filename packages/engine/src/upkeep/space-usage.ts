import { listMaps, MAP_PREFIX } from "../maps/map-schema.js";
import { tableTrees } from "../tables/table-upkeep.js";
import { TreeName } from "../transactions/catalog.js";
import { SnapshotScope } from "../transactions/snapshot-scope.js";
import type { StoreState } from "../transactions/store-state.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import type { BTree } from "../tree/btree.js";
import { FileDirectory } from "../tree/file-directory.js";
import { ALL_KEYS } from "../tree/ordered-tree.js";
import { checkTree, type TreeVisitor } from "../tree/tree-check.js";
import { ReachedBlocks } from "./reached-blocks.js";

/** Something that takes up space in a store. */
export interface SpaceOwner {
  /** `"files"` is all data files together; `"system"` is the store's own lists and counters. */
  readonly kind: "free" | "system" | "files" | "map" | "table" | "index";
  /** The name of the map or table, or of an index's table. For the other kinds it is empty. */
  readonly name: string;
  /** The columns of an index. For the other kinds there are none. */
  readonly columns: readonly string[];
  readonly bytes: number;
}

/** What a store's space is used for, and where. */
export interface SpaceUsage {
  /** As in `stats`. The owners' bytes add up to it. */
  readonly sizeBytes: number;
  /** Free space, the system and the data files, then each map, and then each table followed by its indexes. */
  readonly owners: SpaceOwner[];
  /** The size of each segment but the last, which may be shorter. */
  readonly segmentBytes: number;
  /** The data from start to end, in up to 1,024 parts. Each lists its 16 largest shares at most, largest first. */
  readonly segments: { /** A place in `owners`. */ readonly owner: number; readonly bytes: number }[][];
}

const MAX_SEGMENTS = 1024;
const MAX_SHARES = 16;
const FREE = 0;

/** Walks every tree of the last commit. Large values are not read. */
export function spaceUsageOf(store: TransactionManager): SpaceUsage {
  const snapshot = new SnapshotScope(store);
  try {
    return survey(store.storeName, snapshot.read());
  } finally {
    snapshot.close();
  }
}

function survey(storeName: string, state: StoreState): SpaceUsage {
  const { catalog, schema } = state;
  const tally = new SpaceTally(state);
  const treeOf = (name: string) => state.tree(name).tree;
  const own = (kind: SpaceOwner["kind"], name: string, columns: readonly string[], ...trees: BTree[]) => {
    tally.startOwner(kind, name, columns);
    for (const tree of trees) checkTree(tree, false, tally);
  };

  own("system", "", [], catalog.tree, catalog.copy, schema.tree, schema.copy, treeOf(TreeName.Counters));
  tally.add(0, state.heap.space.pageBytes);
  own("files", "", [], treeOf(TreeName.Files));
  const directory = new FileDirectory(treeOf(TreeName.Files));
  for (const scan = state.tree(TreeName.Files).scan(ALL_KEYS); scan.next(); ) {
    checkTree(directory.contentOf(scan), true, tally);
  }
  for (const { name } of listMaps(state)) own("map", name, [], treeOf(MAP_PREFIX + name));
  for (const { name, rowTree, indexTrees } of tableTrees(storeName, state)) {
    own("table", name, [], treeOf(rowTree));
    for (const { columns, tree } of indexTrees) own("index", name, columns, treeOf(tree));
  }
  return tally.result();
}

/** Moves each block that it hears of from free space to the newest owner. A page's header is shared out with its payload. */
class SpaceTally implements TreeVisitor {
  private readonly owners: { kind: SpaceOwner["kind"]; name: string; columns: string[]; bytes: number }[] = [];
  /** For each segment, the bytes of each owner. */
  private readonly segments: Map<number, number>[] = [];
  private readonly sizeBytes: number;
  private readonly segmentBytes: number;
  private readonly reached: ReachedBlocks;

  constructor(private readonly state: StoreState) {
    const { pageCount, pool } = state.heap.pages;
    this.reached = new ReachedBlocks(state.heap);
    this.sizeBytes = pageCount * pool.pageSize;
    this.segmentBytes = Math.ceil(pageCount / MAX_SEGMENTS) * pool.pageSize;
    this.startOwner("free", "", []);
    this.owners[FREE].bytes = this.sizeBytes;
    for (let left = this.sizeBytes; left > 0; left -= this.segmentBytes) {
      this.segments.push(new Map([[FREE, Math.min(left, this.segmentBytes)]]));
    }
  }

  startOwner(kind: SpaceOwner["kind"], name: string, columns: readonly string[]): void {
    this.owners.push({ kind, name, columns: [...columns], bytes: 0 });
  }

  node(page: number): void {
    const { pageBytes } = this.state.heap.space;
    this.reached.node(page);
    this.add(page * pageBytes, pageBytes);
  }

  area(id: number): void {
    const { tags, top } = this.state.heap;
    this.reached.area(id);
    this.add(id, tags.at(id, top).size);
  }

  add(address: number, size: number): void {
    const end = this.positionOf(address + size);
    for (let position = this.positionOf(address); position < end; ) {
      const place = Math.floor(position / this.segmentBytes);
      const bytes = Math.min(end, (place + 1) * this.segmentBytes) - position;
      this.credit(place, FREE, -bytes);
      this.credit(place, this.owners.length - 1, bytes);
      position += bytes;
    }
  }

  result(): SpaceUsage {
    const { sizeBytes, owners, segmentBytes } = this;
    const segments = this.segments.map((shares) =>
      [...shares]
        .map(([owner, bytes]) => ({ owner, bytes }))
        .filter(({ bytes }) => bytes > 0)
        .sort((a, b) => b.bytes - a.bytes)
        .slice(0, MAX_SHARES),
    );
    return { sizeBytes, owners, segmentBytes, segments };
  }

  private credit(place: number, owner: number, bytes: number): void {
    const shares = this.segments[place];
    shares.set(owner, (shares.get(owner) ?? 0) + bytes);
    this.owners[owner].bytes += bytes;
  }

  private positionOf(address: number): number {
    const { space, pages } = this.state.heap;
    const page = space.pageOf(address);
    const { pageSize } = pages.pool;
    return page * pageSize + Math.round(((address - page * space.pageBytes) * pageSize) / space.pageBytes);
  }
}
