// Changes a store's bytes and then makes its checksums right again. Offsets are those of docs/format.md.
import { crc32 } from "node:zlib";
import { pageCipherOf, pageSizeOf } from "../support/sealed-pages.js";

export const PAGE = 4096;
export const LOG_START = 8192;
export const RECORD_HEADER = 40;

const bytesOf = (disk, path) => Buffer.from(disk.contents(path).buffer);

/** `change` gets one header slot, and may return another. Both slots are replaced. */
export function forgeHeader(disk, change) {
  const header = bytesOf(disk, "header");
  const old = header.subarray(0, header.readUInt32LE(12));
  const slot = change(old) ?? old;
  slot.writeUInt32LE(crc32(slot.subarray(12, slot.readUInt32LE(12))), 8);
  for (const position of [0, PAGE]) slot.copy(header, position);
  disk.setContents("header", header);
}

/** `change` gets the label at `position`. */
export function forgeLabel(disk, position, change) {
  const journal = bytesOf(disk, "journal");
  const label = journal.subarray(position, position + 50);
  change(label);
  label.writeUInt32LE(crc32(label.subarray(12)), 8);
  disk.setContents("journal", journal);
}

/** `change` gets all the pages of a resource. */
export function forgePages(disk, resource, change, pageSize = PAGE) {
  const bytes = bytesOf(disk, resource);
  const pages = Array.from({ length: bytes.length / pageSize }, (_, page) =>
    bytes.subarray(page * pageSize, (page + 1) * pageSize),
  );
  change(pages);
  const seed = crc32(resource, crc32(disk.contents("header").subarray(32, 48)));
  for (const [index, page] of pages.entries()) {
    // Zeros only hold the room for a page.
    if (page.some((byte) => byte !== 0)) page.writeUInt32LE(crc32(page.subarray(4), (seed ^ index) >>> 0), 0);
  }
  disk.setContents(resource, bytes);
}

/** As `forgePages`, but as a bug would: it sees the pages of an encrypted store in plain, and they are sealed again. */
export function forgePlainPages(disk, change) {
  const cipher = pageCipherOf(disk);
  const changePlain = (pages) => {
    for (const [index, page] of pages.entries()) cipher.decrypt(index, page);
    change(pages);
    for (const [index, page] of pages.entries()) cipher.encrypt(index, page);
  };
  forgePages(disk, "data", changePlain, pageSizeOf(disk));
}

export function saltOf(disk) {
  return bytesOf(disk, "header").subarray(48, 56);
}

/** `change` gets the list of the journal's records, and may add to it. They are then laid out and chained anew. */
export function forgeRecords(disk, change) {
  const journal = bytesOf(disk, "journal");
  const salt = saltOf(disk);
  const records = [];
  for (let at = LOG_START; salt.equals(journal.subarray(at + 8, at + 16)); at += records.at(-1).length) {
    records.push(journal.subarray(at, at + journal.readUInt32LE(at + 4)));
  }
  change(records);

  let position = LOG_START;
  let link = crc32(salt);
  for (const record of records) {
    record.writeUInt32LE(record.length, 4);
    salt.copy(record, 8);
    record.writeUInt32LE(link, 16);
    link = crc32(record.subarray(4), position);
    record.writeUInt32LE(link, 0);
    position += record.length;
  }
  const size = Math.max(journal.length, position);
  disk.setContents("journal", Buffer.concat([journal.subarray(0, LOG_START), ...records], size));
}

/** A record for `forgeRecords`. */
export function recordOf(type, changes, commit = 0) {
  const record = Buffer.concat([Buffer.alloc(RECORD_HEADER), Buffer.from(changes)]);
  record.writeUIntLE(commit, 32, 6);
  record[38] = type;
  return record;
}
