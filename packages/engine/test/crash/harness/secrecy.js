// Offsets are those of docs/format.md.
import { crc32 } from "node:zlib";

export const ENCRYPTION = { key: Uint8Array.from({ length: 32 }, (_, at) => 7 * at + 1) };

const LOG_START = 8192;
const RECORD_HEADER = 40;
const TRAILER = 40;
const WRAPPED_KEY_END = 80 + 96;
/** The workloads write base64, and chance makes a run of it this long once in 2^56 bytes. */
const TEXT_RUN = 28;
const IS_TEXT = Uint8Array.from({ length: 256 }, (_, byte) => /[A-Za-z0-9+/]/.test(String.fromCharCode(byte)));
/** A map's name, which is also in the notes that members leave for each other. */
const NAME = Buffer.from("entries");
const ZERO_RUN = Buffer.alloc(8);
const ZEROS = Buffer.alloc(256 << 10);

const isZeros = (bytes) => bytes.equals(ZEROS.subarray(0, bytes.length));

function holdsText(bytes) {
  for (let end = TEXT_RUN - 1; end < bytes.length; ) {
    let at = end;
    while (at > end - TEXT_RUN && IS_TEXT[bytes[at]]) at--;
    if (at === end - TEXT_RUN) return true;
    end = at + TEXT_RUN;
  }
  return bytes.includes(NAME);
}

/**
 * Watches every write to an encrypted store and to all its copies, for plain text and for a nonce that comes twice. Seeded
 * randomness is one stream for all openings under a seed, so one watcher must not span two runs of the same seed.
 */
export class Secrecy {
  /** How many nonces have been seen, by the kind of resource. */
  counts = { data: 0, journal: 0, scratch: 0, header: 0 };
  #tags = new Map();
  #failure = undefined;

  constructor(pageSize = 8192) {
    this.pageSize = pageSize;
  }

  /** The same backend, watched. */
  watch(backend) {
    const createStoreDataAccessor = (name) => {
      const accessor = backend.createStoreDataAccessor(name);
      const write = accessor.write.bind(accessor);
      accessor.write = (position, bytes) => {
        this.#see(name, position, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
        write(position, bytes);
      };
      return accessor;
    };
    return { ...backend, createStoreDataAccessor };
  }

  /** A throw inside a write would pass for a failure of the disk, so what is found is kept for this. */
  assertKept() {
    if (this.#failure !== undefined) throw new Error(this.#failure);
    if (this.counts.data === 0 || this.counts.journal === 0) throw new Error("the watcher has seen no nonces");
  }

  #see(name, position, bytes) {
    if (isZeros(bytes)) return;
    const where = `${name} at ${position}`;
    const [kind] = name.split("-");
    if (holdsText(bytes)) this.#failure ??= `plain text is written to ${where}`;
    if (kind === "header") this.#note(kind, where, bytes.subarray(WRAPPED_KEY_END - 72, WRAPPED_KEY_END));
    else if (kind === "scratch") this.#note(kind, where, bytes.subarray(4));
    else if (kind === "data") {
      for (let at = 0; at < bytes.length; at += this.pageSize) {
        this.#note(kind, where, bytes.subarray(at + 4, at + this.pageSize));
      }
    } else if (kind === "journal" && position >= LOG_START && bytes.length >= RECORD_HEADER) {
      // Anything else is a stretch of the log that is written again after a failed sync.
      const isRecord = bytes.readUInt32LE(0) === crc32(bytes.subarray(4), position);
      if (isRecord) this.#note(kind, where, bytes.subarray(RECORD_HEADER));
    }
  }

  /** A wrapped key or a record may be written again as it is. A page is always sealed anew. */
  #note(kind, where, sealed) {
    if (sealed.length < TRAILER || sealed.includes(ZERO_RUN)) {
      this.#failure ??= `bytes that are not encrypted are written to ${where}`;
      return;
    }
    const nonce = sealed.toString("latin1", sealed.length - TRAILER, sealed.length - 16);
    const tag = sealed.readInt32LE(sealed.length - 4);
    const known = this.#tags.get(nonce);
    const isCopy = known === tag && (kind === "header" || kind === "journal");
    if (known !== undefined && !isCopy) this.#failure ??= `a nonce is used again in ${where}`;
    this.#tags.set(nonce, tag);
    this.counts[kind]++;
  }
}

/** What makes a harness's setup an encrypted one. */
export function encryptedSetup(pageSize = 8192) {
  return { areas: false, pageSize, secrecy: new Secrecy(pageSize) };
}

/** Every third seed of a simulation has an encrypted store, and so a watcher. */
export function secrecyFor(seed) {
  return seed % 3 === 0 ? new Secrecy() : undefined;
}
