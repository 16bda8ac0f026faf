/** Also the block in which the disk's space is charged. */
const CHUNK_BYTES = 4096;

/** A sparse run of bytes whose clones share chunks until one of them writes. Bytes past `size` are always zero. */
export class Image {
  size = 0;
  /** The space taken by the chunks that have been written. */
  usedBytes = 0;
  private chunks: (Uint8Array | undefined)[] = [];
  /** The indexes of the chunks that no clone refers to. */
  private readonly owned = new Set<number>();

  clone(): Image {
    const copy = new Image();
    copy.size = this.size;
    copy.usedBytes = this.usedBytes;
    copy.chunks = this.chunks.slice();
    this.owned.clear();
    return copy;
  }

  resize(size: number): void {
    if (size < this.size) {
      const kept = Math.ceil(size / CHUNK_BYTES);
      this.usedBytes -= this.chunks.splice(kept).filter(Boolean).length * CHUNK_BYTES;
      const tail = size % CHUNK_BYTES;
      if (tail > 0 && this.chunks[kept - 1]) this.writable(kept - 1).fill(0, tail);
    }
    this.size = size;
  }

  read(position: number, into: Uint8Array): void {
    for (let done = 0; done < into.length; ) {
      const start = (position + done) % CHUNK_BYTES;
      const length = Math.min(CHUNK_BYTES - start, into.length - done);
      const chunk = this.chunks[Math.floor((position + done) / CHUNK_BYTES)];
      if (chunk) into.set(chunk.subarray(start, start + length), done);
      else into.fill(0, done, done + length);
      done += length;
    }
  }

  /** Grows the image if `bytes` end past its size. */
  write(position: number, bytes: Uint8Array): void {
    for (let done = 0; done < bytes.length; ) {
      const start = (position + done) % CHUNK_BYTES;
      const length = Math.min(CHUNK_BYTES - start, bytes.length - done);
      const part = length === bytes.length ? bytes : bytes.subarray(done, done + length);
      this.writable(Math.floor((position + done) / CHUNK_BYTES)).set(part, start);
      done += length;
    }
    if (bytes.length > 0) this.size = Math.max(this.size, position + bytes.length);
  }

  /** How many of `length` bytes at `position` can be written with only `freeBytes` for new chunks. */
  fitting(position: number, length: number, freeBytes: number): number {
    let free = freeBytes;
    for (let index = Math.floor(position / CHUNK_BYTES); index * CHUNK_BYTES < position + length; index++) {
      if (this.chunks[index]) continue;
      free -= CHUNK_BYTES;
      if (free < 0) return Math.max(index * CHUNK_BYTES - position, 0);
    }
    return length;
  }

  private writable(index: number): Uint8Array {
    const shared = this.chunks[index];
    if (shared && this.owned.has(index)) return shared;
    const chunk = shared ? shared.slice() : new Uint8Array(CHUNK_BYTES);
    if (!shared) this.usedBytes += CHUNK_BYTES;
    this.chunks[index] = chunk;
    this.owned.add(index);
    return chunk;
  }
}
