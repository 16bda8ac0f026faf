import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteBuffer } from "../../src/base/byte-buffer.js";
import { appendText, decodeText, TextKind } from "../../src/encoding/text.js";
import { hex, inPage, runs, text, unhex, withCode } from "./samples.js";

test("well-formed text is UTF-8, and all text comes back", () => {
  fc.assert(
    fc.property(text, (sample) => {
      const into = new ByteBuffer(1).appendByte(9);
      const kind = appendText(sample, into);
      const written = into.subarray().subarray(1);
      expect(decodeText(...inPage(written))).toBe(sample);
      if (!sample.isWellFormed()) return void expect(kind).toBe(TextKind.IllFormed);
      expect(hex(written)).toBe(hex(Buffer.from(sample)));
      expect(kind).toBe(written.length === sample.length ? TextKind.Ascii : TextKind.Unicode);
    }),
    runs(400),
  );
});

test("a lone surrogate comes back at every length and position", () => {
  for (const length of [...Array(70).keys(), 255, 65_535, 65_536]) {
    const filler = "x".repeat(length);
    for (const sample of [`\ud800${filler}`, `${filler}\udfff`, `\udc00\ud800${filler}\ufffd`]) {
      const into = new ByteBuffer();
      appendText(sample, into);
      expect(decodeText(into.region, 0, into.length)).toBe(sample);
    }
  }
});

test("text that is decoded in pieces keeps a character that straddles two", () => {
  const sample = `${"x".repeat(2 ** 24 - 1)}😀é`;
  const into = new ByteBuffer();
  appendText(sample, into);
  expect(decodeText(into.region, 0, into.length) === sample).toBe(true);
});

test("text comes back at every length, whatever share of it is outside ASCII", () => {
  for (const piece of ["é", "語", "😀", "a😀", "abcdefghé", "\ufffd", "\ud800", "\udc00\ud800é"]) {
    for (let count = 0; count < 300; count++) {
      const into = new ByteBuffer();
      appendText(piece.repeat(count), into);
      expect(decodeText(into.region, 0, into.length)).toBe(piece.repeat(count));
    }
  }
});

test("bytes are accepted just where a strict UTF-8 decoder accepts them, surrogates aside", () => {
  const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const edges = [0x41, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xc2, 0xdf, 0xe0, 0xef, 0xf0, 0xf4, 0xf5, 0xf8];
  const outcome = (decode) => {
    try {
      return decode();
    } catch {
      return undefined;
    }
  };
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...edges), { maxLength: 4 }), (sample) => {
      const bytes = Uint8Array.from(sample);
      expect(outcome(() => decodeText(...inPage(bytes)))).toBe(outcome(() => strict.decode(bytes)));
    }),
    runs(1500),
  );
});

test.each(["80", "c080", "c3", "c341", "e08080", "e282", "f0808080", "f4908080", "f8908080", "ff", "eda0bd edb880"])(
  "the bytes %s are CORRUPT, in short text and in long",
  (sample) => {
    for (const before of ["", "41".repeat(40), "c3a9".repeat(127), "c3a9".repeat(200)]) {
      expect(() => decodeText(...inPage(unhex(before + sample)))).toThrow(withCode("CORRUPT"));
    }
  },
);

test("a sequence is not completed by the bytes that follow the text", () => {
  const [region, start, end] = inPage(Buffer.from("é😀"));
  for (const cut of [1, 2, 3, 5]) expect(() => decodeText(region, start, end - cut)).toThrow(withCode("CORRUPT"));
});
