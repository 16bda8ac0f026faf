import { ByteBuffer } from "../../base/byte-buffer.js";
import type { Region } from "../../base/region.js";
import { Chunk } from "../../tree/byte-tree.js";
import type { FileDirectory } from "../../tree/file-directory.js";
import {
  cellAt,
  childAt,
  countOf,
  levelOf,
  valueLengthOf,
  valueStartOf,
  Weighing,
  weightOf,
} from "../../tree/node-layout.js";
import { STEP_BYTES } from "../progress.js";
import type { PageCensus } from "./page-census.js";

/** Bytes of a file that are gone. */
export interface Hole {
  readonly position: number;
  readonly length: number;
}

/** Writes the contents of data files anew. A lost node becomes a hole of its size, so that every offset stays right. */
export class FileSalvage {
  /** The node being walked at each level. */
  private readonly copies: Region[] = [];
  /** Bytes that belong at `written`, and have yet to be written. */
  private readonly pending = new ByteBuffer();
  private key = new ByteBuffer();
  private root = 0;
  private written = 0;
  private holes: Hole[] = [];

  constructor(
    private readonly census: PageCensus,
    private readonly target: FileDirectory,
  ) {}

  /** The size of the file under a readable root. */
  sizeAt(root: number): number | undefined {
    const copy = this.copyAt(0);
    const isReadable = this.census.peek(root, { root, weighing: Weighing.ByValue }, copy);
    return isReadable ? weightOf(copy.view, 0, 0, countOf(copy.view, 0)) : undefined;
  }

  /** Writes the file of `size` bytes under `root` to a key that is free. Returns what it lacks. */
  copy(root: number, size: number, key: ByteBuffer): Hole[] {
    this.start(root, key);
    if (this.sizeAt(root) === size) this.walk(root, levelOf(this.copyAt(0).view, 0), size);
    else this.lose(size);
    this.flush();
    return this.holes;
  }

  /** Writes the leaves that no walk has taken end to end, to a key that is free. Returns how many bytes that was. */
  copyLeaves(root: number, leaves: readonly number[], key: ByteBuffer): number {
    const copy = this.copyAt(0);
    this.start(root, key);
    for (const page of leaves) {
      if (this.census.take(page, { root, weighing: Weighing.ByValue, level: 0 }, copy)) this.appendLeaf(copy);
    }
    this.flush();
    return this.written;
  }

  private start(root: number, key: ByteBuffer): void {
    this.root = root;
    this.key = key;
    this.written = 0;
    this.holes = [];
  }

  private walk(page: number, level: number, size: number): void {
    const copy = this.copyAt(level);
    const { view } = copy;
    const isReadable = this.census.take(page, { root: this.root, weighing: Weighing.ByValue, level }, copy);
    if (!isReadable || weightOf(view, 0, 0, countOf(view, 0)) !== size) this.lose(size);
    else if (level === 0) this.appendLeaf(copy);
    else {
      for (let index = 0; index < countOf(view, 0); index++) {
        this.walk(childAt(view, 0, index), level - 1, weightOf(view, 0, index, index + 1));
      }
    }
  }

  private appendLeaf(leaf: Region): void {
    const { view } = leaf;
    for (let index = 0; index < countOf(view, 0); index++) {
      const cell = cellAt(view, 0, index);
      const start = valueStartOf(view, cell) + Chunk.Bytes;
      const length = weightOf(view, 0, index, index + 1);
      const storedBytes = valueLengthOf(view, cell) - Chunk.Bytes;
      if (storedBytes === length) this.pending.appendRange(leaf, start, start + length);
      else if (storedBytes === 0) this.appendZeros(length);
      else this.lose(length);
    }
    if (this.pending.length >= STEP_BYTES) this.flush();
  }

  private lose(length: number): void {
    const { holes } = this;
    const position = this.written + this.pending.length;
    const last = holes.at(-1);
    if (last === undefined || last.position + last.length < position) holes.push({ position, length });
    else holes[holes.length - 1] = { position: last.position, length: last.length + length };
    this.appendZeros(length);
  }

  private appendZeros(length: number): void {
    this.flush();
    this.target.splice(this.key, this.written, 0, undefined, length);
    this.written += length;
  }

  private flush(): void {
    const { pending } = this;
    this.target.splice(this.key, this.written, 0, pending.region, pending.length);
    this.written += pending.length;
    pending.reset();
  }

  private copyAt(level: number): Region {
    this.copies[level] ??= this.census.pages.newPage();
    return this.copies[level];
  }
}
