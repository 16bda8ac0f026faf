import { crc32 } from "node:zlib";
import { BLOCK_BYTES } from "./layout.js";

/** Some blocks of one chunk, in one object. In a mask, bit `n` stands for the chunk's block `n`, called its slot. */
export interface Layer {
  readonly object: string;
  /** The blocks in the object, in ascending order. */
  readonly stored: bigint;
  /** Those that are still current. No two layers of a chunk share one. */
  readonly live: bigint;
}

/** A block and its checksum. */
export const RECORD_BYTES = BLOCK_BYTES + 4;

/** The mask with these slots. */
export function maskOf(slots: Iterable<number>): bigint {
  let mask = 0n;
  for (const slot of slots) mask |= 1n << BigInt(slot);
  return mask;
}

/** The slots in a mask, ascending. */
export function slotsOf(mask: bigint): number[] {
  return [...mask.toString(2)].reverse().flatMap((bit, slot) => (bit === "1" ? [slot] : []));
}

/** The bytes of a layer that holds `blocks`, by slot. */
export function encodeLayer(object: string, blocks: ReadonlyMap<number, Uint8Array>): Buffer {
  const bytes = Buffer.alloc(blocks.size * RECORD_BYTES);
  [...blocks]
    .sort(([a], [b]) => a - b)
    .forEach(([slot, block], rank) => {
      bytes.set(block, rank * RECORD_BYTES);
      bytes.writeUInt32LE(checksumOf(object, slot, block), rank * RECORD_BYTES + BLOCK_BYTES);
    });
  return bytes;
}

/** A copy of the block whose record starts at `offset`, or `undefined` if the record is cut short or damaged. */
export function decodeRecord(object: string, slot: number, bytes: Buffer, offset: number): Uint8Array | undefined {
  if (offset + RECORD_BYTES > bytes.length) return undefined;
  const block = new Uint8Array(bytes.subarray(offset, offset + BLOCK_BYTES));
  return bytes.readUInt32LE(offset + BLOCK_BYTES) === checksumOf(object, slot, block) ? block : undefined;
}

function checksumOf(object: string, slot: number, block: Uint8Array): number {
  return crc32(block, crc32(`${object}/${slot}`));
}
