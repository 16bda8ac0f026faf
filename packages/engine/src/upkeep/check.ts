import { isKeelstoreError } from "@keelstore/api";
import { BlockState } from "../areas/boundary-tags.js";
import { checkHeap } from "../areas/heap-check.js";
import { ByteBuffer } from "../base/byte-buffer.js";
import { decodeLatin1 } from "../base/platform.js";
import { getUint48 } from "../base/region.js";
import { listMaps, MAP_PREFIX } from "../maps/map-schema.js";
import { checkTables } from "../tables/table-upkeep.js";
import { TreeName } from "../transactions/catalog.js";
import { SnapshotScope } from "../transactions/snapshot-scope.js";
import type { StoreState } from "../transactions/store-state.js";
import type { TransactionManager } from "../transactions/transaction-manager.js";
import type { BTree } from "../tree/btree.js";
import { FileDirectory } from "../tree/file-directory.js";
import { ALL_KEYS } from "../tree/ordered-tree.js";
import { checkTree } from "../tree/tree-check.js";
import { TreeScan } from "../tree/tree-scan.js";
import { definitionOwner, isSoundDefinition } from "./definitions.js";
import { ReachedBlocks } from "./reached-blocks.js";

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
  const note = (problem: string): void => {
    if (problems.size < MAX_PROBLEMS) problems.add(problem);
  };
  /** Returns whether `step` passed. */
  const attempt = (step: () => void): boolean => {
    try {
      step();
      return true;
    } catch (error) {
      if (!isKeelstoreError(error, "CORRUPT") && !isKeelstoreError(error, "UNSUPPORTED_FORMAT")) throw error;
      note(error.message);
      return false;
    }
  };

  const scope = new SnapshotScope(store);
  try {
    for (let page = 0; page < store.resource.pageCount; page++) {
      attempt(() => store.resource.verifyStored(page));
      store.keepUp();
    }
    checkStructure(scope.read(), attempt);
    for (const check of [checkDefinitions, checkTables]) {
      attempt(() => {
        for (const problem of check(store.storeName, scope.read())) note(problem);
      });
    }
  } finally {
    scope.close();
  }
  return { ok: problems.size === 0, problems: [...problems] };
}

function checkStructure(state: StoreState, attempt: (step: () => void) => boolean): void {
  const { heap, catalog, schema } = state;
  const reached = new ReachedBlocks(heap);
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

function* checkDefinitions(storeName: string, state: StoreState): Generator<string> {
  const key = new ByteBuffer();
  for (const scan = state.schema.scan(ALL_KEYS); scan.next(); ) {
    if (isSoundDefinition(state, key.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd))) continue;
    const owner = definitionOwner(state, key);
    yield `${storeName}: ${owner === undefined ? "a stored definition" : `the definition of ${owner}`} is malformed`;
  }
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
  const [ours, theirs] = [tree, copy].map((each) => new TreeScan(each, state.lifetime, ALL_KEYS, undefined));
  for (;;) {
    const entry = nextEntry(ours);
    if (entry !== nextEntry(theirs)) break;
    if (entry === undefined) return;
  }
  throw state.heap.pages.damage(copy.nodes.root, "is the root of a copy that differs from its original");
}

/** Equal entries give equal strings. */
function nextEntry(scan: TreeScan): string | undefined {
  if (!scan.next()) return undefined;
  const key = decodeLatin1(scan.leaf.bytes, scan.keyStart, scan.keyEnd);
  return `${key.length} ${key}${decodeLatin1(scan.valueRegion.bytes, scan.valueStart, scan.valueEnd)}`;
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
