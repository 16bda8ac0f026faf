import { ascii, getUint48, holdsAt, setUint48, viewOf } from "./bytes.js";
import { Sealing } from "./encryption/sizes.js";
import { isPageSize, MAX_PAGE_COUNT } from "./page-format.js";
import { crc32 } from "./platform.js";
import { resourceNameProblem } from "./resource-names.js";

/** The version of everything that a store holds. */
export const FORMAT_VERSION = 1;
export const STORE_ID_BYTES = 16;
export const SALT_BYTES = 8;

const MAGIC = ascii("KEELSTOR");

/** One header slot. The fields up to `RequiredFeatures` stay where they are in every format version. */
const enum Field {
  Magic = 0,
  Checksum = 8,
  Length = 12,
  Version = 16,
  RequiredFeatures = 20,
  PageSize = 24,
  ReservedPageBytes = 28,
  State = 30,
  StoreId = 32,
  Salt = 48,
  Sequence = 56,
  Generation = 62,
  Commit = 68,
  JournalSize = 74,
  /**
   * To the end: a u32 page count, a u8 name length and the name, for each resource. An encrypted store has its wrapped key
   * before those, and after them an HMAC of all from `Length` on.
   */
  Resources = 80,
}

/** Flags for what a store uses that a reader must know about. One that meets a flag unknown to it refuses the store. */
export const enum Feature {
  /** Several writers have the store open, or had at a crash: odd generations have a journal of their own. */
  Shared = 1,
  /** Tables have constraints that a writer must keep. */
  TableConstraints = 2,
  /** Write-back has overwritten pages whose images have since left the journal. It is set only during that write-back. */
  PassingImages = 4,
  /** Pages and records are encrypted, and the header is signed. It is set when the store is created, or never. */
  Encrypted = 8,
  All = Shared | TableConstraints | PassingImages | Encrypted,
}

/** How the last writer left the store. */
export const enum StoreState {
  /** The data resources hold everything. */
  Closed = 1,
  /** The journal may hold commits. */
  Journalling = 2,
  /** Open without a journal. The data resources hold the last check point. */
  Unlogged = 3,
  /** Open without a journal, and part of the way through writing pages. */
  Torn = 4,
}

/** The durable state that the journal's records build on. */
export interface StoreHeader {
  /** A set of {@link Feature}s. */
  readonly features: number;
  readonly pageSize: number;
  /** Bytes at the end of each page that no layer uses. */
  readonly reservedPageBytes: number;
  readonly state: StoreState;
  readonly storeId: Uint8Array;
  /** Counts the times that the journal has started anew. */
  readonly generation: number;
  /** Marks this generation's records. */
  readonly salt: Uint8Array;
  /** The last commit that the data resources hold. */
  readonly commit: number;
  /** A size that the journal durably had when the generation began. */
  readonly journalSize: number;
  readonly pageCounts: ReadonlyMap<string, number>;
  /** An encrypted store's data key, under its secret. */
  readonly wrappedKey: Uint8Array | undefined;
}

/** A slot whose checksum and fields are in order. Its signature has yet to be checked. */
export interface ValidSlot {
  readonly kind: "valid";
  readonly sequence: number;
  readonly header: StoreHeader;
  readonly signature: { readonly fields: Uint8Array; readonly mac: Uint8Array } | undefined;
}

/** What a slot turned out to hold. */
export type Slot =
  | ValidSlot
  | { readonly kind: "unsupported"; readonly reason: string }
  | { readonly kind: "damaged" }
  | { readonly kind: "foreign" };

/** The length that a slot claims to have, judging by its first bytes. */
export function claimedSlotLength(start: Uint8Array): number {
  const readable = start.length >= Field.Version && holdsAt(start, Field.Magic, MAGIC);
  return readable ? viewOf(start).getUint32(Field.Length, true) : 0;
}

/** `sequence` tells the newer of two slots. An encrypted store's header needs a `signer`. */
export function encodeSlot(
  header: StoreHeader,
  sequence: number,
  signer?: { sign(fields: Uint8Array): Uint8Array },
): Uint8Array {
  const { wrappedKey = new Uint8Array(0) } = header;
  let length = Field.Resources + wrappedKey.length + (signer ? Sealing.MacBytes : 0);
  for (const name of header.pageCounts.keys()) length += 5 + name.length;
  const bytes = new Uint8Array(length);
  const view = viewOf(bytes);
  bytes.set(MAGIC, Field.Magic);
  view.setUint32(Field.Length, length, true);
  view.setUint32(Field.Version, FORMAT_VERSION, true);
  view.setUint32(Field.RequiredFeatures, header.features, true);
  view.setUint32(Field.PageSize, header.pageSize, true);
  view.setUint16(Field.ReservedPageBytes, header.reservedPageBytes, true);
  view.setUint8(Field.State, header.state);
  bytes.set(header.storeId, Field.StoreId);
  bytes.set(header.salt, Field.Salt);
  setUint48(view, Field.Sequence, sequence);
  setUint48(view, Field.Generation, header.generation);
  setUint48(view, Field.Commit, header.commit);
  setUint48(view, Field.JournalSize, header.journalSize);
  bytes.set(wrappedKey, Field.Resources);
  let at = Field.Resources + wrappedKey.length;
  for (const [name, pageCount] of header.pageCounts) {
    view.setUint32(at, pageCount, true);
    view.setUint8(at + 4, name.length);
    bytes.set(ascii(name), at + 5);
    at += 5 + name.length;
  }
  if (signer) bytes.set(signer.sign(bytes.subarray(Field.Length, at)), at);
  view.setUint32(Field.Checksum, crc32(bytes.subarray(Field.Length)), true);
  return bytes;
}

/** `stored` may run on past the slot's end. */
export function decodeSlot(stored: Uint8Array): Slot {
  if (!holdsAt(stored, Field.Magic, MAGIC)) return { kind: "foreign" };
  const length = claimedSlotLength(stored);
  if (length < Field.PageSize || length > stored.length) return { kind: "damaged" };
  const bytes = stored.subarray(0, length);
  const view = viewOf(bytes);
  if (view.getUint32(Field.Checksum, true) !== crc32(bytes.subarray(Field.Length))) return { kind: "damaged" };

  const version = view.getUint32(Field.Version, true);
  if (version !== FORMAT_VERSION) {
    return { kind: "unsupported", reason: `has format version ${version}; this release reads ${FORMAT_VERSION}` };
  }
  const features = (view.getUint32(Field.RequiredFeatures, true) & ~Feature.All) >>> 0;
  if (features !== 0) {
    return { kind: "unsupported", reason: `needs features that this release lacks (flags 0x${features.toString(16)})` };
  }
  const isEncrypted = (view.getUint32(Field.RequiredFeatures, true) & Feature.Encrypted) !== 0;
  const end = isEncrypted ? length - Sealing.MacBytes : length;
  const resourcesAt = Field.Resources + (isEncrypted ? Sealing.WrappedKeyBytes : 0);
  const header = end >= resourcesAt ? decodeFields(bytes.subarray(0, end), view, resourcesAt) : undefined;
  if (header === undefined) return { kind: "damaged" };
  const signature = isEncrypted ? { fields: bytes.subarray(Field.Length, end), mac: bytes.subarray(end) } : undefined;
  return { kind: "valid", sequence: getUint48(view, Field.Sequence), header, signature };
}

function decodeFields(bytes: Uint8Array, view: DataView, resourcesAt: number): StoreHeader | undefined {
  const pageSize = view.getUint32(Field.PageSize, true);
  const reservedPageBytes = view.getUint16(Field.ReservedPageBytes, true);
  const state: StoreState = view.getUint8(Field.State);
  if (!isPageSize(pageSize) || state < StoreState.Closed || state > StoreState.Torn) return undefined;
  // The longest keys need all of the smallest page, so only larger pages have bytes to reserve.
  if (reservedPageBytes % 8 !== 0 || pageSize - reservedPageBytes < 4096) return undefined;

  const pageCounts = new Map<string, number>();
  for (let at = resourcesAt; at < bytes.length; ) {
    const end = at + 5 + (bytes[at + 4] ?? 0);
    if (end > bytes.length) return undefined;
    const name = String.fromCharCode(...bytes.subarray(at + 5, end));
    const pageCount = view.getUint32(at, true);
    if (resourceNameProblem(name) !== undefined || pageCount > MAX_PAGE_COUNT) return undefined;
    pageCounts.set(name, pageCount);
    at = end;
  }
  return {
    features: view.getUint32(Field.RequiredFeatures, true),
    pageSize,
    reservedPageBytes,
    state,
    storeId: bytes.slice(Field.StoreId, Field.StoreId + STORE_ID_BYTES),
    generation: getUint48(view, Field.Generation),
    salt: bytes.slice(Field.Salt, Field.Salt + SALT_BYTES),
    commit: getUint48(view, Field.Commit),
    journalSize: getUint48(view, Field.JournalSize),
    pageCounts,
    wrappedKey: resourcesAt > Field.Resources ? bytes.slice(Field.Resources, resourcesAt) : undefined,
  };
}
