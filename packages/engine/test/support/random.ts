/** Multiplies the number of seeds and steps in the model tests: `KEELSTORE_TEST_SCALE=50 npm test` is a long run. */
export const SCALE = Number(process.env.KEELSTORE_TEST_SCALE ?? 1);

/** The seeds for a model test. Put the seed in the test's name, so that a failure shows it. */
export const seeds = (count) => Array.from({ length: Math.ceil(count * SCALE) }, (_, index) => index + 1);

/** A seeded source of choices. */
export class Random {
  constructor(seed) {
    this.state = Math.imul(seed, 0x9e3779b1) ^ 0x5bd1e995;
  }

  next() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }

  /** From zero up to, and not including, `limit`. */
  below(limit) {
    return Math.floor(this.next() * limit);
  }

  chance(probability) {
    return this.next() < probability;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** Below `limit`, with each order of magnitude about equally likely. */
  size(limit) {
    return Math.floor(limit ** this.next()) - 1;
  }

  bytes(length) {
    const bytes = new Uint8Array(length);
    const step = this.below(255) * 2 + 1;
    for (let at = 0, value = this.below(2 ** 24); at < length; at++, value += step) bytes[at] = value ^ (value >> 9);
    return bytes;
  }
}
