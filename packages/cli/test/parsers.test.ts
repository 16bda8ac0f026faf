import { stringify } from "csv-stringify/sync";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { DelimitedParser } from "../src/input/delimited-parser.js";
import { JsonSource } from "../src/input/json-source.js";
import { MAX_CELL_LENGTH, MAX_COLUMNS, MAX_NESTING } from "../src/input/limits.js";
import { CellKind, Notes } from "../src/input/row-source.js";
import { TextWindow } from "../src/input/text-window.js";

const SEEDED = { seed: 6, numRuns: 300 };

function* inPieces(text, length) {
  for (let at = 0; at < text.length; at += length) yield text.slice(at, at + length);
}

function records(pieces, delimiter = ",") {
  const parser = new DelimitedParser(new TextWindow("f", pieces), delimiter, "doubled");
  const all = [];
  for (let record = parser.next(); record; record = parser.next()) all.push(record);
  return all;
}

const jsonSource = (pieces) => new JsonSource("f", () => new TextWindow("f", pieces), {}, new Notes());

describe("wherever the chunks end", () => {
  it("reads what another CSV writer wrote, and counts its lines", () => {
    const cell = fc.string({ unit: fc.constantFrom(...'a é,;"\t\n\r😀'), maxLength: 6 });
    const table = fc.array(fc.array(cell, { minLength: 2, maxLength: 4 }), { minLength: 1, maxLength: 6 });
    const styles = [
      fc.constantFrom(",", ";", "\t"),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.integer({ min: 1, max: 9 }),
    ];
    fc.assert(
      fc.property(table, ...styles, (rows, delimiter, end, length) => {
        const write = (some) => stringify(some, { delimiter, record_delimiter: end, quoted_match: /[\r\n]/ });
        const read = records(inPieces(write(rows), length), delimiter);
        expect(read.map((record) => record.cells)).toEqual(rows);
        expect(read.at(-1).line).toBe(write(rows.slice(0, -1)).split(/\r\n|\r|\n/).length);
      }),
      SEEDED,
    );
  });

  it("reads JSON as JSON.parse does", () => {
    const rows = fc.array(fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 3, stringUnit: "binary" })), {
      maxLength: 4,
    });
    fc.assert(
      fc.property(rows, fc.integer({ min: 0, max: 2 }), fc.integer({ min: 1, max: 9 }), (objects, indent, length) => {
        const text = JSON.stringify(objects, null, indent);
        const source = jsonSource(inPieces(text, length));
        const read = [...source.rows()].map(({ texts, kinds }) =>
          Object.fromEntries(
            kinds.flatMap((kind, at) => {
              if (kind === CellKind.JsonString) return [[source.columns[at], texts[at]]];
              return texts[at] === "" ? [] : [[source.columns[at], JSON.parse(texts[at])]];
            }),
          ),
        );
        expect(read).toEqual(JSON.parse(text));
      }),
      SEEDED,
    );
  });
});

describe("an endless input is refused at the limit", () => {
  function* endless(start, unit) {
    yield start;
    const piece = unit.repeat(2 ** 20 / unit.length);
    for (let length = 0; length <= 3 * MAX_CELL_LENGTH; length += piece.length) yield piece;
    throw new Error("read far past the limit");
  }
  const limit = (message) => expect.objectContaining({ code: "LIMIT", message: expect.stringMatching(message) });

  it.each([
    ["a,b\n1,", "x", /line 2, column 2: the cell is longer/],
    ['a,b\n1,"', "x\n", /line 2, column 2: the cell is longer.*never closed/],
    ["a", ",", /2,000 columns/],
  ])("CSV %j", (start, unit, message) => {
    expect(() => records(endless(start, unit))).toThrow(limit(message));
  });

  it.each([
    ['[{"a":"', "x", /line 1, column 7: the value is longer/],
    ['[{"a":', "[", /line 1, column 71.*64 levels/],
  ])("JSON %j", (start, unit, message) => {
    expect(() => [...jsonSource(endless(start, unit)).rows()]).toThrow(limit(message));
  });

  it("takes input that is exactly at a limit", () => {
    expect(records(["x".repeat(MAX_CELL_LENGTH)])[0].cells[0].length).toBe(MAX_CELL_LENGTH);
    expect(records([",".repeat(MAX_COLUMNS - 1)])[0].cells.length).toBe(MAX_COLUMNS);
    expect([...jsonSource([`{"a":${"[".repeat(MAX_NESTING)}${"]".repeat(MAX_NESTING)}}`]).rows()]).toHaveLength(1);
  });
});
