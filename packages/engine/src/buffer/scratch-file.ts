import { StoreClosedError } from "@keelstore/api";
import { PageField } from "@keelstore/journal/internal";
import type { FramePool } from "./frame-pool.js";
import { Ref, startOf } from "./page-ref.js";
import { PageSet } from "./page-set.js";

const forgotten = new FinalizationRegistry<PageSet>((pages) => pages.clear());

/** Temporary bytes, appended and then read at will. They live in the page cache, and spill like any other pages. */
export class ScratchFile {
  size = 0;
  private readonly pages: PageSet;
  private readonly payloadBytes: number;

  constructor(private readonly pool: FramePool) {
    this.pages = new PageSet(pool);
    this.payloadBytes = pool.pageSize - PageField.Payload;
    forgotten.register(this, this.pages);
  }

  /** All of `bytes`, or none. */
  append(bytes: Uint8Array): void {
    this.assertOpen();
    for (let done = 0; done < bytes.length; ) {
      const page = Math.floor((this.size + done) / this.payloadBytes);
      const offset = this.size + done - page * this.payloadBytes;
      const length = Math.min(bytes.length - done, this.payloadBytes - offset);
      let ref = this.pages.findToChange(page);
      if (ref === Ref.None) ref = this.pages.add(page);
      this.pool.regionOf(ref).bytes.set(bytes.subarray(done, done + length), startOf(ref) + PageField.Payload + offset);
      done += length;
    }
    this.size += bytes.length;
  }

  /** Fills all of `into` from a range inside `size`. */
  read(position: number, into: Uint8Array): void {
    this.assertOpen();
    if (position + into.length > this.size)
      throw new StoreClosedError(`${this.pool.storeName}: temporary data is gone`);
    for (let done = 0; done < into.length; ) {
      const page = Math.floor((position + done) / this.payloadBytes);
      const offset = position + done - page * this.payloadBytes;
      const length = Math.min(into.length - done, this.payloadBytes - offset);
      const ref = this.pages.find(page);
      const start = startOf(ref) + PageField.Payload + offset;
      into.set(this.pool.regionOf(ref).bytes.subarray(start, start + length), done);
      done += length;
    }
  }

  /** Forgets the bytes from `size` on. */
  truncate(size: number): void {
    this.size = Math.min(this.size, size);
  }

  /** Frees the space, as garbage collection also does. May be repeated. */
  close(): void {
    this.size = 0;
    this.pages.clear();
  }

  private assertOpen(): void {
    if (this.pool.isClosed) throw new StoreClosedError(`${this.pool.storeName}: the store is closed`);
  }
}
