import { viewOf } from "./bytes.js";
import { Change, MAX_RECORD_BYTES, RecordField, RecordType } from "./log-format.js";
import type { LogWriter } from "./log-writer.js";
import { MAX_PAGE_SIZE, PageField, type PageMemory } from "./page-format.js";
import { uninitialisedBytes } from "./platform.js";

const ZERO_PAGE = new DataView(new ArrayBuffer(MAX_PAGE_SIZE));

/** More than a change's own fields, and than the headers of ranges that a page's parts cut short. */
const CHANGE_OVERHEAD_BYTES = 256;
/** A range is looked at in strides from this length on. Only then can the next one touch it, and so cost its header. */
const STRIDE_FROM_BYTES = 32;
const MAX_NOTE_BYTES = 0xffff;
const LOOP_COPY_LIMIT = 64;

/** How many images of any content one record of `bytes` holds. */
export function imagesThatFit(bytes: number, pageSize: number): number {
  return Math.floor((bytes - 2 * CHANGE_OVERHEAD_BYTES) / (pageSize + (4 * pageSize) / STRIDE_FROM_BYTES));
}

/** Receives the changes of one commit. Each applies to the resource last selected. */
export interface ChangeSink {
  select(resource: string): void;
  resize(pageCount: number): void;
  delete(): void;
  /** Logs the bytes in which a page differs from its last version. Only the 32nds of it set in `parts` are compared. */
  patch(page: number, memory: PageMemory, start: number, before: PageMemory, beforeStart: number, parts?: number): void;
  /** Logs a page so that recovery needs no earlier version of it. */
  image(page: number, memory: PageMemory, start: number): void;
}

/** Encodes commits into records. */
export class ChangeWriter implements ChangeSink {
  /** Whether the commit being written is to be synced. */
  private durable = false;
  private readonly record: PageMemory;
  private length: number = RecordField.Changes;
  private commit = 0;
  private rangeCountAt = 0;

  constructor(
    public log: LogWriter,
    private readonly pageSize: number,
  ) {
    const bytes = uninitialisedBytes(MAX_RECORD_BYTES);
    this.record = { bytes, view: viewOf(bytes) };
  }

  /** Logs what `source` passes to its sink as one commit, or nothing if anything throws. */
  write(commit: number, durable: boolean, source: (sink: ChangeSink) => void): void {
    this.commit = commit;
    this.durable = durable;
    this.length = RecordField.Changes;
    try {
      source(this);
      this.log.append(this.record, this.length, RecordType.Commit, commit, durable);
      this.log.commit(commit, durable);
    } catch (error) {
      this.log.abandon();
      throw error;
    }
  }

  select(resource: string): void {
    const at = this.startChange(Change.Select, 0);
    const { bytes } = this.record;
    bytes[at] = resource.length;
    for (let index = 0; index < resource.length; index++) bytes[at + 1 + index] = resource.charCodeAt(index);
    this.length = at + 1 + resource.length;
  }

  resize(pageCount: number): void {
    const at = this.startChange(Change.Resize, 0);
    this.record.view.setUint32(at, pageCount, true);
    this.length = at + 4;
  }

  delete(): void {
    this.length = this.startChange(Change.Delete, 0);
  }

  patch(page: number, memory: PageMemory, start: number, before: PageMemory, beforeStart: number, parts = -1): void {
    const partBytes = this.pageSize >> 5;
    this.startPage(Change.Patch, page);
    for (let left = parts; left !== 0; ) {
      // Adding the lowest bit carries through the run of bits that it starts.
      const lowest = left & -left;
      const rest = left & (left + lowest);
      const from = Math.max((31 - Math.clz32(lowest)) * partBytes, PageField.Commit);
      this.addRanges(memory, start, before.view, beforeStart, from, (32 - Math.clz32(left ^ rest)) * partBytes);
      left = rest;
    }
  }

  image(page: number, memory: PageMemory, start: number): void {
    this.startPage(Change.Image, page);
    this.addRanges(memory, start, ZERO_PAGE, 0, PageField.Commit, this.pageSize);
  }

  note(bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; done += MAX_NOTE_BYTES) {
      const part = bytes.subarray(done, done + MAX_NOTE_BYTES);
      const at = this.startChange(Change.Note, part.length);
      this.record.view.setUint16(at, part.length, true);
      this.record.bytes.set(part, at + 2);
      this.length = at + 2 + part.length;
    }
  }

  /** Returns where the change's fields go. */
  private startChange(change: Change, dataBytes: number): number {
    if (this.length + dataBytes + CHANGE_OVERHEAD_BYTES + this.log.trailerBytes > MAX_RECORD_BYTES) {
      this.log.append(this.record, this.length, RecordType.Part, this.commit, this.durable);
      this.length = RecordField.Changes;
    }
    this.record.bytes[this.length] = change;
    return this.length + 1;
  }

  /** A page's checksum is never logged: it is only made when the page leaves memory. */
  private startPage(change: Change, page: number): void {
    const at = this.startChange(change, this.pageSize + (4 * this.pageSize) / STRIDE_FROM_BYTES);
    this.record.view.setUint32(at, page, true);
    this.record.view.setUint16(at + 4, 0, true);
    this.rangeCountAt = at + 4;
    this.length = at + 6;
  }

  /** Adds the runs of words from `first` up to `end` that differ. */
  private addRanges(now: PageMemory, start: number, old: DataView, oldStart: number, first: number, end: number): void {
    const { bytes, view } = this.record;
    let at = this.length;
    let rangeCount = view.getUint16(this.rangeCountAt, true);
    for (let from = skipEqual(now.view, start, old, oldStart, first, end); from < end; rangeCount++) {
      const to = skipDifferent(now.view, start, old, oldStart, from, end);
      view.setUint16(at, from >> 2, true);
      view.setUint16(at + 2, (to - from) >> 2, true);
      at += 4;
      if (to - from > LOOP_COPY_LIMIT) bytes.set(now.bytes.subarray(start + from, start + to), at);
      else copyWords(now.view, start + from, view, at, to - from);
      at += to - from;
      from = skipEqual(now.view, start, old, oldStart, to, end);
    }
    view.setUint16(this.rangeCountAt, rangeCount, true);
    this.length = at;
  }
}

function copyWords(source: DataView, from: number, target: DataView, to: number, length: number): void {
  for (let done = 0; done < length; done += 4) target.setInt32(to + done, source.getInt32(from + done, true), true);
}

/** The offset of the first word from `from` on that differs, or `end`. */
function skipEqual(a: DataView, aStart: number, b: DataView, bStart: number, from: number, end: number): number {
  let at = from;
  for (; at + 16 <= end; at += 16) {
    const x = aStart + at;
    const y = bStart + at;
    const difference =
      (a.getInt32(x, true) ^ b.getInt32(y, true)) |
      (a.getInt32(x + 4, true) ^ b.getInt32(y + 4, true)) |
      (a.getInt32(x + 8, true) ^ b.getInt32(y + 8, true)) |
      (a.getInt32(x + 12, true) ^ b.getInt32(y + 12, true));
    if (difference !== 0) break;
  }
  while (at < end && a.getInt32(aStart + at, true) === b.getInt32(bStart + at, true)) at += 4;
  return at;
}

/**
 * The end of the range that starts at `from`. One equal word costs no more than a new range, so it takes two. The longer
 * a range is, the likelier it is to go on, so words are looked at further apart: logging an equal one does no harm.
 */
function skipDifferent(a: DataView, aStart: number, b: DataView, bStart: number, from: number, end: number): number {
  let rangeEnd = from + 4;
  for (let at = rangeEnd, equalWords = 0; at < end && equalWords < 2; at += 4) {
    if (a.getInt32(aStart + at, true) === b.getInt32(bStart + at, true)) {
      equalWords++;
    } else {
      equalWords = 0;
      rangeEnd = at + 4;
      at += (((rangeEnd - from) / STRIDE_FROM_BYTES) | 0) * 4;
    }
  }
  return rangeEnd;
}
