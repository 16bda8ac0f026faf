import { setUint48, viewOf } from "../bytes.js";
import { LOG_START, RecordField } from "../log-format.js";
import type { Resource } from "../resource.js";
import { Sealing } from "./sizes.js";
import type { Xaes } from "./xaes.js";

/** What a record's changes are bound to. */
const enum Bound {
  /** The record's header, without its checksum. */
  Header = 0,
  /** u48. */
  Position = 36,
  PreviousTag = 42,
  End = 58,
}

/** Encrypts the changes in the journal's records. Each record ends with its tag, to which the next one is bound. */
export class RecordCipher {
  readonly #cipher: Xaes;
  readonly #bound = new Uint8Array(Bound.End);
  readonly #boundView = viewOf(this.#bound);

  constructor(cipher: Xaes) {
    this.#cipher = cipher;
  }

  /** The tag of the record that ends at `position`, as the journal has it. Zeros at the start of the log. */
  tagBefore(journal: Resource, position: number): Uint8Array {
    const tag = new Uint8Array(Sealing.TagBytes);
    if (position > LOG_START) journal.read(position - Sealing.TagBytes, tag);
    return tag;
  }

  /** Encrypts in place a record that has its header, and room for the trailer. `tag` goes from the last one's to its own. */
  encrypt(record: Uint8Array, position: number, tag: Uint8Array): void {
    const plain = record.subarray(RecordField.Changes, record.length - Sealing.TrailerBytes);
    this.#cipher.seal(plain, this.#bind(record, position, tag), record.subarray(RecordField.Changes));
    tag.set(record.subarray(record.length - Sealing.TagBytes));
  }

  /** The record's changes, or `undefined` if it is not genuine. `tag` moves on likewise. */
  decrypt(record: Uint8Array, position: number, tag: Uint8Array): Uint8Array | undefined {
    const changes = this.#cipher.open(record.subarray(RecordField.Changes), this.#bind(record, position, tag));
    tag.set(record.subarray(record.length - Sealing.TagBytes));
    return changes;
  }

  #bind(record: Uint8Array, position: number, previousTag: Uint8Array): Uint8Array {
    this.#bound.set(record.subarray(RecordField.Length, RecordField.Changes), Bound.Header);
    setUint48(this.#boundView, Bound.Position, position);
    this.#bound.set(previousTag, Bound.PreviousTag);
    return this.#bound;
  }
}
