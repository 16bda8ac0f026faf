import { ByteBuffer } from "../base/byte-buffer.js";
import { about, fault, preview } from "../base/faults.js";
import { checkInteger } from "../base/options.js";
import { compareBytes } from "../base/region.js";
import { encodeRange } from "../encoding/key-range.js";
import { decodeKey, type Key } from "../encoding/keys.js";
import type { StateFiles } from "../transactions/state-files.js";
import type { StoreScope } from "../transactions/store-scope.js";
import type { FileDirectory } from "../tree/file-directory.js";
import type { KeyRange } from "../tree/ordered-tree.js";
import { copyBetween, insertCopy } from "./copy-file.js";
import { DataFile } from "./data-file.js";
import { checkMode, type FileMode, fileKey } from "./file-key.js";

/** A live view of the data files between two inclusive keys, laid end to end. Size and seeking are logarithmic. */
export class DataRange implements Iterable<Key> {
  private readonly scope: StoreScope;
  private readonly range: KeyRange;
  private readonly subject: string;
  private cursor = 0;

  /** @internal */
  constructor(scope: StoreScope, min: Key | undefined, max: Key | undefined) {
    scope.read();
    this.scope = scope;
    this.subject = `${scope.storeName}, data range`;
    try {
      this.range = encodeRange({ gte: min, lte: max }, new ByteBuffer(56), new ByteBuffer(56));
    } catch (error) {
      throw about(this.subject, error);
    }
  }

  /** The total size of the files. */
  get size(): number {
    return this.directory.tree.weigh(this.range);
  }

  get position(): number {
    return this.cursor;
  }

  set position(position: number) {
    this.scope.read();
    this.cursor = checkInteger(this.subject, "the position", position);
  }

  /** The key of the file that covers the position. Here and below, it is `NOT_FOUND` if there is no such file. */
  keyAtPosition(): Key {
    return decode(this.keyAt(this.directory, this.cursor));
  }

  /** Moves to the start of the file that covers the position, and returns the new position. */
  positionOnKeyStart(): number {
    const { directory } = this;
    return this.moveTo(directory, this.keyAt(directory, this.cursor));
  }

  /** Moves to the start of the next file, or from the last to the end, and returns the new position. */
  positionOnNextKey(): number {
    const { directory } = this;
    return this.moveTo(directory, this.keyAt(directory, this.cursor).appendByte(0));
  }

  /** Moves to the start of the file before, or from the end to that of the last, and returns the new position. */
  positionOnPreviousKey(): number {
    const { directory, cursor } = this;
    const start =
      cursor === directory.tree.weigh(this.range) ? cursor : this.startOf(directory, this.keyAt(directory, cursor));
    if (start === 0) throw fault("NOT_FOUND", this.subject, `no file comes before position ${this.cursor}`);
    return this.moveTo(directory, this.keyAt(directory, start - 1));
  }

  /** A handle on the file that covers the position, at that file's start. */
  getDataFile(mode?: FileMode): DataFile;
  /** A handle on a file within the range. */
  getDataFile(key: Key, mode: FileMode): DataFile;
  getDataFile(first: Key | FileMode = "r", mode?: FileMode): DataFile {
    const { storeName } = this.scope;
    if (mode === undefined)
      return new DataFile(this.scope, this.keyAt(this.directory, this.cursor), checkMode(storeName, first));
    return new DataFile(this.scope, this.assertWithin(fileKey(storeName, first)), checkMode(storeName, mode));
  }

  /** Deletes every file in the range. */
  delete(): void {
    this.scope.write(({ files }) => this.deleteIn(files));
  }

  /** Replaces the files with those of `source`, whose keys must lie in this range. It may belong to any database. */
  replicateFrom(source: DataRange): void {
    if (!(source instanceof DataRange)) {
      throw fault("INVALID_ARGUMENT", this.subject, `the source must be a DataRange, not ${preview(source)}`);
    }
    copyBetween(source.scope, this.scope, (from, to) => {
      this.deleteIn(to);
      for (const key of source.keysIn(from)) {
        this.assertWithin(key);
        insertCopy({ files: from, key, position: 0 }, { files: to, key, position: 0 }, from.file(key).size(key));
      }
    });
  }

  /** The files' keys, in order. */
  *[Symbol.iterator](): IterableIterator<Key> {
    const pin = this.scope.pin();
    const { lifetime, files } = pin.state;
    try {
      for (const key of this.keysIn(files)) {
        yield decode(key);
        lifetime.assertOpen();
      }
    } finally {
      pin.release();
    }
  }

  /** A call takes this once: in a shared store, each use can bring in others' commits. */
  private get directory(): FileDirectory {
    return this.scope.read().files.range(this.range);
  }

  /** Each key is in the same buffer, which must not be changed. */
  private *keysIn(files: StateFiles): Generator<ByteBuffer> {
    const directory = files.range(this.range);
    const key = new ByteBuffer();
    for (let low = this.range.low; directory.keyFrom(low, key) && this.holds(key); low = key.appendByte(0)) yield key;
  }

  private deleteIn(files: StateFiles): void {
    for (const key of this.keysIn(files)) files.splice(key, 0, files.file(key).size(key), undefined, 0);
  }

  private keyAt(directory: FileDirectory, position: number): ByteBuffer {
    const key = new ByteBuffer(56);
    const size = directory.tree.weigh(this.range);
    if (position < size && directory.keyAt(this.sizeBefore(directory) + position, key)) return key;
    throw fault("NOT_FOUND", this.subject, `no file covers position ${position}; the size is ${size}`);
  }

  /** The size of the files below the range. Only differences from it are ever shown. */
  private sizeBefore(directory: FileDirectory): number {
    return this.range.low === undefined ? 0 : directory.sizeBelow(this.range.low);
  }

  private startOf(directory: FileDirectory, key: ByteBuffer): number {
    return directory.sizeBelow(key) - this.sizeBefore(directory);
  }

  private moveTo(directory: FileDirectory, key: ByteBuffer): number {
    this.cursor = this.startOf(directory, key);
    return this.cursor;
  }

  private holds(key: ByteBuffer): boolean {
    const order = (bound: ByteBuffer) =>
      compareBytes(key.region.view, 0, key.length, bound.region.view, 0, bound.length);
    const { low, high } = this.range;
    return (low === undefined || order(low) >= 0) && (high === undefined || order(high) < 0);
  }

  private assertWithin(key: ByteBuffer): ByteBuffer {
    if (this.holds(key)) return key;
    throw fault("INVALID_ARGUMENT", this.subject, `the key ${preview(decode(key))} lies outside the range`);
  }
}

function decode(key: ByteBuffer): Key {
  return decodeKey(key.region, 0, key.length);
}
