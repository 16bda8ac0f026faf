// Lets a test read and alter the pages of a store alike, whether it is plain or encrypted with the tests' key.
import { Keyring, SecretKind } from "@keelstore/journal/internal";
import { ENCRYPTION } from "../crash/harness/secrecy.js";

export const PLAIN = {};
export const ENCRYPTED = { encryption: ENCRYPTION };
export const VARIANTS = [
  ["plain", PLAIN],
  ["encrypted", ENCRYPTED],
];

const headerOf = (disk) => Buffer.from(disk.contents("header"));

/** The options that open the store. */
export function optionsFor(disk) {
  const isEncrypted = disk.paths().includes("header") && (headerOf(disk)[20] & 8) !== 0;
  return isEncrypted && headerOf(disk).readUInt16LE(28) === 40 ? ENCRYPTED : PLAIN;
}

export const pageSizeOf = (disk) => (optionsFor(disk) === PLAIN ? 4096 : 8192);

/** Both work in place, and do nothing to a plain store's pages. */
export function pageCipherOf(disk) {
  if (optionsFor(disk) === PLAIN) return { decrypt() {}, encrypt() {} };
  const header = headerOf(disk);
  const keyring = new Keyring({ kind: SecretKind.Key, bytes: ENCRYPTION.key.slice() });
  keyring.unlock(header.subarray(32, 48), header.subarray(80, 176));
  const cipher = keyring.cipher.pagesOf("data");
  return {
    decrypt: (page, bytes) => cipher.decrypt(page, bytes),
    encrypt: (page, bytes) => cipher.encrypt(page, Uint8Array.from(bytes), 0, bytes),
  };
}
