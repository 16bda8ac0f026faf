/**
 * How long a counter in shared memory has stood still. It adds up the waits that it is told of and reads no clock, so
 * that a process which was suspended, or busy with something else, does not take its worker for hung.
 */
export class StallMeter {
  readonly #counter: Int32Array;
  #lastSeen = 0;
  #stalledMs = 0;

  constructor(counter: Int32Array) {
    this.#counter = counter;
  }

  get value(): number {
    return Atomics.load(this.#counter, 0);
  }

  /** Notes a wait, and returns the length of all the waits since the counter last moved. */
  afterWaiting(waitedMs: number): number {
    const { value } = this;
    this.#stalledMs = value === this.#lastSeen ? this.#stalledMs + waitedMs : 0;
    this.#lastSeen = value;
    return this.#stalledMs;
  }
}
