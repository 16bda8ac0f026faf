import type { Host } from "../process/host.js";
import { visible } from "../values/visible-text.js";
import { toJson } from "./value-text.js";

const BATCH_LENGTH = 64 * 1024;

/** Writes a command's results to standard output and its remarks to standard error. */
export class Printer {
  readonly #host: Host;
  readonly #wantsJson: boolean;

  constructor(host: Host, wantsJson: boolean) {
    this.#host = host;
    this.#wantsJson = wantsJson;
  }

  /** Streams text of any length. */
  stream(pieces: Iterable<string>): void {
    let batch = "";
    for (const piece of pieces) {
      batch += piece;
      if (batch.length < BATCH_LENGTH) continue;
      this.#host.print(batch);
      batch = "";
    }
    if (batch !== "") this.#host.print(batch);
  }

  /** Prints `data` under `--json`, and otherwise `lines`. */
  result(data: object, lines: readonly string[]): void {
    this.stream(this.#wantsJson ? [toJson(data), "\n"] : lines.map((line) => `${visible(line)}\n`));
  }

  /** Tells the user something that is not part of the result. */
  note(text: string): void {
    this.#host.warn(`note: ${visible(text)}\n`);
  }
}
