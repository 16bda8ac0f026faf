import { ascii, getUint48, viewOf } from "./bytes.js";
import { Sealing } from "./encryption/sizes.js";
import { Feature, SALT_BYTES, STORE_ID_BYTES, type StoreHeader, StoreState } from "./header-format.js";
import { LabelPosition, readAnyLabel, readLabel } from "./journal-label.js";
import { LOG_START, RecordField } from "./log-format.js";
import { pageSeed } from "./page-file.js";
import { MAX_PAGE_COUNT, MAX_PAGE_SIZE, MIN_PAGE_SIZE, PageField } from "./page-format.js";
import type { Resource } from "./resource.js";

/** How many pages of each size are tried, from all over the resource. */
const SAMPLE_PAGES = 64;
const CRC_POLYNOMIAL = 0xedb88320;

type Identity = Pick<StoreHeader, "storeId" | "pageSize">;

/** Stands in for a lost header, from what the journal and the open resource `data` show. `undefined` if nothing. */
export function salvageHeader(even: Resource, odd: Resource, data: Resource): StoreHeader | undefined {
  // Of a shared store's two journals, the one with the later commits counts. Once it is not shared, the odd one is empty.
  const journal = firstCommitIn(odd) > firstCommitIn(even) ? odd : even;
  const label = readAnyLabel(journal);
  const shown = identityOfPages(data);
  const isOurs =
    label && (shown === undefined || pageSeed(data.name, shown.storeId) === pageSeed(data.name, label.storeId));
  const identity = isOurs ? label : shown;
  if (identity === undefined) return undefined;
  // The first record is of the last generation that logged anything, and replaying that again changes nothing.
  const salt = journal.readAtMost(LOG_START + RecordField.Salt, isOurs ? SALT_BYTES : 0);
  const hasLog = salt.length === SALT_BYTES && salt.some((byte) => byte !== 0);
  const wrappedKey = isOurs ? (readLabel(even, LabelPosition.Generation)?.wrappedKey ?? label.wrappedKey) : undefined;
  return {
    features: (journal === odd ? Feature.Shared : 0) | (wrappedKey ? Feature.Encrypted : 0),
    wrappedKey,
    pageSize: identity.pageSize,
    storeId: identity.storeId,
    reservedPageBytes: wrappedKey ? Sealing.TrailerBytes : 0,
    state: hasLog ? StoreState.Journalling : StoreState.Closed,
    generation: readLabel(journal, LabelPosition.Generation)?.generation ?? (journal === odd ? 1 : 0),
    salt,
    commit: 0,
    journalSize: 0,
    // The size is unknown. Going by the file, which may be cut short, would stop the replay inside a commit.
    pageCounts: new Map([[data.name, MAX_PAGE_COUNT]]),
  };
}

function firstCommitIn(journal: Resource): number {
  const record = journal.readAtMost(LOG_START, RecordField.Changes);
  return record.length < RecordField.Changes ? 0 : getUint48(viewOf(record), RecordField.Commit);
}

/** A checksum can be run backwards to its seed. Two pages that give the same one show the page size too. */
function identityOfPages(data: Resource): Identity | undefined {
  for (let pageSize = MIN_PAGE_SIZE; pageSize <= MAX_PAGE_SIZE; pageSize *= 2) {
    const pageCount = Math.floor(data.size / pageSize);
    const seeds = new Set<number>();
    for (let page = 0; page < pageCount; page += Math.ceil(pageCount / SAMPLE_PAGES)) {
      const bytes = data.readAtMost(page * pageSize, pageSize);
      const seed = seedOf(viewOf(bytes).getUint32(PageField.Checksum, true), bytes.subarray(PageField.Commit)) ^ page;
      if (seeds.has(seed)) return { pageSize, storeId: idWithChecksum(seedOf(seed, ascii(data.name))) };
      seeds.add(seed);
    }
  }
  return undefined;
}

/** The seed with which `bytes` have this CRC-32. */
function seedOf(checksum: number, bytes: Uint8Array): number {
  let state = ~checksum;
  for (let at = bytes.length - 1; at >= 0; at--) {
    for (let bit = 0; bit < 8; bit++) state = state < 0 ? ((state ^ CRC_POLYNOMIAL) << 1) | 1 : state << 1;
    state ^= bytes[at];
  }
  return ~state;
}

/** Pages depend on the store's id only through its CRC-32, and an id's first four bytes act as its seed does. */
function idWithChecksum(checksum: number): Uint8Array {
  const id = new Uint8Array(STORE_ID_BYTES);
  viewOf(id).setInt32(0, seedOf(checksum, id), true);
  return id;
}
