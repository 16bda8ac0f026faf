import { ascii, getUint48, holdsAt, setUint48, viewOf } from "./bytes.js";
import { STORE_ID_BYTES } from "./header-format.js";
import { isPageSize } from "./page-format.js";
import { crc32 } from "./platform.js";
import type { Resource } from "./resource.js";
import { SystemResource } from "./resource-names.js";

const MAGIC = ascii("KEELJRNL");

const enum Field {
  Magic = 0,
  Checksum = 8,
  PageSize = 12,
  StoreId = 16,
  Generation = 32,
  SealedLogEnd = 38,
  SyncedPosition = 44,
  /** The rest is there only in an encrypted store. This u32 is the checksum of the key, seeded with the label's. */
  KeyChecksum = 50,
  WrappedKey = 54,
  End = 150,
}

/** The two labels at the start of a journal, each on a page of its own. */
export const enum LabelPosition {
  /** Written once. It ties the journal to its store. */
  Identity = 0,
  /** Rewritten before pages are overwritten. It tells a journal from an older copy of itself. */
  Generation = 4096,
}

/** Says whose journal this is. */
export interface JournalLabel {
  readonly storeId: Uint8Array;
  readonly pageSize: number;
  readonly generation: number;
  /** Where the log of the generation before ends. All of it was synced before this label was written. */
  readonly sealedLogEnd: number;
  /** How far this generation's own log was synced by then. */
  readonly syncedPosition: number;
  /**
   * Set in an encrypted store. Only the second label of the first journal has the key, for repair, and the others have zeros:
   * so a change of the secret has one copy to replace.
   */
  readonly wrappedKey: Uint8Array | undefined;
}

export function writeLabel(journal: Resource, position: LabelPosition, label: JournalLabel): void {
  const bytes = new Uint8Array(label.wrappedKey === undefined ? Field.KeyChecksum : Field.End);
  const view = viewOf(bytes);
  bytes.set(MAGIC, Field.Magic);
  view.setUint32(Field.PageSize, label.pageSize, true);
  bytes.set(label.storeId, Field.StoreId);
  setUint48(view, Field.Generation, label.generation);
  setUint48(view, Field.SealedLogEnd, label.sealedLogEnd);
  setUint48(view, Field.SyncedPosition, label.syncedPosition);
  const checksum = crc32(bytes.subarray(Field.PageSize, Field.KeyChecksum));
  view.setUint32(Field.Checksum, checksum, true);
  if (label.wrappedKey !== undefined) {
    // A remote backend may keep overwritten blocks of a large resource for long, and an old secret would unwrap them.
    const holdsKey = journal.name === SystemResource.journal && !journal.isRemote;
    if (holdsKey && position === LabelPosition.Generation) bytes.set(label.wrappedKey, Field.WrappedKey);
    view.setUint32(Field.KeyChecksum, crc32(bytes.subarray(Field.WrappedKey), checksum), true);
  }
  journal.write(position, bytes);
}

/** `undefined` where no whole label is found. */
export function readLabel(journal: Resource, position: LabelPosition): JournalLabel | undefined {
  const bytes = journal.readAtMost(position, Field.End);
  if (bytes.length < Field.KeyChecksum || !holdsAt(bytes, Field.Magic, MAGIC)) return undefined;
  const view = viewOf(bytes);
  const checksum = view.getUint32(Field.Checksum, true);
  if (checksum !== crc32(bytes.subarray(Field.PageSize, Field.KeyChecksum))) return undefined;
  const key = bytes.subarray(Field.WrappedKey);
  const hasKey = bytes.length === Field.End && view.getUint32(Field.KeyChecksum, true) === crc32(key, checksum);
  const pageSize = view.getUint32(Field.PageSize, true);
  if (!isPageSize(pageSize)) return undefined;
  const storeId = bytes.slice(Field.StoreId, Field.StoreId + STORE_ID_BYTES);
  return {
    storeId,
    pageSize,
    generation: getUint48(view, Field.Generation),
    sealedLogEnd: getUint48(view, Field.SealedLogEnd),
    syncedPosition: getUint48(view, Field.SyncedPosition),
    wrappedKey: hasKey ? key : undefined,
  };
}

/** Either label, since each names the store. */
export function readAnyLabel(journal: Resource): JournalLabel | undefined {
  return readLabel(journal, LabelPosition.Identity) ?? readLabel(journal, LabelPosition.Generation);
}
