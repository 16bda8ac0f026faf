import { crc32 } from "node:zlib";
import { isKeelstoreError, KeelstoreError } from "@keelstore/api";
import { FORMAT_VERSION, uploaderOf } from "./layout.js";

const MAGIC = "KEELS3\r\n";
const VERSION_AT = 8;
const JSON_LENGTH_AT = 12;
const JSON_AT = 16;
const CHECKSUM_BYTES = 4;

/** Frames `json` and the bytes of `tail` as the object `key`. */
export function seal(key: string, json: unknown, tail: readonly Uint8Array[] = []): Buffer {
  const text = Buffer.from(JSON.stringify(json));
  const bytes = Buffer.concat([Buffer.alloc(JSON_AT), text, ...tail, Buffer.alloc(CHECKSUM_BYTES)]);
  bytes.write(MAGIC, "latin1");
  bytes.writeUInt32LE(FORMAT_VERSION, VERSION_AT);
  bytes.writeUInt32LE(text.length, JSON_LENGTH_AT);
  bytes.writeUInt32LE(checksumOf(key, bytes), bytes.length - CHECKSUM_BYTES);
  return bytes;
}

/** Checks the frame of the object `key` and passes its contents to `parse`, whose every throw means damage. */
export function unseal<T>(subject: string, key: string, bytes: Buffer, parse: (json: Field, tail: Buffer) => T): T {
  try {
    const end = bytes.length - CHECKSUM_BYTES;
    if (end < JSON_AT || bytes.readUInt32LE(end) !== checksumOf(key, bytes)) {
      if (MAGIC.startsWith(bytes.toString("latin1", 0, MAGIC.length))) throw new Error("its checksum is wrong");
      throw new KeelstoreError("UNSUPPORTED_FORMAT", `${subject}: the object ${key} was not written by Keelstore`);
    }
    const version = bytes.readUInt32LE(VERSION_AT);
    if (version !== FORMAT_VERSION) {
      const problem = `has format version ${version}, and this release reads only version ${FORMAT_VERSION}`;
      throw new KeelstoreError("UNSUPPORTED_FORMAT", `${subject}: the object ${key} ${problem}`);
    }
    const tailAt = JSON_AT + bytes.readUInt32LE(JSON_LENGTH_AT);
    return parse(new Field(JSON.parse(bytes.toString("utf8", JSON_AT, tailAt))), bytes.subarray(tailAt, end));
  } catch (cause) {
    if (isKeelstoreError(cause)) throw cause;
    const problem = cause instanceof Error ? cause.message : String(cause);
    throw new KeelstoreError("CORRUPT", `${subject}: the object ${key} is damaged: ${problem}`, { cause });
  }
}

/** Covers the key too, so that an object that turns up under another name is noticed. */
function checksumOf(key: string, bytes: Buffer): number {
  return crc32(bytes.subarray(0, -CHECKSUM_BYTES), crc32(key));
}

/** A value in stored JSON. Each method throws unless the value has the shape asked for. */
export class Field {
  readonly #value: unknown;

  constructor(value: unknown) {
    this.#value = value;
  }

  /** A member of an object, or an element of an array. */
  at(key: string | number): Field {
    if (typeof this.#value !== "object" || this.#value === null) throw new Error(`it lacks the field ${key}`);
    return new Field(Reflect.get(this.#value, key));
  }

  items(): Field[] {
    if (!Array.isArray(this.#value)) throw new Error("a list is missing");
    return this.#value.map((item) => new Field(item));
  }

  integer(max = Number.MAX_SAFE_INTEGER): number {
    const value = this.#value;
    if (typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= max) return value;
    throw new Error("a number is missing or out of range");
  }

  text(): string {
    if (typeof this.#value !== "string") throw new Error("a string is missing");
    return this.#value;
  }

  objectName(): string {
    if (uploaderOf(this.text()) === undefined) throw new Error("it refers to an impossible object");
    return this.text();
  }
}
