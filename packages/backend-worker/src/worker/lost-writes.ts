/**
 * The writes to one resource that the caller takes for done, although they failed or were dropped. After the first,
 * nothing more is changed and no sync succeeds, and reads fail where they would show older bytes.
 */
export class LostWrites {
  #first: { readonly error: unknown; isReported: boolean } | undefined;
  /** One range that covers them all. */
  #start = Number.POSITIVE_INFINITY;
  #end = 0;

  get isEmpty(): boolean {
    return this.#first === undefined;
  }

  /** Notes a write that did not happen. Only the first `error` is kept. */
  add(position: number, length: number, error?: unknown): void {
    this.#first ??= { error, isReported: false };
    this.#start = Math.min(this.#start, position);
    this.#end = Math.max(this.#end, position + length);
  }

  /** Throws the first error, if there is one. */
  check(): void {
    if (this.#first === undefined) return;
    this.#first.isReported = true;
    throw this.#first.error;
  }

  /** Throws if a lost write may lie in this range. */
  checkRange(position: number, length: number): void {
    if (position < this.#end && position + length > this.#start) this.check();
  }

  /** Throws if nobody has been told of the loss yet. */
  checkReported(): void {
    if (this.#first?.isReported === false) this.check();
  }
}
