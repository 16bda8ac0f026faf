const TWO_TO_32 = 2 ** 32;

/** A `DataView` of the same memory. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads six little-endian bytes: a size, an address or a count. */
export function getUint48(view: DataView, at: number): number {
  const high = view.getUint16(at + 4, true);
  return high === 0 ? view.getUint32(at, true) : high * TWO_TO_32 + view.getUint32(at, true);
}

/** Writes six little-endian bytes. */
export function setUint48(view: DataView, at: number, value: number): void {
  const high = value < TWO_TO_32 ? 0 : Math.floor(value / TWO_TO_32);
  view.setUint32(at, value - high * TWO_TO_32, true);
  view.setUint16(at + 4, high, true);
}

/** Whether `bytes` holds `expected` at `at`. */
export function holdsAt(bytes: Uint8Array, at: number, expected: Uint8Array): boolean {
  return expected.every((byte, index) => bytes[at + index] === byte);
}

/** The bytes of a magic word or a resource name. */
export function ascii(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}
