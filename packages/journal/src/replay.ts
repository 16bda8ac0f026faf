import { viewOf } from "./bytes.js";
import { Change, RecordType } from "./log-format.js";
import type { LogReader, LogRecord } from "./log-reader.js";
import { MAX_PAGE_COUNT } from "./page-format.js";
import type { Resource } from "./resource.js";
import { resourceNameProblem } from "./resource-names.js";

/** One resource's pages, while the journal is replayed onto them. */
export interface ReplayTarget {
  readonly pageCount: number;
  resize(pageCount: number): void;
  delete(): void;
  /** A page of zeros, to be changed in place until the next call. */
  image(page: number): Uint8Array;
  /**
   * Likewise the page as it was before `commit`. `undefined` if the file's already has this commit's changes, or is
   * unreadable, which a later image may yet make good.
   */
  patch(page: number, commit: number): Uint8Array | undefined;
}

/** A target that may pass over images too. */
type PartialTarget = Omit<ReplayTarget, "image"> & { image(page: number): Uint8Array | undefined };

/** Applies a journal's records to the pages. */
export class Replay {
  /** The newest commit applied. */
  commit = 0;
  private noteParts: Uint8Array[] = [];
  private record: LogRecord | undefined = undefined;
  private changes = viewOf(new Uint8Array(0));
  private at = 0;

  constructor(
    private readonly journal: Resource,
    private readonly pageSize: number,
    private readonly targetFor: (resource: string) => PartialTarget,
    private target: PartialTarget | undefined = undefined,
  ) {}

  /** Applies every record that ends by `end`. */
  run(reader: LogReader, end: number): void {
    for (const record of reader.records()) {
      if (record.end > end) return;
      this.apply(record);
      this.noteParts.length = 0;
    }
  }

  apply(record: LogRecord): void {
    this.record = record;
    if (record.type === RecordType.Padding) return;
    if (record.type !== RecordType.Part && record.type !== RecordType.Commit) throw this.malformed("an unknown type");
    this.changes = viewOf(record.changes);
    for (this.at = 0; this.at < record.changes.length; ) this.applyChange(record);
    this.commit = Math.max(this.commit, record.commit);
  }

  /** The note in the records that have been applied since the last call. */
  takeNote(): Uint8Array {
    const parts = this.noteParts.splice(0);
    if (parts.length === 1) return parts[0];
    const note = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
    let at = 0;
    for (const part of parts) {
      note.set(part, at);
      at += part.length;
    }
    return note;
  }

  private applyChange({ changes: bytes, commit }: LogRecord): void {
    const change: Change = bytes[this.take(1)];
    if (change === Change.Select) {
      const length = bytes[this.take(1)];
      const name = String.fromCharCode(...bytes.subarray(this.take(length), this.at));
      if (resourceNameProblem(name) !== undefined) throw this.malformed("a bad resource name");
      this.target = this.targetFor(name);
      return;
    }
    if (change === Change.Note) {
      this.noteParts.push(bytes.subarray(this.take(this.changes.getUint16(this.take(2), true)), this.at));
      return;
    }
    const { target } = this;
    if (target === undefined) throw this.malformed("a change to no resource");
    if (change === Change.Delete) target.delete();
    else if (change === Change.Resize) target.resize(this.takeUint32(MAX_PAGE_COUNT));
    else if (change === Change.Image) this.applyRanges(bytes, target.image(this.takeUint32(target.pageCount - 1)));
    else if (change === Change.Patch)
      this.applyRanges(bytes, target.patch(this.takeUint32(target.pageCount - 1), commit));
    else throw this.malformed("an unknown change");
  }

  private applyRanges(bytes: Uint8Array, page: Uint8Array | undefined): void {
    for (let left = this.changes.getUint16(this.take(2), true); left > 0; left--) {
      const start = this.changes.getUint16(this.take(2), true) * 4;
      const length = this.changes.getUint16(this.take(2), true) * 4;
      if (start + length > this.pageSize) throw this.malformed("a range outside its page");
      const from = this.take(length);
      page?.set(bytes.subarray(from, from + length), start);
    }
  }

  private takeUint32(max: number): number {
    const value = this.changes.getUint32(this.take(4), true);
    if (value > max) throw this.malformed(`page ${value}, which is out of range`);
    return value;
  }

  /** Steps over `length` bytes, and returns where they start. */
  private take(length: number): number {
    if (this.at + length > this.changes.byteLength) throw this.malformed("a change that runs past its end");
    this.at += length;
    return this.at - length;
  }

  private malformed(what: string): Error {
    return this.journal.fault("CORRUPT", `is damaged: the record at byte ${this.record?.position} has ${what}`);
  }
}
