import { AccessorGuard, KeelstoreError } from "@keelstore/api";
import { BLOCK_BYTES, ZERO_BLOCK } from "../format/layout.js";
import type { Manifest, ResourceEntry } from "../format/manifest.js";
import type { Bucket } from "./bucket.js";
import { randomToken } from "./manifest-cell.js";
import { Staging } from "./staging.js";
import { type Blocks, isZero, StoredBlocks } from "./stored-blocks.js";

/** A resource's newest blocks ride in the manifest, which makes a small sync one request. These bound its size. */
const MAX_INLINE_BLOCKS = 8;
const MAX_INLINE_BLOCKS_IN_ALL = 24;

/** One version of a resource, with the changes made to it since. Calls must not overlap. */
export class WorkingCopy {
  sizeBytes: number;
  /** Whether there is anything to sync. */
  isChanged = false;
  readonly #bucket: Bucket;
  readonly #resource: string;
  readonly #subject: string;
  readonly #staging: Staging;
  readonly #stored: StoredBlocks;
  /** Blocks that are in no layer yet. A block is replaced, never changed, and is zero past the resource's end. */
  readonly #loose: Blocks = new Map();
  /** The synced version, and those of failed syncs since, any of which may have landed. */
  #versions: string[];

  constructor(bucket: Bucket, resource: string, subject: string, entry: ResourceEntry) {
    this.#bucket = bucket;
    this.#resource = resource;
    this.#subject = subject;
    this.#staging = new Staging(bucket);
    this.#stored = new StoredBlocks(bucket, subject, entry.index, this.#staging);
    this.#versions = [entry.version];
    this.sizeBytes = entry.sizeBytes;
    for (const [number, bytes] of entry.inline) this.#loose.set(number, patched(ZERO_BLOCK, 0, bytes));
  }

  /** Whether nobody else has changed the resource, as far as `manifest` shows. */
  isBasedOn(manifest: Manifest): boolean {
    return this.#versions.includes(manifest.resources.get(this.#resource)?.version ?? "");
  }

  /** The error for changes to a version that somebody else has replaced. */
  conflict(): KeelstoreError {
    const problem = "another opener changed it while there were unsynced changes here; close it and open it again";
    return new KeelstoreError("CONFLICT", `${this.#subject}: ${problem}`);
  }

  /** Throws unless the range is inside the resource, which `read` and `write` take for granted. */
  checkRange(position: number, length: number): void {
    new AccessorGuard(this.#subject).checkRange(position, length, this.sizeBytes);
  }

  async read(position: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
    const pieces = this.#piecesOf(position, length);
    const blockAt = await this.#load(pieces.map((piece) => piece.number));
    const bytes = new Uint8Array(length);
    for (const { number, start, end, at } of pieces) bytes.set(blockAt(number).subarray(start, end), at);
    return bytes;
  }

  /** Changes nothing if it fails. */
  async write(position: number, bytes: Uint8Array): Promise<void> {
    const pieces = this.#piecesOf(position, bytes.length);
    if (this.#loose.size * BLOCK_BYTES >= this.#bucket.settings.writeBufferSize) await this.#uploadLoose();
    const partial = pieces.filter(({ start, end }) => end - start < BLOCK_BYTES);
    const blockAt = await this.#load(partial.map((piece) => piece.number));
    for (const { number, start, end, at } of pieces) {
      this.#loose.set(number, patched(blockAt(number), start, bytes.subarray(at, at + end - start)));
      this.isChanged = true;
    }
  }

  /** Changes nothing if it fails. */
  async resize(sizeBytes: number): Promise<void> {
    if (sizeBytes < this.sizeBytes) {
      const count = Math.ceil(sizeBytes / BLOCK_BYTES);
      const usedBytes = sizeBytes % BLOCK_BYTES;
      const rest = await this.read(sizeBytes - usedBytes, usedBytes);
      await this.#stored.truncate(count);
      for (const number of this.#loose.keys()) if (number >= count) this.#loose.delete(number);
      if (usedBytes > 0) this.#loose.set(count - 1, patched(ZERO_BLOCK, 0, rest));
    }
    this.isChanged ||= sizeBytes !== this.sizeBytes;
    this.sizeBytes = sizeBytes;
  }

  /** Makes the changes durable, all or none. After a failure it can be called again. */
  async sync(): Promise<void> {
    if (!this.isChanged) return;
    const { session } = this.#bucket;
    await session.join();
    if (this.#loose.size > this.#inlineRoom(session.manifest)) await this.#uploadLoose();
    const entry: ResourceEntry = {
      version: randomToken(),
      sizeBytes: this.sizeBytes,
      index: await this.#stored.save(),
      inline: new Map(Array.from(this.#loose, ([number, block]) => [number, withoutFinalZeros(block)])),
    };
    this.#versions.push(entry.version);
    const publish = (draft: Manifest): boolean => {
      // Building only on the listed version is what keeps a dead object from ever being referred to again.
      if (!this.isBasedOn(draft)) throw this.conflict();
      draft.resources.set(this.#resource, entry);
      return true;
    };
    await session.update(publish, () => this.#staging.doubt());
    this.#staging.committed();
    this.#versions = [entry.version];
    this.isChanged = false;
  }

  /** Gives up whatever is unsynced. */
  abandon(): void {
    this.#staging.abandon();
  }

  #inlineRoom({ resources }: Manifest): number {
    let room = MAX_INLINE_BLOCKS_IN_ALL;
    for (const [name, entry] of resources) if (name !== this.#resource) room -= entry.inline.size;
    return Math.max(Math.min(room, MAX_INLINE_BLOCKS), 0);
  }

  async #uploadLoose(): Promise<void> {
    await this.#stored.write(this.#loose);
    this.#loose.clear();
  }

  async #load(numbers: number[]): Promise<(number: number) => Uint8Array> {
    const absent = numbers.filter((number) => !this.#loose.has(number));
    const stored = await this.#stored.read(absent, Math.ceil(this.sizeBytes / BLOCK_BYTES));
    return (number) => this.#loose.get(number) ?? stored.get(number) ?? ZERO_BLOCK;
  }

  /** Cuts a range into bytes `start` to `end` of each block, which are `at` that offset in the range. */
  #piecesOf(position: number, length: number): { number: number; start: number; end: number; at: number }[] {
    const pieces = [];
    for (let at = 0; at < length; ) {
      const start = (position + at) % BLOCK_BYTES;
      const end = Math.min(start + length - at, BLOCK_BYTES);
      pieces.push({ number: Math.floor((position + at) / BLOCK_BYTES), start, end, at });
      at += end - start;
    }
    return pieces;
  }
}

function patched(block: Uint8Array, start: number, bytes: Uint8Array): Uint8Array {
  const copy = block.slice();
  copy.set(bytes, start);
  return isZero(copy) ? ZERO_BLOCK : copy;
}

function withoutFinalZeros(block: Uint8Array): Uint8Array {
  let length = block.length;
  while (length > 0 && block[length - 1] === 0) length--;
  return block.subarray(0, length);
}
