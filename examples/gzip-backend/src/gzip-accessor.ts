import { mkdirSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { KeelstoreError, type LockMode, type StoreDataAccessor } from "@keelstore/api";
import { Claim } from "./claim.js";
import { readFileIfAny, replaceFile, syncFolder } from "./durable-files.js";

const BLOCK_BYTES = 32 * 1024;
const BLOCK_NAME = /^(\d+)\.gz$/;
const ZEROS = Buffer.alloc(BLOCK_BYTES);

/**
 * A resource as a folder: `size` holds its size, and `0.gz`, `1.gz`, … its blocks. A missing block is all zeros.
 *
 * Two invariants make it safe in a crash:
 * - A block is replaced, never rewritten in place. A write shares its block with synced bytes, and must not harm them.
 * - The folder holds no byte but zero beyond the size, so growth only has to record the new size.
 *
 * Errors from `node:fs` pass through; the engine adds the store's name and a code.
 */
export class GzipAccessor implements StoreDataAccessor {
  private readonly folder: string;
  private readonly claim: Claim;
  private size = 0;

  constructor(
    private readonly root: string,
    resource: string,
    private readonly level: number,
  ) {
    this.folder = join(root, `${resource}.blocks`);
    this.claim = new Claim(join(root, `${resource}.claims`));
  }

  exists(): boolean {
    return statSync(this.folder, { throwIfNoEntry: false }) !== undefined;
  }

  /** The rename makes it one step: a crash cannot leave half of the blocks for the next `open` to find. */
  delete(): void {
    if (!this.exists()) return;
    const trash = `${this.folder}.deleted`;
    rmSync(trash, { recursive: true, force: true });
    renameSync(this.folder, trash);
    syncFolder(this.root);
    rmSync(trash, { recursive: true });
    this.claim.clear();
  }

  open(readOnly: boolean): void {
    if (!readOnly) this.createDurably();
    else if (!this.exists()) throw new Error(`${this.folder} does not exist`);
    const text = readFileIfAny(join(this.folder, "size"))?.toString() ?? "0";
    if (!/^\d{1,16}$/.test(text)) throw this.damaged("size");
    this.size = Number(text);
  }

  close(): void {
    this.claim.release();
  }

  tryLock(mode: LockMode): boolean {
    return this.claim.tryLock(mode);
  }

  getSize(): number {
    return this.size;
  }

  /** The order keeps the second invariant: bytes go before the size shrinks, and come only after it has grown. */
  setSize(size: number): void {
    if (size < this.size) this.dropFrom(size);
    replaceFile(this.folder, "size", String(size));
    syncFolder(this.folder);
    this.size = size;
  }

  read(position: number, into: Uint8Array): void {
    for (const { index, start, part } of this.split(position, into)) {
      part.set(this.load(index).subarray(start, start + part.length));
    }
  }

  /** Nothing is held back in memory, so what has been written survives a killed process. */
  write(position: number, bytes: Uint8Array): void {
    for (const { index, start, part } of this.split(position, bytes)) {
      const block = part.length === BLOCK_BYTES ? new Uint8Array(BLOCK_BYTES) : this.load(index);
      block.set(part, start);
      this.save(index, block);
    }
  }

  /** Each block was synced before its rename, so only the renames are left. */
  sync(): void {
    syncFolder(this.folder);
  }

  /** Syncs even a folder that was there already, since a killed process may have left it unsynced. */
  private createDurably(): void {
    const top = dirname(mkdirSync(this.root, { recursive: true }) ?? this.root);
    mkdirSync(this.folder, { recursive: true });
    for (let folder = this.folder; folder !== top; folder = dirname(folder)) syncFolder(folder);
    syncFolder(top);
  }

  private dropFrom(size: number): void {
    for (const name of readdirSync(this.folder)) {
      const match = BLOCK_NAME.exec(name);
      if (match && Number(match[1]) * BLOCK_BYTES >= size) rmSync(join(this.folder, name));
    }
    const last = Math.floor(size / BLOCK_BYTES);
    this.save(last, this.load(last).fill(0, size % BLOCK_BYTES));
    syncFolder(this.folder);
  }

  /** Cuts a buffer at block boundaries. It divides, because `>>` and `&` would wrap a position at 4 GiB. */
  private *split(position: number, buffer: Uint8Array): Iterable<{ index: number; start: number; part: Uint8Array }> {
    if (position < 0 || position + buffer.length > this.size) {
      throw new RangeError(`${buffer.length} bytes at ${position} lie outside the ${this.size} of ${this.folder}`);
    }
    for (let done = 0; done < buffer.length; ) {
      const start = (position + done) % BLOCK_BYTES;
      const part = buffer.subarray(done, done + BLOCK_BYTES - start);
      yield { index: Math.floor((position + done) / BLOCK_BYTES), start, part };
      done += part.length;
    }
  }

  private load(index: number): Uint8Array {
    const name = `${index}.gz`;
    const packed = readFileIfAny(join(this.folder, name));
    if (!packed) return new Uint8Array(BLOCK_BYTES);
    let block: Uint8Array;
    try {
      block = gunzipSync(packed, { maxOutputLength: BLOCK_BYTES });
    } catch (cause) {
      throw this.damaged(name, cause);
    }
    if (block.length !== BLOCK_BYTES) throw this.damaged(name);
    return block;
  }

  private save(index: number, block: Uint8Array): void {
    const name = `${index}.gz`;
    if (ZEROS.equals(block)) rmSync(join(this.folder, name), { force: true });
    else replaceFile(this.folder, name, gzipSync(block, { level: this.level }));
  }

  /** A coded error keeps its code on the way through the engine. */
  private damaged(name: string, cause?: unknown): KeelstoreError {
    return new KeelstoreError("CORRUPT", `${join(this.folder, name)} is damaged`, { cause });
  }
}
