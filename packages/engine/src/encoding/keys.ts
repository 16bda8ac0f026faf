// The order-preserving key encoding, as the layers above see it.
export type { Key } from "./key-format.js";
export { decodeKey, decodeKeyElements } from "./key-reader.js";
export { appendKeyElement, encodeKey } from "./key-writer.js";
