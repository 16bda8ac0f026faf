import fc from "fast-check";
import { expect } from "vitest";
import { Region } from "../../src/base/region.js";

/** Raise ENCODING_SCALE for a longer run, and set ENCODING_SEED for another one. A failure prints its seed. */
export const runs = (count) => ({
  seed: Number(process.env.ENCODING_SEED ?? 7),
  numRuns: count * Number(process.env.ENCODING_SCALE ?? 1),
});

export const withCode = (code, message = "") =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });

export const hex = (bytes) => Buffer.from(bytes).toString("hex");
export const unhex = (text) => new Uint8Array(Buffer.from(text.replaceAll(" ", ""), "hex"));

/** Puts bytes between others, as in a page, so that reading outside them shows. */
export function inPage(bytes, filler = 0x80) {
  const region = new Region(new Uint8Array(bytes.length + 19).fill(filler));
  region.bytes.set(bytes, 3);
  return [region, 3, 3 + bytes.length];
}

const UNITS = [..."\0\x01\x02ab\x7f\x80é\u07ff\u0800\ud7ff\ue000\ufeff\ufffd\uffff😀\u{10ffff}", "\ud83d", "\ude00"];
export const text = fc.oneof(
  fc.string({ unit: fc.constantFrom(...UNITS), maxLength: 4 }),
  fc.string({ unit: fc.constantFrom(...UNITS), maxLength: 50, size: "max" }),
  fc.string({ maxLength: 40, size: "max" }),
);

export const bytes = fc.array(fc.constantFrom(0, 1, 2, 254, 255), { maxLength: 4 }).map((all) => Uint8Array.from(all));

/** Numbers on both sides of every power of two at which a layout could change. */
export const EDGE_NUMBERS = Array.from({ length: 35 }, (_, power) => 2 ** power)
  .flatMap((edge) => [edge - 1, edge - 0.5, edge, edge + 0.5, edge + 1])
  .concat(Number.MIN_VALUE, 2 ** 53, Number.MAX_VALUE, Number.POSITIVE_INFINITY)
  .flatMap((value) => (value === 0 ? [0] : [value, -value]));

/** Valid encodings with a few bytes changed, dropped or added. */
export const damaged = (encodings) =>
  fc
    .tuple(
      encodings,
      fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 })), { maxLength: 3 }),
    )
    .map(([valid, edits]) => {
      const result = [...valid];
      for (const [at, dropped, added] of edits) result.splice(at % (result.length + 1), dropped, ...added);
      return Uint8Array.from(result);
    });

export const CORRUPT = Symbol("CORRUPT");

/** Any other error fails the test. */
export function orCorrupt(decode) {
  try {
    return decode();
  } catch (error) {
    if (error.code !== "CORRUPT") throw error;
    return CORRUPT;
  }
}
