import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { defineTable, TemporaryTable } from "../../src/index.js";
import { foldCase } from "../../src/tables/schema/case-fold.js";

const CHARACTERS = Array.from({ length: 0x20000 }, (_, point) => String.fromCodePoint(point));
const CHANGED = CHARACTERS.filter((character) => foldCase(character) !== character);

test("the folding never changes, since indexes hold its results", () => {
  const digest = createHash("sha256").update(CHANGED.map((each) => each + foldCase(each)).join(""));
  expect([CHANGED.length, digest.digest("hex").slice(0, 16)]).toEqual([1512, "61a182aa9aa34ab0"]);
  expect(CHANGED.filter((each) => foldCase(foldCase(each)) !== foldCase(each))).toEqual([]);
});

test("characters fold together where a RegExp that ignores case takes them for equal", () => {
  // The language defines that by the same file of Unicode, though a runtime may have another version of it.
  const cased = CHARACTERS.slice(0, 0x530).filter(
    (each) => /\p{Cased}/u.test(each) && each !== "\u019b" && each !== "\u0264",
  );
  const all = cased.join("");
  const folded = cased.map(foldCase);
  for (const [place, character] of cased.entries()) {
    expect(cased.filter((_, other) => folded[other] === folded[place])).toEqual(
      all.match(new RegExp(character, "giu")),
    );
  }
});

test("ilike ignores case in any script, and still counts code points", () => {
  const texts = ["Émile", "éMILE", "emile", "ΟΔΟΣ", "Straße", "STRASSE", "𐐀x", "İ", "\ud801", null];
  const table = new TemporaryTable(
    defineTable("t", { columns: { text: "text?" } }),
    texts.map((text) => ({ text })),
  );
  const found = (operator, pattern) =>
    table
      .where("text", operator, pattern)
      .toArray()
      .map(({ text }) => text);
  expect(found("ilike", "ÉM%")).toEqual(["Émile", "éMILE"]);
  expect(found("ilike", "%ος")).toEqual(["ΟΔΟΣ"]);
  expect(found("ilike", "stra_e")).toEqual(["Straße"]);
  expect(found("ilike", "𐐨X")).toEqual(["𐐀x"]);
  expect(found("ilike", "i")).toEqual([]);
  expect(found("not ilike", "%E")).toEqual(["ΟΔΟΣ", "𐐀x", "İ", "\ud801"]);
});
