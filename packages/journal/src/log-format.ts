import { crc32 } from "./platform.js";

/** Where each generation's first record starts, after the labels. */
export const LOG_START = 8192;

/** A larger commit is split into several records. */
export const MAX_RECORD_BYTES = 256 << 10;

/** The header of a record. */
export const enum RecordField {
  /** u32: CRC-32 of the rest of the record, seeded with its position. */
  Checksum = 0,
  /** u32: the record's length, with this header. */
  Length = 4,
  /** 8 bytes: the generation's salt. */
  Salt = 8,
  /** u32: the checksum of the record before, so that the remains of a failed commit cannot join a later one. */
  Previous = 16,
  /** u48: the end of the last commit known to be synced. A bad record before that is damage, not a torn write. */
  SyncedPosition = 20,
  /** u48: the last size of the journal known to be synced. */
  SyncedSize = 26,
  /** u48: the commit that the record belongs to. */
  Commit = 32,
  /** u8: a {@link RecordType}. */
  Type = 38,
  Changes = 40,
}

export const enum RecordType {
  /** Changes of a commit that goes on in the next record. */
  Part = 1,
  /** The last changes of a commit. */
  Commit = 2,
  /** Takes up space and means nothing. */
  Padding = 3,
}

/** The first byte of each change in a record. */
export const enum Change {
  /** u8 length and a name: the resource that the following changes apply to. */
  Select = 1,
  /** u32 page count. Creates the resource if need be. */
  Resize = 2,
  Delete = 3,
  /** u32 page, u16 range count, and for each range a u16 start and a u16 length, in 4-byte words, and its bytes. */
  Patch = 4,
  /** Like `Patch`, but applied to a page of zeros. */
  Image = 5,
  /** u16 length, and that many bytes of what the other members of a shared store are told. Recovery skips them. */
  Note = 6,
}

/** The checksum of the record of `length` bytes at `start`, which belongs at `position` in the journal. */
export function recordChecksum(bytes: Uint8Array, start: number, length: number, position: number): number {
  return crc32(bytes.subarray(start + RecordField.Length, start + length), position % 2 ** 32);
}

/** A place in the log: where the next record goes, and the checksum that it links to. */
export interface LogPosition {
  readonly position: number;
  readonly link: number;
}

/** The place of a generation's first record. The salt's checksum stands in for that of the record before. */
export function logStart(salt: Uint8Array): LogPosition {
  return { position: LOG_START, link: crc32(salt) };
}
