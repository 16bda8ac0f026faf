import { createCipheriv, randomBytes, randomUUID } from "node:crypto";
import { closeSync, fstatSync, openSync, type Stats, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { KeelstoreError } from "@keelstore/node";
import { readSome } from "../process/read-descriptor.js";
import { systemFailure } from "../process/system-error.js";

const CHUNK_BYTES = 64 * 1024;

/**
 * The bytes of a file or a pipe, which can be read any number of times. What comes from a pipe is copied to a
 * temporary file that has no name, so that nothing is left behind however the process ends. It may be bound for an
 * encrypted store, so the copy is encrypted too, under a key that exists only here.
 */
export class InputFile {
  readonly name: string;
  /** Told the position after each chunk. */
  onRead: (positionBytes: number) => void = () => {};
  readonly #file: number;
  readonly #owned: number[];
  readonly #original: Stats | undefined;
  readonly #spoolKey = randomBytes(32);
  #pipe: number | undefined;
  #sizeBytes = 0;

  /** Opens `path`, or takes the descriptor `stdin` when the path is `-`. */
  constructor(path: string, stdin: number) {
    this.name = path === "-" ? "standard input" : path;
    this.#owned = [];
    try {
      const source = path === "-" ? stdin : this.#own(openSync(path, "r"));
      const stats = fstatSync(source);
      if (stats.isDirectory()) throw new KeelstoreError("INVALID_ARGUMENT", `${this.name} is a folder, not a file`);
      // Redirected input may have been read in part already, and files under /proc report no size.
      if (path !== "-" && stats.isFile() && stats.size > 0) {
        this.#file = source;
        this.#original = stats;
        this.#sizeBytes = stats.size;
      } else {
        this.#pipe = source;
        this.#file = this.#createSpool();
      }
    } catch (error) {
      this.close();
      throw systemFailure(`cannot read ${this.name}`, error);
    }
  }

  /** Undefined until a pipe has ended. */
  get sizeBytes(): number | undefined {
    return this.#pipe === undefined ? this.#sizeBytes : undefined;
  }

  /** The content from its start. Every chunk but the last is full. */
  *chunks(): Generator<Buffer> {
    for (let position = 0; ; ) {
      const chunk = this.#chunkAt(position);
      if (chunk.length === 0) break;
      position += chunk.length;
      this.onRead(position);
      yield chunk;
    }
    if (this.#original === undefined) return;
    const { size, mtimeMs } = fstatSync(this.#file);
    if (size !== this.#original.size || mtimeMs !== this.#original.mtimeMs) {
      throw new KeelstoreError("CONFLICT", `${this.name} changed while it was being read`);
    }
  }

  close(): void {
    for (const descriptor of this.#owned.splice(0)) closeSync(descriptor);
  }

  #own(descriptor: number): number {
    this.#owned.push(descriptor);
    return descriptor;
  }

  #createSpool(): number {
    const path = join(tmpdir(), `keelstore-${randomUUID()}`);
    try {
      const spool = this.#own(openSync(path, "wx+", 0o600));
      unlinkSync(path);
      return spool;
    } catch (error) {
      throw systemFailure(`cannot keep a copy of ${this.name} in ${tmpdir()}`, error);
    }
  }

  #chunkAt(position: number): Buffer {
    if (position < this.#sizeBytes || this.#pipe === undefined) {
      const stored = this.#read(this.#file, Math.min(CHUNK_BYTES, this.#sizeBytes - position), position);
      return this.#original === undefined ? this.#masked(stored, position) : stored;
    }
    const chunk = this.#read(this.#pipe, CHUNK_BYTES);
    if (chunk.length < CHUNK_BYTES) this.#pipe = undefined;
    try {
      writeFileSync(this.#file, this.#masked(chunk, position));
    } catch (error) {
      throw systemFailure(`cannot keep a copy of ${this.name} in ${tmpdir()}`, error);
    }
    this.#sizeBytes += chunk.length;
    return chunk;
  }

  /** Encrypts or decrypts a chunk of the copy. Each place is written once, so its position serves as the nonce. */
  #masked(chunk: Buffer, position: number): Buffer {
    const counter = Buffer.alloc(16);
    counter.writeBigUInt64BE(BigInt(position));
    return createCipheriv("aes-256-ctr", this.#spoolKey, counter).update(chunk);
  }

  #read(descriptor: number, length: number, position?: number): Buffer {
    const chunk = Buffer.allocUnsafe(length);
    let filled = 0;
    try {
      while (filled < length) {
        const count = readSome(descriptor, chunk.subarray(filled), position === undefined ? null : position + filled);
        if (count === 0) break;
        filled += count;
      }
    } catch (error) {
      throw systemFailure(`cannot read ${this.name}`, error);
    }
    return chunk.subarray(0, filled);
  }
}
