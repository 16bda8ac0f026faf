// The commands that work on one entry of a map: `get`, `put` and `delete`.
import { isUtf8 } from "node:buffer";
import { isatty } from "node:tty";
import { types } from "node:util";
import { type Database, KeelstoreError, type Key, type OrderedMap, type ValueEncodingName } from "@keelstore/node";
import { InputFile } from "../input/input-file.js";
import { isPlainJson } from "../notation/kinds.js";
import { fromNotation } from "../notation/read-notation.js";
import { notationExcerpt, toNotation } from "../notation/write-notation.js";
import type { Host } from "../process/host.js";
import { UsageError } from "../process/usage-error.js";
import { existingMap, findMap, openMap } from "../stores/maps.js";
import { excerpt } from "../values/visible-text.js";
import type { Context } from "./context.js";
import { type KeyOptions, lookalike, missingKey, readKey } from "./keys.js";

/** The flags of `get`. */
export interface GetOptions extends KeyOptions {
  readonly raw?: boolean;
}

/** The flags of `put`. */
export interface PutOptions extends KeyOptions {
  readonly values?: ValueEncodingName;
}

/** Prints the value under a key. */
export function get(context: Context, store: string, name: string, writtenKey: string, options: GetOptions): void {
  const { printer, stores, json } = context;
  if (options.raw && json) throw new UsageError("--json cannot go with --raw");
  const key = readKey(writtenKey, options);
  const value = stores.reading(store, (db) => {
    const map = existingMap(db, name);
    if (!map.has(key)) throw notInMap(db, map, key);
    return map.get(key);
  });
  if (!options.raw) {
    const written = toNotation(value);
    printer.result({ key: toNotation(key), value: written }, [written]);
  } else if (types.isUint8Array(value)) printer.streamBytes([value]);
  else if (typeof value === "string" && value.isWellFormed()) printer.stream([value]);
  else {
    const problem = `--raw prints bytes, and text that UTF-8 can hold, but the value is ${notationExcerpt(value)}`;
    throw new KeelstoreError("INVALID_ARGUMENT", problem);
  }
}

/** Stores a value under a key, and creates the map and the store if they are missing. */
export function put(
  { host, printer, stores }: Context,
  store: string,
  name: string,
  writtenKey: string,
  given: string | undefined,
  options: PutOptions,
): void {
  const key = readKey(writtenKey, options);
  // Input is read to its end first, so that a `get` from the same store can be piped in.
  const written = given ?? pipedValue(host);
  const write = (db: Database) => {
    const info = findMap(db, name);
    const value = readValue(written, options.values ?? info?.values ?? "msgpack", options);
    const map = info && !options.values ? openMap(db, info) : db.map(name, { values: options.values });
    const replaced = map.has(key);
    const other = replaced ? undefined : lookalike(key, (candidate) => map.has(candidate));
    map.put(key, value);
    return { value, other, replaced, created: info === undefined };
  };
  const { value, other, replaced, created } = host.protect(() =>
    stores.creating(store, (db) => db.transaction(() => write(db))),
  );
  if (other) printer.note(`${notationExcerpt(key)} is a new key; the map also has ${other}`);
  const entry = `${notationExcerpt(key)} = ${notationExcerpt(value)}`;
  printer.result({ map: name, key: toNotation(key), created, replaced }, [
    `Stored ${entry} in the ${created ? "new " : ""}map ${excerpt(name)}${replaced ? ", over its old value" : ""}.`,
  ]);
}

/** Deletes the entry with a key, which must be there. */
export function deleteEntry(context: Context, store: string, name: string, written: string, options: KeyOptions): void {
  const { host, printer, stores } = context;
  const key = readKey(written, options);
  host.protect(() =>
    stores.changing(store, (db) => {
      const map = existingMap(db, name);
      if (!map.delete(key)) throw notInMap(db, map, key);
    }),
  );
  printer.result({ map: name, key: toNotation(key) }, [
    `Deleted ${notationExcerpt(key)} from the map ${excerpt(name)}.`,
  ]);
}

function notInMap(db: Database, map: OrderedMap, key: Key): KeelstoreError {
  return missingKey(`${db.name}: the map ${excerpt(map.name)} has no key`, key, (other) => map.has(other));
}

/** Standard input without its last line end. An empty pipe is refused, since it is what a failed `get` leaves. */
function pipedValue({ stdin }: Host): string {
  if (isatty(stdin)) throw new UsageError("give a value, or pipe one in");
  const input = new InputFile("-", stdin);
  try {
    const bytes = Buffer.concat([...input.chunks()]);
    if (bytes.length === 0) throw new UsageError("give a value, or pipe one in; standard input is empty");
    if (isUtf8(bytes)) return bytes.toString().replace(/^\ufeff|\r?\n$/g, "");
    throw new KeelstoreError("INVALID_ARGUMENT", "standard input is not UTF-8 text; put-file stores any bytes");
  } finally {
    input.close();
  }
}

/** Reads a value for a map of the given encoding, and refuses one that the map would change. */
function readValue(written: string, encoding: string, options: KeyOptions): unknown {
  // A map of text holds nothing else, so there 42 needs no quotes to be text.
  const isText = options.text || (encoding === "utf8" && !written.startsWith('"'));
  const value = isText ? written : fromNotation(written, "the value");
  const refuse = (holds: string): never => {
    throw new KeelstoreError("INVALID_ARGUMENT", `the map holds ${holds}, which ${notationExcerpt(value)} is not`);
  };
  if (encoding === "json" && !isPlainJson(value)) refuse("plain JSON");
  if (/^(binary|codec)/.test(encoding) && !types.isUint8Array(value)) refuse("bytes such as Bytes(01ff)");
  return value;
}
