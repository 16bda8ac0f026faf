// Tables and procedures keep their definitions in the schema tree, as JSON under a prefix and a name.
import { ByteBuffer } from "../../base/byte-buffer.js";
import { fault } from "../../base/faults.js";
import { Region } from "../../base/region.js";
import { appendText, decodeText } from "../../encoding/text.js";
import type { State } from "../../transactions/scope.js";
import type { StoredValue } from "../../tree/ordered-tree.js";
import { encodeShortened, startingWith } from "./row-keys.js";

/** The key for a name of any length among the entries that start with `prefix`, which is ASCII. */
export function schemaKey(prefix: string, name: string, into = new ByteBuffer(64)): ByteBuffer {
  encodeShortened([name], into);
  const { bytes } = into.reserve(prefix.length);
  bytes.copyWithin(prefix.length, 0, into.length);
  for (let at = 0; at < prefix.length; at++) bytes[at] = prefix.charCodeAt(at);
  into.length += prefix.length;
  return into;
}

/** A new buffer that holds `text`. */
export function textBuffer(text: string): ByteBuffer {
  const buffer = new ByteBuffer(64);
  appendText(text, buffer);
  return buffer;
}

/** The text of an entry. A concurrent transaction records the read. */
export function readEntry(state: State, key: ByteBuffer): string | undefined {
  const value = state.schema.get(key);
  return value === undefined ? undefined : textOf(value);
}

/** Like {@link readEntry}, but not recorded. */
export function peekEntry(state: State, key: ByteBuffer): string | undefined {
  const bytes = state.schema.peek(key);
  return bytes === undefined ? undefined : decodeText(new Region(bytes), 0, bytes.length);
}

/** The text of every entry that starts with `prefix`, in the order of their names. */
export function listEntries(state: State, prefix: string): string[] {
  const entries: string[] = [];
  const scan = state.schema.scan(startingWith(textBuffer(prefix), new ByteBuffer(64)));
  while (scan.next()) entries.push(textOf(scan));
  return entries;
}

/** Parses an entry and hands it to `build`, which checks it. Whatever fails is `CORRUPT`. */
export function parseEntry<Stored, Built>(subject: string, text: string, build: (stored: Stored) => Built): Built {
  try {
    return build(JSON.parse(text));
  } catch (cause) {
    throw fault("CORRUPT", subject, "a stored definition is malformed", cause);
  }
}

/** The text of the entry that a scan is on. */
export function textOf({ valueRegion, valueStart, valueEnd }: StoredValue): string {
  return decodeText(valueRegion, valueStart, valueEnd);
}
