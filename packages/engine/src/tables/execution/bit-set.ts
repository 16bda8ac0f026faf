/** A growing set of row numbers, at one bit each. */
export class BitSet {
  private bytes = new Uint8Array(16);

  add(number: number): void {
    const at = Math.floor(number / 8);
    if (at >= this.bytes.length) {
      const grown = new Uint8Array(at * 2);
      grown.set(this.bytes);
      this.bytes = grown;
    }
    this.bytes[at] |= 1 << (number % 8);
  }

  has(number: number): boolean {
    const at = Math.floor(number / 8);
    return at < this.bytes.length && (this.bytes[at] & (1 << (number % 8))) !== 0;
  }
}
