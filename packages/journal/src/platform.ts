// The journal's only use of Node built-ins, so that another runtime has one module to replace.
import { Buffer } from "node:buffer";
import { createRequire } from "node:module";

export { crc32 } from "node:zlib";

/** For modules that take milliseconds to load, and that a short program may never need. */
function loadBuiltIn(name: string): unknown {
  return createRequire(process.execPath)(name);
}

/** The global one may be faked by a test. */
let clock: { now(): number } | undefined;

/** Milliseconds, on a clock that only goes forward. */
export function now(): number {
  clock ??= (loadBuiltIn("node:perf_hooks") as typeof import("node:perf_hooks")).performance;
  return clock.now();
}

let neverWoken: Int32Array | undefined;

/** Blocks the thread. */
export function sleep(milliseconds: number): void {
  neverWoken ??= new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(neverWoken, 0, 0, milliseconds);
}

/** Unpredictable bytes, for store ids and salts. */
export function randomBytes(length: number): Uint8Array {
  return crypto.getRandomValues(new Uint8Array(length));
}

/** Memory with leftover bytes in it, all of which must be written before they are read. It costs nothing until then. */
export function uninitialisedBytes(length: number): Uint8Array {
  return new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
}

/** Fixed, since a decipher would otherwise accept a tag that has been cut short. */
const GCM_OPTIONS = { authTagLength: 16 };

/** Puts the ciphertext at the start of `into`, and returns the tag. It works once. */
export type Encrypter = (plain: Uint8Array, bound: Uint8Array, into: Uint8Array) => Uint8Array;

/** The cryptographic primitives that encrypted stores are built from. */
export class Primitives {
  readonly #crypto = loadBuiltIn("node:crypto") as typeof import("node:crypto");

  /** The AES-256 block function under `key`, applied to each 16 bytes of its argument. */
  aesBlocks(key: Uint8Array): (blocks: Uint8Array) => Uint8Array {
    const cipher = this.#crypto.createCipheriv("aes-256-ecb", key, null).setAutoPadding(false);
    return (blocks) => cipher.update(blocks);
  }

  /** AES-256-GCM, made ready for one message. */
  gcmEncrypter(key: Uint8Array, nonce: Uint8Array): Encrypter {
    const cipher = this.#crypto.createCipheriv("aes-256-gcm", key, nonce, GCM_OPTIONS);
    return (plain, bound, into) => {
      into.set(cipher.setAAD(bound).update(plain));
      cipher.final();
      return cipher.getAuthTag();
    };
  }

  /** The plaintext, or `undefined` if the tag is wrong. */
  gcmDecrypt(
    key: Uint8Array,
    nonce: Uint8Array,
    bound: Uint8Array,
    encrypted: Uint8Array,
    tag: Uint8Array,
  ): Uint8Array | undefined {
    const decipher = this.#crypto.createDecipheriv("aes-256-gcm", key, nonce, GCM_OPTIONS);
    const unchecked = decipher.setAAD(bound).setAuthTag(tag).update(encrypted);
    try {
      decipher.final();
    } catch {
      return undefined;
    }
    return new Uint8Array(unchecked.buffer, unchecked.byteOffset, unchecked.length);
  }

  /** 32 bytes of HKDF-SHA-256. */
  hkdf(key: Uint8Array, salt: Uint8Array, purpose: string): Uint8Array {
    return new Uint8Array(this.#crypto.hkdfSync("sha256", key, salt, purpose, 32));
  }

  /** HMAC-SHA-256. */
  hmac(key: Uint8Array, message: Uint8Array): Uint8Array {
    return this.#crypto.createHmac("sha256", key).update(message).digest();
  }

  /** 32 bytes of scrypt. */
  scrypt(passphrase: Uint8Array, salt: Uint8Array, N: number, r: number, p: number): Uint8Array {
    return this.#crypto.scryptSync(passphrase, salt, 32, { N, r, p, maxmem: 2 * 128 * N * r });
  }

  /** Compares in constant time. The lengths must be equal. */
  areEqual(a: Uint8Array, b: Uint8Array): boolean {
    return this.#crypto.timingSafeEqual(a, b);
  }
}
