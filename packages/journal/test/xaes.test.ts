// The vectors are those of the specification, https://c2sp.org/XAES-256-GCM.
import { createHash } from "node:crypto";
import { afterEach, expect, it, vi } from "vitest";
import { Xaes } from "../src/encryption/xaes.js";

afterEach(() => vi.restoreAllMocks());

/** The ciphertext and tag, as the specification gives them. The cipher takes no nonce, so the system's is dictated. */
function sealWith(key, nonce, plain, bound) {
  vi.spyOn(crypto, "getRandomValues").mockImplementationOnce((bytes) => Object.assign(bytes, nonce));
  const cipher = new Xaes(key);
  const sealed = Buffer.alloc(plain.length + 40);
  cipher.seal(plain, bound, sealed);
  if (!plain.equals(cipher.open(sealed, bound))) expect.fail("what was sealed does not open");
  return Buffer.concat([sealed.subarray(0, plain.length), sealed.subarray(-16)]);
}

it.each([
  [1, "", "ce546ef63c9cc60765923609b33a9a1974e96e52daf2fcf7075e2271"],
  [3, "c2sp.org/XAES-256-GCM", "986ec1832593df5443a179437fd083bf3fdb41abd740a21f71eb769d"],
])("matches the published vector with a key of %is", (byte, bound, expected) => {
  const [nonce, plain] = [Buffer.from("ABCDEFGHIJKLMNOPQRSTUVWX"), Buffer.from("XAES-256-GCM")];
  expect(sealWith(Buffer.alloc(32, byte), nonce, plain, Buffer.from(bound)).toString("hex")).toBe(expected);
});

it("matches the published hash of 10,000 random messages", () => {
  const stream = createHash("shake128", { outputLength: 10_000 * (32 + 24 + 2 * 256) }).digest();
  const hash = createHash("shake128", { outputLength: 32 });
  let at = 0;
  const take = (length) => {
    at += length;
    return stream.subarray(at - length, at);
  };
  for (let count = 0; count < 10_000; count++)
    hash.update(sealWith(take(32), take(24), take(take(1)[0]), take(take(1)[0])));
  expect(hash.digest("hex")).toBe("e6b9edf2df6cec60c8cbd864e2211b597fb69a529160cd040d56c0c210081939");
});

it("opens nothing that differs by a bit, is cut short, or is bound to something else", () => {
  const cipher = new Xaes(new Uint8Array(32));
  const [sealed, bound] = [new Uint8Array(45), Uint8Array.of(9)];
  cipher.seal(Uint8Array.of(1, 2, 3, 4, 5), bound, sealed);
  expect(cipher.open(sealed, bound)).toEqual(Uint8Array.of(1, 2, 3, 4, 5));
  expect(cipher.open(sealed, Uint8Array.of(8))).toBeUndefined();
  for (const at of sealed.keys()) {
    expect(cipher.open(sealed.with(at, sealed[at] ^ 1), bound)).toBeUndefined();
    expect(cipher.open(sealed.subarray(0, at), bound)).toBeUndefined();
  }
});
