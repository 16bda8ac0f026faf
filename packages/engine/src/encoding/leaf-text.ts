import { decodeLatin1 } from "../base/platform.js";
import type { Region } from "../base/region.js";

/** A scan's leaf as one string, made on first use. Its ASCII strings are slices of that, and keep it alive. */
export class LeafText {
  private text = "";

  constructor(private readonly leaf: Region) {}

  /** Call this whenever the leaf is refilled. */
  forget(): void {
    this.text = "";
  }

  /** The bytes must be ASCII. */
  slice(start: number, end: number): string {
    if (this.text === "") this.text = decodeLatin1(this.leaf.bytes, 0, this.leaf.bytes.length);
    return this.text.slice(start, end);
  }
}
