import { closeSync, openSync } from "node:fs";
import type { Encryption } from "@keelstore/node";
import type { Host } from "../process/host.js";
import { readSome } from "../process/read-descriptor.js";
import { systemFailure } from "../process/system-error.js";
import { UsageError } from "../process/usage-error.js";

const KEY_BYTES = 32;
const MAX_SECRET_BYTES = 4096;
/** What the flags take. */
export const SECRET_SOURCES = "file:PATH, env:NAME or prompt";

/** A pair of flags, at most one of which is given. Each says where a secret is, and is never the secret itself. */
export interface SecretFlags {
  /** What the flags' names start with. */
  readonly prefix: "--" | "--new-";
  readonly key: string | undefined;
  readonly passphrase: string | undefined;
}

/**
 * Fetches the secret that the flags point to, if any. One that `isNew` is typed twice. A flag's value may be a secret that
 * was put there by mistake, so no error repeats it.
 */
export function readSecret(
  { prefix, key, passphrase }: SecretFlags,
  host: Host,
  isNew: () => boolean,
): Encryption | undefined {
  if (key !== undefined && passphrase !== undefined) {
    throw new UsageError(`${prefix}key-from cannot go with ${prefix}passphrase-from`);
  }
  const source = key ?? passphrase;
  if (source === undefined) return undefined;
  const kind = key === undefined ? "passphrase" : "key";
  const flag = `${prefix}${kind}-from`;
  let bytes: Buffer;
  if (source.startsWith("file:")) bytes = fromFile(flag, source.slice("file:".length));
  else if (source.startsWith("env:")) bytes = fromEnvironment(flag, source.slice("env:".length));
  else if (source === "prompt") bytes = fromPrompt(flag, host, kind, isNew());
  else throw new UsageError(`${flag} takes ${SECRET_SOURCES}, and never the secret itself`);
  return kind === "key" ? { key: keyIn(flag, bytes, source.startsWith("file:")) } : { passphrase: textIn(flag, bytes) };
}

function fromFile(flag: string, path: string): Buffer {
  const bytes = Buffer.alloc(MAX_SECRET_BYTES + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    for (let count = 1; count > 0 && length < bytes.length; length += count) {
      count = readSome(descriptor, bytes.subarray(length), null);
    }
  } catch (error) {
    throw systemFailure(`cannot read the file of ${flag}`, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > MAX_SECRET_BYTES) throw new Error(`the file of ${flag} is too long to be a secret`);
  return bytes.subarray(0, length);
}

function fromEnvironment(flag: string, name: string): Buffer {
  const text = process.env[name];
  if (typeof text !== "string" || text === "") throw new Error(`the variable that ${flag} names is not set`);
  return Buffer.from(text);
}

function fromPrompt(flag: string, { askSecret }: Host, kind: string, isNew: boolean): Buffer {
  if (askSecret === undefined) throw new UsageError(`${flag} prompt needs a terminal on standard input`);
  const text = askSecret(isNew ? `New ${kind}: ` : `The store's ${kind}: `);
  if (isNew && askSecret("The same again: ") !== text) throw new Error("the two answers differ, so nothing was done");
  return Buffer.from(text);
}

/** Only a file can hold raw bytes: 32 typed characters would be a passphrase that has not been stretched. */
function keyIn(flag: string, bytes: Buffer, mayBeRaw: boolean): Uint8Array {
  if (mayBeRaw && bytes.length === KEY_BYTES) return bytes;
  const text = bytes.toString("latin1").trim();
  if (/^[0-9a-f]{64}$/i.test(text)) return Buffer.from(text, "hex");
  if (/^[\w+/-]{43}=?$/.test(text)) return Buffer.from(text, "base64");
  throw new Error(`${flag} must give ${KEY_BYTES} bytes: in hex, in base64, or as they are in a file`);
}

/** Editors and `echo` end a file with a line break, which is no part of the passphrase. */
function textIn(flag: string, bytes: Buffer): string {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes).replace(/\r?\n$/, "");
  } catch {
    throw new Error(`${flag} must give UTF-8 text`);
  }
}
