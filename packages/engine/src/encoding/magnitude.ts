// The absolute value of a bigint as big-endian bytes with no leading zero. Hexadecimal is the only linear-time way in
// or out of a bigint.
import type { ByteBuffer } from "../base/byte-buffer.js";
import { decodeLatin1 } from "../base/platform.js";

const DIGITS = Uint8Array.from("0123456789abcdef", (digit) => digit.charCodeAt(0));

/** Appends the magnitude of `value`, each byte XORed with `mask`, and returns its size. Zero takes no bytes. */
export function appendMagnitude(value: bigint, mask: number, into: ByteBuffer): number {
  if (value === 0n) return 0;
  const hex = (value < 0n ? -value : value).toString(16);
  const size = Math.ceil(hex.length / 2);
  const bytes = into.reserve(size).bytes;
  for (let low = 1 - (hex.length % 2); low < hex.length; low += 2) {
    const high = low === 0 ? 0 : digitValue(hex.charCodeAt(low - 1));
    bytes[into.length++] = ((high << 4) | digitValue(hex.charCodeAt(low))) ^ mask;
  }
  return size;
}

/** Reads what {@link appendMagnitude} wrote. */
export function readMagnitude(bytes: Uint8Array, start: number, end: number, mask: number): bigint {
  if (start === end) return 0n;
  const hex = new Uint8Array((end - start) * 2);
  for (let at = start, digit = 0; at < end; at++) {
    const byte = bytes[at] ^ mask;
    hex[digit++] = DIGITS[byte >> 4];
    hex[digit++] = DIGITS[byte & 0x0f];
  }
  return BigInt(`0x${decodeLatin1(hex, 0, hex.length)}`);
}

function digitValue(code: number): number {
  return code <= 0x39 ? code - 0x30 : code - 0x57;
}
