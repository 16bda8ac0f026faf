const CHUNK_BYTES = 64 * 1024;

/** A resizable run of bytes in chunks. A chunk that was never written takes no memory, and all past `size` is zero. */
export class ChunkedBytes {
  size = 0;
  private readonly chunks = new Map<number, Uint8Array>();

  resize(size: number): void {
    if (size < this.size) {
      for (const index of this.chunks.keys()) if (index * CHUNK_BYTES >= size) this.chunks.delete(index);
      this.chunks.get(Math.floor(size / CHUNK_BYTES))?.fill(0, size % CHUNK_BYTES);
    }
    this.size = size;
  }

  read(position: number, into: Uint8Array): void {
    let index = Math.floor(position / CHUNK_BYTES);
    for (let done = 0, offset = position - index * CHUNK_BYTES; done < into.length; index++, offset = 0) {
      const count = Math.min(CHUNK_BYTES - offset, into.length - done);
      const chunk = this.chunks.get(index);
      if (chunk === undefined) into.fill(0, done, done + count);
      else into.set(chunk.subarray(offset, offset + count), done);
      done += count;
    }
  }

  write(position: number, bytes: Uint8Array): void {
    let index = Math.floor(position / CHUNK_BYTES);
    for (let done = 0, offset = position - index * CHUNK_BYTES; done < bytes.length; index++, offset = 0) {
      const count = Math.min(CHUNK_BYTES - offset, bytes.length - done);
      const chunk = this.chunks.get(index) ?? this.addChunk(index);
      chunk.set(count === bytes.length ? bytes : bytes.subarray(done, done + count), offset);
      done += count;
    }
  }

  private addChunk(index: number): Uint8Array {
    const chunk = new Uint8Array(CHUNK_BYTES);
    this.chunks.set(index, chunk);
    return chunk;
  }
}
