import { AbstractChainedBatch } from "abstract-level";
import { type Data, keptValue, storedKey } from "./formats.js";
import type { WriteOptions } from "./options.js";
import type { Session } from "./session.js";

/** Collects changes, and writes them in one transaction. */
export class LevelBatch extends AbstractChainedBatch<object, unknown, unknown> {
  readonly #session: Session;
  #keys: string[] = [];
  /** `undefined` deletes the key at the same index. */
  #values: (Data | undefined)[] = [];

  constructor(db: object, session: Session) {
    super(db);
    this.#session = session;
  }

  _put(key: Data, value: Data): void {
    const kept = keptValue(value);
    this.#keys.push(storedKey(key));
    this.#values.push(kept);
  }

  _del(key: Data): void {
    this.#keys.push(storedKey(key));
    this.#values.push(undefined);
  }

  _clear(): void {
    this.#keys = [];
    this.#values = [];
  }

  async _write(options: WriteOptions): Promise<void> {
    await this.#session.writeAll(this.#keys, this.#values, options);
  }
}
