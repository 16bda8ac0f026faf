import type { Logger } from "@keelstore/api";
import { bestEffort } from "@keelstore/journal/internal";

/**
 * What a store has to tell its logger. A logger is users' code and may write to the store, so it is called only between
 * commits, and its own failure reaches nobody.
 */
export class Messages {
  private readonly waiting: [level: keyof Logger, text: string][] = [];
  private isDelivering = false;

  constructor(private readonly logger: Logger) {}

  /** Keeps a message until `deliver`. */
  add(level: keyof Logger, text: string): void {
    this.waiting.push([level, text]);
  }

  /** Call this only between commits. What the logger's own writes give rise to waits for the next call. */
  deliver(): void {
    if (this.waiting.length === 0 || this.isDelivering) return;
    this.isDelivering = true;
    for (const [level, text] of this.waiting.splice(0)) {
      bestEffort(() => Promise.resolve(this.logger[level](text)).catch(() => {}));
    }
    this.isDelivering = false;
  }
}
