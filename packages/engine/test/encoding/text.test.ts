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

test.each(["80", "c080", "c3", "c341", "e08080", "e282", "f0808080", "f4908080", "f8888080", "ff", "eda0bd edb880"])(
  "the bytes %s are CORRUPT",
  (sample) => expect(() => decodeText(...inPage(unhex(sample)))).toThrow(withCode("CORRUPT")),
);
