import { ByteBuffer } from "../base/byte-buffer.js";
import { Region } from "../base/region.js";
import { TreeName } from "../transactions/catalog.js";
import type { StoreState } from "../transactions/store-state.js";
import type { BTree } from "../tree/btree.js";
import { FileDirectory } from "../tree/file-directory.js";
import { ALL_KEYS, type Scan, type StoredValue } from "../tree/ordered-tree.js";
import { ProgressMeter, type ProgressOptions, STEP_BYTES } from "./progress.js";

/** Puts entries that lie in another tree's pages. This is no write of the user's, so no ledger hears of it. */
export class EntryCopier {
  private readonly value = new ByteBuffer();
  /** Stands for a large value where it already is, so that it is in memory only once. */
  private readonly borrowed = new ByteBuffer(0);

  /** Puts `stored` under `key`, unless that is taken. Returns whether it did. */
  put(target: BTree, key: ByteBuffer, stored: StoredValue): boolean {
    const { valueRegion, valueStart, valueEnd, hints } = stored;
    if (valueStart > 0) {
      return target.put(key, this.value.reset().appendRange(valueRegion, valueStart, valueEnd), hints, false);
    }
    this.borrowed.region = valueRegion;
    this.borrowed.length = valueEnd;
    return target.put(key, this.borrowed, hints, false);
  }
}

/**
 * Copies all of `source` into `target`, which is newly formatted, pausing after each step. Every tree is written in
 * key order, which fills its leaves.
 */
export function* copyStore(source: StoreState, target: StoreState, { onProgress }: ProgressOptions): Generator<void> {
  const meter = new ProgressMeter(source.heap.allocatedBytes, onProgress);
  yield;
  const copy = new StoreCopy(source, target, meter);
  yield* copy.entries(source.schema.scan(ALL_KEYS), [target.schema.tree, target.schema.copy]);
  for (const name of source.treeNames()) {
    const scan = source.tree(name).scan(ALL_KEYS);
    yield* name === TreeName.Files ? copy.files(scan) : copy.entries(scan, [target.tree(name).tree]);
  }
  meter.finish();
  yield;
}

class StoreCopy {
  private readonly copier = new EntryCopier();
  private readonly key = new ByteBuffer();
  private readonly pageBytes: number;
  private leafSerial = 0;

  constructor(
    private readonly source: StoreState,
    private readonly target: StoreState,
    private readonly meter: ProgressMeter,
  ) {
    this.pageBytes = source.heap.space.pageBytes;
  }

  *entries(scan: Scan, targets: readonly BTree[]): Generator<void> {
    while (scan.next()) {
      this.key.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
      for (const target of targets) this.copier.put(target, this.key, scan);
      if (this.passed(scan)) yield;
    }
  }

  *files(scan: Scan): Generator<void> {
    const from = new FileDirectory(this.source.tree(TreeName.Files).tree);
    const to = new FileDirectory(this.target.tree(TreeName.Files).tree);
    const buffer = new Region(new Uint8Array(STEP_BYTES));
    while (scan.next()) {
      this.key.reset().appendRange(scan.leaf, scan.keyStart, scan.keyEnd);
      if (from.contentOf(scan).exists()) yield* this.content(from, to, buffer);
      else this.copier.put(to.tree, this.key, scan);
      if (this.passed(scan)) yield;
    }
  }

  /** Copies the file under `key`. Holes stay holes. */
  private *content(from: FileDirectory, to: FileDirectory, buffer: Region): Generator<void> {
    const { key } = this;
    for (let position = 0, size = from.size(key); position < size; ) {
      const hole = from.holeAt(key, position);
      const length = hole > 0 ? hole : from.storedAt(key, position, Math.min(size - position, STEP_BYTES));
      if (hole === 0) from.read(key, position, buffer, length);
      to.splice(key, position, 0, hole > 0 ? undefined : buffer, length);
      position += length;
      if (hole === 0 && this.meter.advance(length)) yield;
    }
  }

  /** Counts the space that the scan's entry has taken it through. Returns whether that completed a step. */
  private passed(scan: Scan): boolean {
    const leafBytes = scan.leafSerial === this.leafSerial ? 0 : this.pageBytes;
    this.leafSerial = scan.leafSerial;
    return this.meter.advance(leafBytes + (scan.valueRegion === scan.leaf ? 0 : scan.valueEnd));
  }
}
