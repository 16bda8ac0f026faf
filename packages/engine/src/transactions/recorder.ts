import type { ByteBuffer } from "../base/byte-buffer.js";
import { decodeLatin1 } from "../base/platform.js";
import type { FramePool } from "../buffer/frame-pool.js";
import { keyText } from "../encoding/key-text.js";
import { Direction } from "../tree/cursor.js";
import type { KeyRange } from "../tree/ordered-tree.js";
import type { TreeScan } from "../tree/tree-scan.js";
import { KeySet, spanOf } from "./key-set.js";
import { WriteLog } from "./write-log.js";

/** What a concurrent transaction has read and written. Its parts are made on first use, so an empty one costs nothing. */
export class Recorder {
  private readSet: KeySet | undefined = undefined;
  private writeLog: WriteLog | undefined = undefined;
  private openScans: Set<TreeScan> | undefined = undefined;
  private declared: Set<string> | undefined = undefined;

  constructor(private readonly pool: FramePool) {}

  get log(): WriteLog {
    this.writeLog ??= new WriteLog(this.pool);
    return this.writeLog;
  }

  /** A key that is written counts as read too, so that of two writers of one key only the first commits. */
  readKey(tree: string, key: ByteBuffer): void {
    this.reads.addKey(tree, key);
  }

  /** Notes a key of the schema that the transaction found free and declared. */
  noteDeclared(key: ByteBuffer): void {
    this.declared ??= new Set();
    this.declared.add(keyText(key));
  }

  hasDeclared(key: ByteBuffer): boolean {
    return this.declared?.has(keyText(key)) === true;
  }

  readRange(tree: string, range: KeyRange): void {
    this.reads.addSpan(tree, spanOf(range));
  }

  /** Only the part of its range that a scan gets through counts as read. */
  readScan(tree: string, range: KeyRange, scan: TreeScan): void {
    const { low, high } = spanOf(range);
    this.openScans ??= new Set();
    this.openScans.add(scan);
    scan.onClose = () => {
      this.openScans?.delete(scan);
      if (scan.isExhausted) this.reads.addSpan(tree, { low, high });
      else if (scan.keyEnd > 0) {
        const last = decodeLatin1(scan.leaf.bytes, scan.keyStart, scan.keyEnd);
        this.reads.addSpan(tree, scan.heading === Direction.Forward ? { low, high: `${last}\0` } : { low: last, high });
      }
    };
  }

  /** Everything read, by scans that are still open too. */
  finishReads(): KeySet {
    for (const scan of this.openScans ?? []) scan.onClose?.(scan);
    return this.reads;
  }

  close(): void {
    this.writeLog?.close();
    this.readSet = this.writeLog = this.openScans = this.declared = undefined;
  }

  private get reads(): KeySet {
    this.readSet ??= new KeySet();
    return this.readSet;
  }
}
