import { ByteBuffer } from "../../base/byte-buffer.js";
import { fault } from "../../base/faults.js";
import { decodeLatin1 } from "../../base/platform.js";
import type { Scan } from "../../tree/ordered-tree.js";
import type { Cell } from "../schema/cell.js";
import { EVERY_KEY, SpanScan, type TreeSpans } from "../storage/key-spans.js";
import { encodeCells, keyText } from "../storage/row-keys.js";
import type { RowView } from "../storage/row-view.js";
import type { StoredRows } from "../storage/stored-rows.js";
import type { KeyStream, SortedKeys } from "./row-key-streams.js";

/** Points a view at one stored row after another. A row stays readable until the next, whatever else is read. */
export interface RowSource {
  next(): boolean;
  /** Passes over rows before the first `next`, without reading them. */
  skip(rows: number): void;
  /** The `keyText` of the row. */
  key(): string;
  close(): void;
}

/** The rows in spans of the row tree. */
export class ScannedRows implements RowSource {
  /** The scan that is on the row. */
  scan: Scan | undefined = undefined;
  private readonly entries: SpanScan;

  /** It is `dense` if nearly all rows will be read. */
  constructor(
    private readonly view: RowView,
    source: TreeSpans,
    reverse: boolean,
    private readonly dense: boolean,
  ) {
    this.entries = new SpanScan(source, reverse);
  }

  next(): boolean {
    const scan = this.entries.next();
    if (scan === undefined) return false;
    if (scan !== this.scan) {
      this.scan = scan;
      this.view.release();
      if (this.dense) this.view.denseScan = scan;
    }
    this.view.point(scan);
    return true;
  }

  skip(rows: number): void {
    this.entries.skip(rows);
  }

  key(): string {
    const { scan } = this;
    return scan === undefined ? "" : decodeLatin1(scan.leaf.bytes, scan.keyStart, scan.keyEnd);
  }

  close(): void {
    this.entries.close();
  }
}

/** Buffers of sources that have closed. Making one costs as much as reading several rows. */
const spareBuffers: ByteBuffer[] = [];
const MAX_SPARE_BUFFERS = 16;

/** Reads rows by key into a buffer of its own. */
abstract class CopiedRows {
  /** Both are handed back on closing. */
  protected readonly rowKey = spareBuffers.pop() ?? new ByteBuffer();
  private readonly copy = spareBuffers.pop() ?? new ByteBuffer();
  private closed = false;

  constructor(
    private readonly view: RowView,
    protected readonly table: StoredRows,
  ) {}

  key(): string {
    return keyText(this.rowKey);
  }

  close(): void {
    if (!this.closed && spareBuffers.length < MAX_SPARE_BUFFERS) spareBuffers.push(this.copy.reset(), this.rowKey);
    this.closed = true;
  }

  /** Points the view at the row with `rowKey`, if there is one. */
  protected fetch(): boolean {
    const value = this.table.rows.get(this.rowKey);
    if (value === undefined) return false;
    const copy = this.copy.reset().appendRange(value.valueRegion, value.valueStart, value.valueEnd);
    this.view.pointAt(copy.region, 0, copy.length, value.hints);
    return true;
  }
}

/** The rows whose keys an index gives. */
export class FetchedRows extends CopiedRows implements RowSource {
  constructor(
    view: RowView,
    table: StoredRows,
    private readonly keys: KeyStream,
  ) {
    super(view, table);
  }

  next(): boolean {
    if (!this.keys.next(this.rowKey)) return false;
    if (this.fetch()) return true;
    throw fault("CORRUPT", this.table.format.subject, "an index names a row that does not exist; rebuild the indexes");
  }

  skip(rows: number): void {
    for (let left = rows; left > 0 && this.keys.next(this.rowKey); ) left--;
  }

  override close(): void {
    this.keys.close();
    super.close();
  }
}

/** At most one row, by its whole key. It can be aimed again and again. */
export class PointRow extends CopiedRows implements RowSource {
  private pending = false;

  aim(key: readonly Cell[]): this {
    encodeCells(key, this.rowKey);
    this.pending = true;
    return this;
  }

  next(): boolean {
    const { pending } = this;
    this.pending = false;
    return pending && this.fetch();
  }

  skip(): void {
    this.pending = false;
  }
}

/**
 * For a few of many matches: scans the start of the table, where they most likely are, for as long as gathering all
 * their keys would take. Only then does it turn to the index for the rest. Its rows still have to be tested.
 */
export class HeadThenIndex implements RowSource {
  private readonly head: ScannedRows;
  private source: RowSource;

  constructor(
    private readonly view: RowView,
    private readonly table: StoredRows,
    private headRows: number,
    private readonly rest: SortedKeys,
  ) {
    this.head = new ScannedRows(
      view,
      { tree: table.rows, order: table.format.primary, spans: EVERY_KEY },
      false,
      false,
    );
    this.source = this.head;
  }

  next(): boolean {
    if (this.headRows-- === 0) {
      if (this.head.scan !== undefined) this.rest.startAfter(this.head.scan);
      this.head.close();
      this.source = new FetchedRows(this.view, this.table, this.rest);
    }
    return this.source.next();
  }

  skip(rows: number): void {
    for (let left = rows; left > 0 && this.next(); ) left--;
  }

  key(): string {
    return this.source.key();
  }

  close(): void {
    this.source.close();
  }
}
