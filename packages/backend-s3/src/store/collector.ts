import { OBJECT_FOLDER } from "../format/layout.js";
import type { S3Client } from "../http/s3-client.js";
import { inParallel } from "./in-parallel.js";

/**
 * Deletes dead objects in the background. An object is dead once no present or future manifest can refer to it. That
 * never changes back, so a deletion is harmless however late it arrives, also from a writer that has been fenced off.
 */
export class Collector {
  readonly #client: S3Client;
  #dead: string[] = [];
  #running: Promise<void> | undefined;
  #isPaused = false;
  #isTidy = true;

  constructor(client: S3Client) {
    this.#client = client;
  }

  /** Queues dead objects. */
  discard(objects: Iterable<string>): void {
    for (const object of objects) this.#dead.push(object);
    if (this.#dead.length > 0 && !this.#isPaused) this.#running ??= this.#run();
  }

  /** Notes that objects may be left which only a sweep can tell from live ones. */
  leaveToSweep(): void {
    this.#isTidy = false;
  }

  /** Starts no deletion while `task` runs, so that it can walk an index that is being replaced. */
  async pausedFor<T>(task: () => Promise<T>): Promise<T> {
    this.#isPaused = true;
    try {
      return await task();
    } finally {
      this.#isPaused = false;
      this.discard([]);
    }
  }

  /** Waits for the queue to empty, and says whether everything since the last call has been cleared up. */
  async finish(): Promise<boolean> {
    await this.#running;
    const isTidy = this.#isTidy && this.#dead.length === 0;
    this.#isTidy = true;
    return isTidy;
  }

  /** Deletes `objects`, which must be dead, without queueing them. */
  deleteNow(objects: readonly string[]): Promise<void> {
    const client = this.#client;
    return inParallel(objects, client.settings.concurrency, (object) => client.delete(OBJECT_FOLDER + object));
  }

  async #run(): Promise<void> {
    while (this.#dead.length > 0 && !this.#isPaused) {
      await this.deleteNow(this.#dead.splice(0)).catch(() => this.leaveToSweep());
    }
    this.#running = undefined;
  }
}
