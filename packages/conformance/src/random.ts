const GOLDEN_STEP = 0x9e3779b9;
const TWO_TO_32 = 2 ** 32;

function scramble(word: number): number {
  let mixed = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}

/** A seed for the `index`th offspring of `seed`, unrelated to its siblings'. */
export function deriveSeed(seed: number, index: number): number {
  return scramble(new Random(seed).below(TWO_TO_32) + Math.imul(index, GOLDEN_STEP));
}

/** A seeded source of choices: a counter through a bit mixer, so that neighbouring seeds are unrelated. */
export class Random {
  private state: number;

  constructor(seed: number) {
    this.state = scramble(scramble(seed % TWO_TO_32) + Math.floor(seed / TWO_TO_32)) | 0;
  }

  /** An integer from 0 to `bound - 1`. */
  below(bound: number): number {
    return Math.floor((this.word() / TWO_TO_32) * bound);
  }

  /** An integer from `low` to `high`, both included. */
  between(low: number, high: number): number {
    return low + this.below(high - low + 1);
  }

  /** True once in `times`. */
  oneIn(times: number): boolean {
    return this.below(times) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  bytes(length: number): Uint8Array {
    const words = new Uint32Array(Math.ceil(length / 4));
    for (let i = 0; i < words.length; i++) words[i] = this.word();
    return new Uint8Array(words.buffer, 0, length);
  }

  private word(): number {
    this.state = (this.state + GOLDEN_STEP) | 0;
    return scramble(this.state);
  }
}
