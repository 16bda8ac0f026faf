import type { Host } from "../process/host.js";
import { visible, visibleLines } from "../values/visible-text.js";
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

  /** Streams text of any length. A terminal is shown control characters as escapes, so that it cannot act on them. */
  stream(pieces: Iterable<string>): void {
    let batch = "";
    for (const piece of pieces) {
      batch += piece;
      if (batch.length < BATCH_LENGTH) continue;
      this.#print(batch);
      batch = "";
    }
    if (batch !== "") this.#print(batch);
  }

  /** Streams bytes as they are, except to a terminal, which is shown them as text. */
  streamBytes(chunks: Iterable<Uint8Array>): void {
    const decoder = this.#isTerminal ? new TextDecoder() : undefined;
    for (const chunk of chunks) {
      if (decoder) this.#print(decoder.decode(chunk, { stream: true }));
      else this.#host.print(chunk);
    }
    if (decoder) this.#print(decoder.decode());
  }

  /** Prints `data` under `--json`, and otherwise `lines`. */
  result(data: object, lines: readonly string[]): void {
    this.stream(this.#wantsJson ? [toJson(data), "\n"] : lines.map((line) => `${visible(line)}\n`));
  }

  /** Tells the user something that is not part of the result. */
  note(text: string): void {
    this.#host.warn(`note: ${visible(text)}\n`);
  }

  get #isTerminal(): boolean {
    return this.#host.terminalWidth !== undefined;
  }

  #print(text: string): void {
    this.#host.print(this.#isTerminal ? visibleLines(text) : text);
  }
}
