import { memoryMap } from "./memory-map.js";
import { reserve } from "./reservation.js";

/** A file is mapped in aligned segments of this size, since one typed array cannot reach past 4 GiB. */
export const SEGMENT_BYTES = 64 * 2 ** 20;

/**
 * A fixed run of addresses that shows one segment of a file, and zeros past the file's end. Touching an address that
 * is unmapped, or mapped past the end of a file, kills the process. So the file is never unmapped, only covered with
 * zeros, and a view that was kept too long is harmless.
 */
export class Segment {
  private readonly descriptor: number;
  private readonly start: number;
  private readonly address: bigint;
  private readonly buffer: ArrayBuffer;
  /** How much of the segment shows the file: whole pages, each with at least one byte of it. */
  private mappedBytes = 0;

  constructor(descriptor: number, start: number) {
    this.descriptor = descriptor;
    this.start = start;
    ({ address: this.address, buffer: this.buffer } = reserve(SEGMENT_BYTES));
  }

  /** Shows as much of the segment as a file of `fileSize` bytes has. */
  fit(fileSize: number): void {
    const map = memoryMap();
    const inFile = Math.min(Math.max(fileSize - this.start, 0), SEGMENT_BYTES);
    const wanted = Math.ceil(inFile / map.pageBytes) * map.pageBytes;
    const mapped = this.mappedBytes;
    if (wanted > mapped)
      map.mapFile(this.address + BigInt(mapped), wanted - mapped, this.descriptor, this.start + mapped);
    if (wanted < mapped) map.mapZeros(this.address + BigInt(wanted), mapped - wanted);
    this.mappedBytes = wanted;
  }

  /** `position` counts from the start of the file. */
  view(position: number, length: number): Uint8Array {
    return new Uint8Array(this.buffer, position - this.start, length);
  }
}
