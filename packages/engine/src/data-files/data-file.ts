import { StoreAccessError } from "@keelstore/api";
import { ByteCursor } from "../areas/byte-cursor.js";
import type { ByteBuffer } from "../base/byte-buffer.js";
import { preview } from "../base/faults.js";
import { checkInteger } from "../base/options.js";
import type { Readable, Writable } from "../base/platform.js";
import type { Region } from "../base/region.js";
import { decodeKey, type Key } from "../encoding/keys.js";
import type { StateFiles } from "../transactions/state-files.js";
import type { StoreScope } from "../transactions/store-scope.js";
import { copyBetween, insertCopy } from "./copy-file.js";
import type { FileMode } from "./file-key.js";

/**
 * An editable run of bytes under a key. Every key has one, empty until it is written. Handles on one key have their own
 * positions and see each other's changes. `put` overwrites and extends.
 */
export class DataFile extends ByteCursor {
  private readonly scope: StoreScope;
  private readonly encodedKey: ByteBuffer;
  private readonly mode: FileMode;
  /** What `extent` last measured. Asking the scope again could bring in a commit that has shrunk the file. */
  private measured: StateFiles | undefined = undefined;
  /** @internal */
  protected readonly subject: string;

  /** @internal */
  constructor(scope: StoreScope, encodedKey: ByteBuffer, mode: FileMode) {
    super();
    scope.read();
    this.scope = scope;
    this.encodedKey = encodedKey;
    this.mode = mode;
    this.subject = `${scope.storeName}, data file ${preview(this.key)}`;
  }

  get key(): Key {
    return decodeKey(this.encodedKey.region, 0, this.encodedKey.length);
  }

  get size(): number {
    return this.sizeIn(this.scope.read().files);
  }

  /** It may lie past the end. Reading there is refused, and writing there first fills the gap with zeros. */
  get position(): number {
    return this.cursor;
  }

  set position(position: number) {
    this.scope.read();
    this.cursor = checkInteger(this.subject, "the position", position);
  }

  /** Cuts the file short, or extends it with zeros, which take no space. */
  setSize(size: number): void {
    checkInteger(this.subject, "the size", size);
    this.edit((files, oldSize) => {
      files.splice(
        this.encodedKey,
        Math.min(size, oldSize),
        Math.max(0, oldSize - size),
        undefined,
        Math.max(0, size - oldSize),
      );
    });
  }

  /** Empties the file, so that it no longer exists. */
  delete(): void {
    this.setSize(0);
  }

  /** Opens `distance` zero bytes at the position, or if negative removes that many before it. The position stays. */
  shift(distance: number): void {
    const { cursor } = this;
    checkInteger(this.subject, "the distance", distance, -cursor);
    this.edit((files, size) => {
      if (distance < 0) {
        if (cursor > size) throw this.refusal(`the bytes before position ${cursor} pass the end, ${size}`);
        files.splice(this.encodedKey, cursor + distance, -distance, undefined, 0);
      } else if (distance > 0) {
        files.splice(this.encodedKey, Math.min(cursor, size), 0, undefined, distance + Math.max(0, cursor - size));
      }
    });
  }

  /**
   * Inserts the next `size` bytes of `source`, or as many as it has left, and moves both positions on. Returns how many
   * that was. The source may belong to any transaction or database.
   */
  copyFrom(source: DataFile, size: number): number {
    this.assertSource(source);
    if (size !== Number.POSITIVE_INFINITY) checkInteger(this.subject, "the size", size);
    const { cursor: position, encodedKey: key } = this;
    const length = copyBetween(source.scope, this.scope, (from, to) => {
      const available = Math.max(0, Math.min(size, source.sizeIn(from) - source.cursor));
      if (available > 0) this.fillGap(to, this.sizeIn(to));
      insertCopy(
        { files: from, key: source.encodedKey, position: source.cursor },
        { files: to, key, position },
        available,
      );
      return available;
    });
    source.cursor += length;
    this.cursor = position + length;
    return length;
  }

  /** Replaces the content with all of that of `source`. Neither position moves. */
  replicateFrom(source: DataFile): void {
    this.assertSource(source);
    const { encodedKey: key } = this;
    copyBetween(source.scope, this.scope, (from, to) => {
      to.splice(key, 0, this.sizeIn(to), undefined, 0);
      insertCopy(
        { files: from, key: source.encodedKey, position: 0 },
        { files: to, key, position: 0 },
        source.sizeIn(from),
      );
    });
  }

  /** Streams from the position to the end, moving the position. */
  getInputStream(): Readable {
    this.scope.read();
    return this.readStream();
  }

  /** Puts whatever is written to it. */
  getOutputStream(): Writable {
    this.assertWritable();
    return this.writeStream();
  }

  /** @internal */
  protected get extent(): number {
    this.measured = this.scope.read().files;
    return this.sizeIn(this.measured);
  }

  /** @internal */
  protected readAt(position: number, into: Region, length: number): void {
    const files = this.measured ?? this.scope.read().files;
    this.measured = undefined;
    files.file(this.encodedKey).read(this.encodedKey, position, into, length);
  }

  /** @internal */
  protected writeAt(position: number, source: Region, length: number): void {
    this.edit((files, size) => {
      if (length === 0) return;
      this.fillGap(files, size);
      files.splice(this.encodedKey, position, Math.max(0, Math.min(length, size - position)), source, length);
    });
  }

  private sizeIn(files: StateFiles): number {
    return files.file(this.encodedKey).size(this.encodedKey);
  }

  private fillGap(files: StateFiles, size: number): void {
    if (this.cursor > size) files.splice(this.encodedKey, size, 0, undefined, this.cursor - size);
  }

  private edit(step: (files: StateFiles, size: number) => void): void {
    this.assertWritable();
    this.scope.write(({ files }) => step(files, this.sizeIn(files)));
  }

  private assertWritable(): void {
    this.scope.read();
    if (this.mode === "r") throw new StoreAccessError(`${this.subject}: it was opened with mode "r"`);
  }

  private assertSource(source: DataFile): void {
    this.assertWritable();
    if (!(source instanceof DataFile)) throw this.refusal(`the source must be a DataFile, not ${preview(source)}`);
  }
}
