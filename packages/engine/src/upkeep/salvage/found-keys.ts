// Keys as the report shows them, whatever tree they were found in.
import { ByteBuffer } from "../../base/byte-buffer.js";
import { loadKey } from "../../encoding/key-text.js";
import { decodeKey, decodeKeyElements, type Key } from "../../encoding/keys.js";
import { unlessMalformed } from "../unless-malformed.js";

/** Starts the name of a map, and the key of a data file, that holds what has lost its own. */
export const LOST_AND_FOUND = "lost+found";

/** A map's key as it is; the cells of a row's key as an array; and anything else as its bytes. */
export function anyKeyIn(key: ByteBuffer): Key {
  for (const decode of [decodeKey, decodeKeyElements]) {
    const decoded = unlessMalformed(() => decode(key.region, 0, key.length));
    if (decoded !== undefined) return decoded;
  }
  return key.subarray().slice();
}

/** The same for a key that is held as text. */
export function keyFromText(text: string): Key {
  return anyKeyIn(loadKey(text, new ByteBuffer(text.length + 8)));
}
