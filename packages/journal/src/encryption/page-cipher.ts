import { ascii, setUint48, viewOf } from "../bytes.js";
import { PageField } from "../page-format.js";
import { Sealing } from "./sizes.js";
import type { Xaes } from "./xaes.js";

const NUMBER_BYTES = 6;

/** Encrypts the pages of one resource: all that lies between a page's checksum and its trailer. */
export class PageCipher {
  readonly #cipher: Xaes;
  /** What a page is bound to: its u48 number, the store's id and the resource's name. */
  readonly #bound: Uint8Array;
  readonly #boundView: DataView;

  constructor(cipher: Xaes, storeId: Uint8Array, resource: string) {
    this.#cipher = cipher;
    this.#bound = Uint8Array.of(...new Uint8Array(NUMBER_BYTES), ...storeId, ...ascii(resource));
    this.#boundView = viewOf(this.#bound);
  }

  /** Fills all of `into` but its checksum, from the page at `start`, which stays as it is. */
  encrypt(page: number, bytes: Uint8Array, start: number, into: Uint8Array): void {
    setUint48(this.#boundView, 0, page);
    const plain = bytes.subarray(start + PageField.Commit, start + into.length - Sealing.TrailerBytes);
    this.#cipher.seal(plain, this.#bound, into.subarray(PageField.Commit));
  }

  /** Decrypts in place, and zeroes the trailer so that no patch holds it. Returns false if the page is not genuine. */
  decrypt(page: number, stored: Uint8Array): boolean {
    setUint48(this.#boundView, 0, page);
    const plain = this.#cipher.open(stored.subarray(PageField.Commit), this.#bound);
    if (plain === undefined) return false;
    stored.set(plain, PageField.Commit);
    stored.fill(0, stored.length - Sealing.TrailerBytes);
    return true;
  }
}
