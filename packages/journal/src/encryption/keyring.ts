import { randomBytes } from "../platform.js";
import { KeyWrapper, type Secret, secretKindOf } from "./key-wrapper.js";
import { Sealing } from "./sizes.js";
import { StoreCipher } from "./store-cipher.js";

/**
 * One opener's secret, and then the keys that it has unlocked. A store that has none runs nothing in this folder. Keys are
 * kept in `#` fields throughout, which neither `inspect` nor `JSON.stringify` can see.
 */
export class Keyring {
  /** The secret is kept only until it has given a wrapper that fits. */
  #source: Secret | KeyWrapper;
  #cipher: StoreCipher | undefined = undefined;

  constructor(source: Secret | KeyWrapper) {
    this.#source = source;
  }

  /** Only after `create` or `unlock`. It is never `undefined`, which callers would take for a plain store. */
  get cipher(): StoreCipher {
    if (this.#cipher === undefined) throw new Error("the store's key has not been unlocked");
    return this.#cipher;
  }

  get isUnlocked(): boolean {
    return this.#cipher !== undefined;
  }

  /** Makes a new store's data key, and returns it wrapped. */
  create(storeId: Uint8Array): Uint8Array {
    this.#cipher = new StoreCipher(randomBytes(Sealing.KeyBytes), storeId);
    return this.#cipher.wrappedBy(this.wrapper());
  }

  /**
   * Returns whether a data key is now known. The first stays for good: another member may change the secret, and a header
   * from another store must fail its signature.
   */
  unlock(storeId: Uint8Array, wrappedKey: Uint8Array): boolean {
    if (this.#cipher !== undefined) return true;
    const source = this.#source;
    if (!(source instanceof KeyWrapper) && source.kind !== secretKindOf(wrappedKey)) return false;
    const wrapper = source instanceof KeyWrapper ? source : new KeyWrapper(source, wrappedKey);
    const dataKey = wrapper.unwrap(wrappedKey, storeId);
    if (dataKey === undefined) return false;
    this.#keep(wrapper);
    this.#cipher = new StoreCipher(dataKey, storeId);
    return true;
  }

  /** Wraps the data key under another secret, and has `store` write it. If that succeeds, it is this ring's secret. */
  change(wrapper: KeyWrapper, store: (wrappedKey: Uint8Array) => void): void {
    store(this.cipher.wrappedBy(wrapper));
    this.#keep(wrapper);
  }

  /** A ring for a new store under the same secret, or `undefined` if `wrappedKey` shows that the secret has been changed. */
  forCopy(wrappedKey: Uint8Array): Keyring | undefined {
    const wrapper = this.wrapper();
    return wrapper.unwrap(wrappedKey, this.cipher.storeId)?.fill(0) && new Keyring(wrapper);
  }

  /** The one that has unlocked the store, or else one with a new salt. */
  wrapper(): KeyWrapper {
    const source = this.#source;
    return source instanceof KeyWrapper ? source : this.#keep(new KeyWrapper(source));
  }

  #keep(wrapper: KeyWrapper): KeyWrapper {
    if (!(this.#source instanceof KeyWrapper)) this.#source.bytes.fill(0);
    this.#source = wrapper;
    return wrapper;
  }
}
