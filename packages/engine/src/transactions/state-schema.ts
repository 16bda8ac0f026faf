import type { ByteBuffer } from "../base/byte-buffer.js";
import { fault } from "../base/faults.js";
import { compareBytes } from "../base/region.js";
import type { BTree } from "../tree/btree.js";
import { Hint, type KeyRange, type Scan, type ScanOptions, type StoredValue } from "../tree/ordered-tree.js";
import { TreeScan } from "../tree/tree-scan.js";
import { TreeName } from "./catalog.js";
import type { SchemaTree } from "./scope.js";
import { StateTree, type TreeLedger } from "./state-tree.js";
import { Operation } from "./write-log.js";

/** The schema tree in one state. Every write goes to its copy too. */
export class StateSchema extends StateTree implements SchemaTree {
  constructor(
    ledger: TreeLedger,
    tree: BTree,
    readonly copy: BTree,
    private readonly onChange: () => void,
  ) {
    super(ledger, TreeName.Schema, tree);
  }

  override get(key: ByteBuffer): StoredValue | undefined {
    // Reading back a declaration tells nothing about other transactions: its replay checks that they agree with it.
    const declared = this.ledger.recorder?.hasDeclared(key) ? this.tree.get(key) : undefined;
    return declared ?? super.get(key);
  }

  override has(key: ByteBuffer): boolean {
    return this.get(key) !== undefined;
  }

  peekScan(range: KeyRange, options?: ScanOptions): Scan {
    return new TreeScan(this.tree, this.ledger.lifetime, range, options);
  }

  peek(key: ByteBuffer): Uint8Array | undefined {
    const stored = this.tree.get(key);
    return stored?.valueRegion.bytes.slice(stored.valueStart, stored.valueEnd);
  }

  declare(key: ByteBuffer, value: ByteBuffer): void {
    const stored = this.tree.get(key);
    if (stored === undefined) {
      this.tree.put(key, value, Hint.None, true);
      this.ledger.recorder?.noteDeclared(key);
      this.didPut(Operation.Declare, key, value, Hint.None);
      return;
    }
    const { valueRegion, valueStart, valueEnd } = stored;
    if (compareBytes(valueRegion.view, valueStart, valueEnd - valueStart, value.region.view, 0, value.length) === 0)
      return;
    const problem = "a map or table that this transaction creates has since been created differently";
    throw fault("CONFLICT", this.tree.nodes.pool.storeName, problem);
  }

  /** `peek` and `declare` read the pages themselves, so no put may wait. */
  protected override deferralFor(): undefined {
    return undefined;
  }

  protected override didPut(operation: Operation, key: ByteBuffer, value: ByteBuffer, hints: Hint): void {
    this.onChange();
    this.copy.put(key, value, hints, true);
    super.didPut(operation, key, value, hints);
  }

  protected override didDelete(key: ByteBuffer): void {
    this.onChange();
    this.copy.delete(key);
    super.didDelete(key);
  }

  protected override didDeleteRange(operation: Operation, range: KeyRange): void {
    this.onChange();
    this.copy.deleteRange(range);
    super.didDeleteRange(operation, range);
  }
}
