import { isKeelstoreError } from "@keelstore/api";
import { BlockState } from "../areas/boundary-tags.js";
import { checkHeap } from "../areas/heap-check.js";
import { Block } from "../areas/heap-format.js";
import { compareBytes, getUint48 } from "../base/region.js";
import { listMaps, MAP_PREFIX } from "../maps/map-schema.js";
import { checkTables } from "../tables/table-upkeep.js";
import { TreeName } from "../transactions/catalog.js";
import { SnapshotScope } from "../transactions/snapshot-scope.js";
import type { StoreState } from "../transactions/store-state.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import type { BTree } from "../tree/btree.js";
import { FileDirectory } from "../tree/file-directory.js";
import { ALL_KEYS } from "../tree/ordered-tree.js";
import { checkTree, type TreeVisitor } from "../tree/tree-check.js";
import { TreeScan } from "../tree/tree-scan.js";

/** What `check` found. */
export interface CheckResult {
  readonly ok: boolean;
  /** One line for each fault, the first thousand at most. */
  readonly problems: string[];
}

const MAX_PROBLEMS = 1000;

/** Verifies the last commit: every stored page's checksum, the heap, every tree, and that no space has leaked. */
export function checkStore(store: TransactionManager): CheckResult {
  const problems = new Set<string>();
  /** Returns whether `step` passed. */
  const attempt = (step: () => void): boolean => {
    try {
      step();
      return true;
    } catch (error) {
      if (!isKeelstoreError(error, "CORRUPT") && !isKeelstoreError(error, "UNSUPPORTED_FORMAT")) throw error;
      if (problems.size < MAX_PROBLEMS) problems.add(error.message);
      return false;
    }
  };

  const scope = new SnapshotScope(store);
  try {
    for (let page = 0; page < store.resource.pageCount; page++) attempt(() => store.resource.verifyStored(page));
    checkStructure(scope.read(), attempt);
    attempt(() => {
      const found = checkTables(store.storeName, scope.read());
      for (const problem of found) if (problems.size < MAX_PROBLEMS) problems.add(problem);
    });
  } finally {
    scope.close();
  }
  return { ok: problems.size === 0, problems: [...problems] };
}

function checkStructure(state: StoreState, attempt: (step: () => void) => boolean): void {
  const { heap, catalog, schema } = state;
  const reached = new ReachedBlocks(state);
  let names: string[] = [];
  const steps = [
    ...[catalog.tree, catalog.copy, schema.tree, schema.copy].map((tree) => () => checkTree(tree, false, reached)),
    () => checkCopy(state, catalog.tree, catalog.copy),
    () => checkCopy(state, schema.tree, schema.copy),
    () => {
      names = state.treeNames();
    },
  ];
  const passed = steps.map(attempt);
  for (const name of names) passed.push(attempt(() => checkTree(state.tree(name).tree, false, reached)));
  passed.push(attempt(() => checkFiles(state, reached, (step) => passed.push(attempt(step)))));
  attempt(() => checkMapsAreListed(state, names));

  // What hangs below a fault has not been reached, and has not leaked either.
  const findsLeaks = !passed.includes(false);
  attempt(() =>
    checkHeap(heap, ({ address, state: blockState, size }) => {
      if (!findsLeaks || reached.has(address, blockState === BlockState.Node)) return;
      attempt(() => {
        throw heap.pages.damage(heap.space.pageOf(address), `has leaked the block of ${size} bytes at ${address}`);
      });
    }),
  );
}

function checkFiles(state: StoreState, reached: ReachedBlocks, attempt: (step: () => void) => void): void {
  const files = state.tree(TreeName.Files);
  const directory = new FileDirectory(files.tree);
  for (const scan = files.scan(ALL_KEYS); scan.next(); ) {
    attempt(() => {
      const content = directory.contentOf(scan);
      checkTree(content, true, reached);
      if (!content.exists() || content.weigh(ALL_KEYS) === getUint48(scan.valueRegion.view, scan.valueStart)) return;
      throw state.heap.pages.damage(
        content.nodes.root,
        "is the root of a data file of another size than its entry says",
      );
    });
  }
}

function checkCopy(state: StoreState, tree: BTree, copy: BTree): void {
  const [a, b] = [tree, copy].map((each) => new TreeScan(each, state.lifetime, ALL_KEYS, undefined));
  for (let more = true; more; ) {
    more = a.next();
    const same =
      more === b.next() &&
      (!more ||
        (compareBytes(
          a.leaf.view,
          a.keyStart,
          a.keyEnd - a.keyStart,
          b.leaf.view,
          b.keyStart,
          b.keyEnd - b.keyStart,
        ) === 0 &&
          compareBytes(
            a.valueRegion.view,
            a.valueStart,
            a.valueEnd - a.valueStart,
            b.valueRegion.view,
            b.valueStart,
            b.valueEnd - b.valueStart,
          ) === 0));
    if (!same) throw state.heap.pages.damage(copy.nodes.root, "is the root of a copy that differs from its original");
  }
}

function checkMapsAreListed(state: StoreState, treeNames: readonly string[]): void {
  const listed = new Set(listMaps(state).map(({ name }) => MAP_PREFIX + name));
  const stray = treeNames.find((name) => name.startsWith(MAP_PREFIX) && !listed.has(name));
  if (stray === undefined) return;
  throw state.heap.pages.damage(
    state.tree(stray).tree.nodes.root,
    "is the root of a map that the schema does not list",
  );
}

/** The nodes and areas that the trees refer to, as one bit for each place where one can start. */
class ReachedBlocks implements TreeVisitor {
  private readonly nodes: Uint8Array;
  private readonly areas: Uint8Array;

  constructor(private readonly state: StoreState) {
    const { pages, space } = state.heap;
    this.nodes = new Uint8Array(Math.ceil(pages.pageCount / 8));
    this.areas = new Uint8Array(Math.ceil((pages.pageCount * space.pageBytes) / Block.MinBytes / 8));
  }

  node(page: number): void {
    if (setBit(this.nodes, page)) throw this.state.heap.pages.damage(page, "is referred to twice");
  }

  area(id: number): void {
    const { pages, space } = this.state.heap;
    if (setBit(this.areas, id / Block.MinBytes))
      throw pages.damage(space.pageOf(id), "has an area that is referred to twice");
  }

  has(address: number, isNode: boolean): boolean {
    return isNode
      ? setBit(this.nodes, this.state.heap.space.pageOf(address))
      : setBit(this.areas, address / Block.MinBytes);
  }
}

/** Returns whether the bit was set already. */
function setBit(bits: Uint8Array, position: number): boolean {
  const at = Math.floor(position / 8);
  const bit = 1 << Math.floor(position % 8);
  const wasSet = (bits[at] & bit) !== 0;
  bits[at] |= bit;
  return wasSet;
}
