import { OBJECT_FOLDER } from "../format/layout.js";
import type { Bucket } from "./bucket.js";

/** The objects that one resource has gained and lost since its last sync. It decides when each of them is dead. */
export class Staging {
  readonly #bucket: Bucket;
  /** Uploaded, and certainly in no manifest. */
  readonly #private = new Set<string>();
  /** Replaced, but perhaps still in the manifest. */
  #replaced: string[] = [];
  #isInDoubt = false;

  constructor(bucket: Bucket) {
    this.#bucket = bucket;
  }

  /** Uploads a new object under a name from the session. */
  async upload(object: string, bytes: Uint8Array): Promise<void> {
    try {
      await this.#bucket.client.put(OBJECT_FOLDER + object, bytes);
      this.#private.add(object);
    } catch (error) {
      this.#bucket.collector.leaveToSweep();
      throw error;
    }
  }

  /** The resource has stopped using `object`. */
  release(object: string): void {
    this.#bucket.reader.forget(object);
    if (this.#private.delete(object)) this.#bucket.collector.discard([object]);
    else this.#replaced.push(object);
  }

  /** A manifest that refers to the uploads may have been written, or may yet be. */
  doubt(): void {
    this.#private.clear();
    this.#isInDoubt = true;
  }

  /** The manifest now has the resource as it stands. */
  committed(): void {
    this.#private.clear();
    this.#isInDoubt = false;
    this.#bucket.collector.discard(this.#replaced);
    this.#replaced = [];
  }

  /** The changes will never be synced. */
  abandon(): void {
    if (this.#isInDoubt) this.#bucket.collector.leaveToSweep();
    this.#bucket.collector.discard(this.#private);
    this.#private.clear();
  }
}
