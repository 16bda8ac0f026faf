import type { ByteBuffer } from "../base/byte-buffer.js";
import { decodeLatin1, encodeLatin1 } from "../base/platform.js";

/** An encoded key as a string that can be kept. Such strings compare as their keys do. */
export function keyText(key: ByteBuffer): string {
  return decodeLatin1(key.region.bytes, 0, key.length);
}

/** The inverse of {@link keyText}. */
export function loadKey(text: string, into: ByteBuffer): ByteBuffer {
  encodeLatin1(text, into.reset().reserve(text.length).bytes, 0);
  into.length = text.length;
  return into;
}
