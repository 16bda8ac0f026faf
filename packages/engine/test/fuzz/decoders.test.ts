import { expect, it } from "vitest";
import { ByteBuffer } from "../../src/base/byte-buffer.js";
import { Region } from "../../src/base/region.js";
import { decodeKey, encodeKey } from "../../src/encoding/keys.js";
import { resolveValueEncoding } from "../../src/encoding/values.js";
import { refusalOf } from "./caps.js";
import { fuzz } from "./cases.js";
import { mutateBytes } from "./mutations.js";

const CASES_PER_SEED = 100;
const KEYS = [null, true, -1.5, 2 ** 40, -(1n << 90n), new Date(7), "a\0é😀\ud800", Uint8Array.of(0, 255, 1)];
const VALUES = [
  ...KEYS,
  "plain text",
  { name: "x".repeat(40), nested: [1, [2, [3, { deep: undefined }]]], big: 1n << 64n },
  new Map([[{ key: 1 }, new Set([1, "two"])]]),
  Array.from({ length: 20 }, (_, index) => index * 1000),
];

function encoded(encode, value) {
  const buffer = new ByteBuffer();
  encode(value, buffer);
  return buffer.subarray();
}

/** Decodes damaged bytes between two different surroundings, so that a read outside them shows. */
function decodeDamaged(random, bytes, decode) {
  let damaged = bytes;
  for (let left = random.between(1, 3); left > 0; left--) damaged = mutateBytes(random, damaged);
  const [first, second] = [0, 0xa1].map((filler) => {
    const region = new Region(Buffer.concat([Buffer.alloc(8, filler), damaged, Buffer.alloc(64, filler)]));
    const outcome = {};
    outcome.code = refusalOf(() => {
      outcome.value = decode(region, 8, 8 + damaged.length);
    });
    return outcome;
  });
  expect(first).toEqual(second);
  expect([undefined, "CORRUPT"]).toContain(first.code);
  return { ...first, damaged };
}

/** The codes that the cases end in, with `undefined` for those that decode. */
function codesOf(runCase) {
  const codes = new Set();
  fuzz(5, (random) => {
    for (let left = CASES_PER_SEED; left > 0; left--) codes.add(runCase(random));
  });
  return codes;
}

it("a damaged key is CORRUPT, or a key that encodes to the same bytes", () => {
  const codes = codesOf((random) => {
    const key = random.oneIn(2) ? random.pick(KEYS) : [random.pick(KEYS), [random.pick(KEYS)], random.pick(KEYS)];
    const { code, value, damaged } = decodeDamaged(random, encoded(encodeKey, key), decodeKey);
    if (code === undefined)
      expect(Buffer.from(encoded(encodeKey, value)).toString("hex")).toBe(damaged.toString("hex"));
    return code;
  });
  expect(codes).toEqual(new Set([undefined, "CORRUPT"]));
});

it.each([
  ["msgpack", VALUES],
  ["json", [{ list: [1, "two", null], text: "é😀" }, "text"]],
  ["utf8", ["plain text", "a\0é😀 and more"]],
])("a damaged %s value is CORRUPT, or a value that can be stored again", (name, values) => {
  const encoding = resolveValueEncoding(name);
  const codes = codesOf((random) => {
    const hints = random.oneIn(4) ? random.below(4) : 0;
    const decode = (valueRegion, valueStart, valueEnd) => encoding.decode({ valueRegion, valueStart, valueEnd, hints });
    const { code, value } = decodeDamaged(random, encoded(encoding.encode, random.pick(values)), decode);
    if (value !== undefined) encoded(encoding.encode, value);
    return code;
  });
  expect(codes).toEqual(new Set([undefined, "CORRUPT"]));
});
