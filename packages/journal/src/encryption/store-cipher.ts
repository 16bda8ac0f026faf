import { Primitives } from "../platform.js";
import type { KeyWrapper } from "./key-wrapper.js";
import { PageCipher } from "./page-cipher.js";
import { RecordCipher } from "./record-cipher.js";
import { Xaes } from "./xaes.js";

/** One store's data key, and the keys that it gives for pages, records and the header. */
export class StoreCipher {
  readonly records: RecordCipher;
  readonly #primitives = new Primitives();
  readonly #dataKey: Uint8Array;
  readonly #headerKey: Uint8Array;
  readonly #pages: Xaes;

  constructor(
    dataKey: Uint8Array,
    readonly storeId: Uint8Array,
  ) {
    const keyFor = (purpose: string) => this.#primitives.hkdf(dataKey, storeId, `keelstore ${purpose}`);
    this.#dataKey = dataKey;
    this.#headerKey = keyFor("header");
    this.#pages = new Xaes(keyFor("pages"));
    this.records = new RecordCipher(new Xaes(keyFor("records")));
  }

  pagesOf(resource: string): PageCipher {
    return new PageCipher(this.#pages, this.storeId, resource);
  }

  /** The HMAC of a header's fields. */
  sign(fields: Uint8Array): Uint8Array {
    return this.#primitives.hmac(this.#headerKey, fields);
  }

  hasSigned(fields: Uint8Array, mac: Uint8Array): boolean {
    return this.#primitives.areEqual(this.sign(fields), mac);
  }

  wrappedBy(wrapper: KeyWrapper): Uint8Array {
    return wrapper.wrap(this.#dataKey, this.storeId);
  }
}
