import { type Encrypter, Primitives, randomBytes } from "../platform.js";
import { Sealing } from "./sizes.js";

const BLOCK_BYTES = 16;
/** A nonce's first half picks the message's key, and the second is the nonce for GCM. */
const HALF_NONCE_BYTES = 12;
/** Nonces are drawn, and ciphers set up, this many at a time. That costs far less than one by one between syncs. */
const MAX_BATCH = 32;

/** A nonce that has not been used, and the cipher for it. */
interface Prepared {
  readonly nonce: Uint8Array;
  readonly encrypt: Encrypter;
}

/**
 * XAES-256-GCM, as specified at https://c2sp.org/XAES-256-GCM: AES-256-GCM under a key that is derived for each message,
 * which makes random nonces safe for 2^80 messages. A sealed message is its ciphertext, its nonce and its tag.
 */
export class Xaes {
  readonly #primitives = new Primitives();
  readonly #encryptBlocks: (blocks: Uint8Array) => Uint8Array;
  /** The specification's K1. */
  readonly #mask = new Uint8Array(BLOCK_BYTES);
  /** Its M1 and M2, each XOR K1. */
  readonly #blocks = new Uint8Array(2 * BLOCK_BYTES);
  readonly #prepared: Prepared[] = [];
  #batch = 1;

  constructor(key: Uint8Array) {
    this.#encryptBlocks = this.#primitives.aesBlocks(key);
    const mask = this.#mask;
    const l = this.#encryptBlocks(new Uint8Array(BLOCK_BYTES));
    for (let at = 0; at < BLOCK_BYTES - 1; at++) mask[at] = (l[at] << 1) | (l[at + 1] >> 7);
    mask[BLOCK_BYTES - 1] = (l[BLOCK_BYTES - 1] << 1) ^ (-(l[0] >> 7) & 0b10000111);
    for (const counter of [1, 2]) {
      const start = [0, counter, "X".charCodeAt(0), 0].map((byte, at) => byte ^ mask[at]);
      this.#blocks.set(start, (counter - 1) * BLOCK_BYTES);
    }
  }

  /** Seals `plain` under a random nonce, at the start of `into`, which may be where `plain` is. */
  seal(plain: Uint8Array, bound: Uint8Array, into: Uint8Array): void {
    const { nonce, encrypt } = this.#prepared.pop() ?? this.#prepare();
    const tag = encrypt(plain, bound, into);
    into.set(nonce, plain.length);
    into.set(tag, plain.length + Sealing.NonceBytes);
  }

  /** The plaintext, or `undefined` unless `sealed` was made with this key and the same `bound` bytes. */
  open(sealed: Uint8Array, bound: Uint8Array): Uint8Array | undefined {
    const nonceAt = sealed.length - Sealing.TrailerBytes;
    const tagAt = sealed.length - Sealing.TagBytes;
    if (nonceAt < 0) return undefined;
    const key = this.#keyFor(sealed.subarray(nonceAt, tagAt));
    const nonce = sealed.subarray(nonceAt + HALF_NONCE_BYTES, tagAt);
    return this.#primitives.gcmDecrypt(key, nonce, bound, sealed.subarray(0, nonceAt), sealed.subarray(tagAt));
  }

  /** Nonces depend on nothing stored, so no crash, restored copy or other writer can bring one back. */
  #prepare(): Prepared {
    const nonces = randomBytes(this.#batch * Sealing.NonceBytes);
    this.#batch = Math.min(2 * this.#batch, MAX_BATCH);
    for (let at = 0; ; at += Sealing.NonceBytes) {
      const nonce = nonces.subarray(at, at + Sealing.NonceBytes);
      const encrypt = this.#primitives.gcmEncrypter(this.#keyFor(nonce), nonce.subarray(HALF_NONCE_BYTES));
      if (at + Sealing.NonceBytes === nonces.length) return { nonce, encrypt };
      this.#prepared.push({ nonce, encrypt });
    }
  }

  #keyFor(nonce: Uint8Array): Uint8Array {
    const blocks = this.#blocks;
    const first = BLOCK_BYTES - HALF_NONCE_BYTES;
    for (let at = first; at < BLOCK_BYTES; at++) {
      blocks[at] = blocks[BLOCK_BYTES + at] = nonce[at - first] ^ this.#mask[at];
    }
    return this.#encryptBlocks(blocks);
  }
}
